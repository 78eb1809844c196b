# @package _global_
# The recipe of the model that `ifml.load()` gives. The model card says what data it takes.
threads: 2
calibration_cycles: 400000
data:
  synthetic: 32768
  fresh:
    per_epoch: 131072
    epochs_kept: 14
    virtual_share: 0.5
    validation: 32768
model:
  components: 47
  learning_rate: 1.0e-2
trainer:
  batch_size: 2048
  max_epochs: 220
  patience: ${trainer.max_epochs}
