defaults:
  - common
  - _self_

# The model to test: a `.safetensors` or `.ckpt` file, or a run's folder. With null, it is the shipped model.
checkpoint: null
# Whether the exact solver answers the cycles that the model marks `unreliable`.
fallback: false
# How many cores to use. With null, all are used.
threads: null
data:
  # The cohort to test on, or a list of them. With null, 750 virtual subjects are simulated.
  blind: null
  solver:
    # The solver to compare with: `exact`, `pattern` or `grid`. With null, it is the one that the model was
    # trained to imitate.
    method: null

hydra:
  job:
    name: evaluate
  help:
    header: |
      Compare a trained network with the solver, on subjects that it has not seen.

        checkpoint=FILE  Test this model. By default, it is the shipped one.
        data.blind=FILE  Test on this cohort. By default, subjects are simulated.
        fallback=true    Let the solver answer the cycles that the model marks unreliable.
