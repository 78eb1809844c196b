# Write Lightning's log as CSV. This is the default.
csv:
  _target_: ifml.training.loggers.TolerantCSVLogger
  save_dir: logs # a relative folder is inside the run's folder
  name: csv
