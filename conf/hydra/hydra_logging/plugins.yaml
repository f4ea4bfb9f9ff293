# Shows what a launcher or a sweeper says, such as the best parameters.
defaults: [default]
root: {level: WARNING}
loggers:
  hydra_plugins: {level: INFO}
