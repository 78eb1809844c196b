defaults:
  - common
  - _self_

# `sampling` or `solvers`. The command takes it from the word after `ifml study`.
name: ???
# The model that `sampling` tests. With null, it is the shipped model.
checkpoint: null
data:
  # The cohort to study, or a list of them. With null, virtual subjects are simulated.
  path: null

hydra:
  job:
    name: study
  help:
    header: |
      Repeat one of the papers' studies.

        data.path=FILE   Study this cohort. By default, subjects are simulated.
        checkpoint=FILE  For the sampling study, test this model and not the shipped one.
  run:
    dir: outputs/study/${name}
