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

# The model to fine-tune: `shipped`, or a model file, a checkpoint or a run's folder. With null, training
# starts from scratch.
init: null
# Decides the first weights and the order of the batches.
seed: 0
# How many cores to use. With null, it is `OMP_NUM_THREADS` if that is set, and otherwise all of them.
threads: null
# The number of fresh cycles from which the model learns when to mark its answer `unreliable`. With 0, it
# cannot tell when it errs, and says so.
calibration_cycles: ${if_init:50000,100000}
# Whether to write the blind test's report and predictions.
report: true

hydra:
  job:
    name: train
  help:
    header: |
      Train a network to predict the solver's fits, and test it on subjects that it has not seen.

        data.path=FILE   Learn from this cohort. By default, subjects are simulated.
        data.blind=FILE  Test on this cohort of other subjects.
        init=shipped     Fine-tune the shipped model, or the one at a path.
  callbacks:
    summary:
      _target_: ifml.cli.sweep_summary.SweepFolder
