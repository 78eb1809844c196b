early_stopping:
  _target_: lightning.pytorch.callbacks.EarlyStopping
  monitor: val_loss
  patience: ${trainer.patience}
  min_delta: 0.0
