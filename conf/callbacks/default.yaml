# Stop early when the validation loss no longer improves. This is the default.
early_stopping:
  _target_: lightning.pytorch.callbacks.EarlyStopping
  monitor: val_loss
  patience: ${trainer.patience}
  min_delta: 0.0
