# @package _global_
# The recipe of the model that `ifml.load()` gives. `scripts/train_shipped.py` runs it on that model's data.
threads: 2
calibration_cycles: 400000
data:
  synthetic: 65536
  fresh:
    per_epoch: 131072
    epochs_kept: 16
    virtual_share: 0.45
    validation: 65536
model:
  components: 47
  learning_rate: 1.0e-2
trainer:
  batch_size: 2048
  max_epochs: 110
  patience: 110
