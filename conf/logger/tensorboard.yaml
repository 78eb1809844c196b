# Write a log for TensorBoard. It needs the `tensorboard` extra.
tensorboard:
  _target_: lightning.pytorch.loggers.TensorBoardLogger
  save_dir: logs # a relative folder is inside the run's folder
  name: tensorboard
  default_hp_metric: false
