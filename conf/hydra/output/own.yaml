# @package hydra
# No folder for the day and the hour: the key `out` and the settings name a run's folder.
sweep:
  subdir: ${run_folder:}
