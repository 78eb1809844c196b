# Where a default reads ${if_init:A,B}, it is A when fine-tuning and B when training from scratch.
defaults:
  - common
  - data: default
  - model: default
  - trainer: default
  - logger: csv # or tensorboard, none, or a list such as [csv,tensorboard]
  - callbacks: default # or none, or a list such as [default,learning_rate]
  - _self_
  - experiment: null # paper or shipped

init: null # the model to fine-tune: shipped, or a model file, checkpoint or run folder
seed: 0 # decides the first weights and the order of the batches
threads: null # null is OMP_NUM_THREADS if that is set, and otherwise all cores
# From these cycles the model learns the status `unreliable`; 0 leaves it uncalibrated.
calibration_cycles: ${if_init:50000,100000}
report: true

hydra:
  job:
    name: train
  callbacks:
    summary:
      _target_: ifml.cli.sweep_summary.SweepFolder
