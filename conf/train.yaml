defaults:
  - common
  - data: default
  - model: default
  - trainer: default
  - _self_
  - experiment: null # paper or shipped

seed: 0 # of the first weights and the order of batches
threads: null # all cores
calibration_cycles: 100000 # to learn the status `unreliable` from; 0 leaves the model uncalibrated
report: true

hydra:
  job:
    name: train
  callbacks:
    summary:
      _target_: ifml.cli.sweep_summary.SweepSummary
