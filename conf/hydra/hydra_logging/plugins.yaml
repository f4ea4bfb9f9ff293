# Shows what a launcher or a sweeper says, such as the best parameters.
defaults: [default]
root: {level: WARNING, handlers: []}
loggers:
  hydra_plugins: {level: INFO, handlers: [console]}
