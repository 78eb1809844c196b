defaults:
  - common
  - _self_

checkpoint: null # a .safetensors or .ckpt file; null is the shipped model
fallback: false # true lets the exact solver answer the cycles that the model marks unreliable
threads: null # null uses all cores
data:
  blind: null # a cohort or a list of them; null is virtual subjects
  solver:
    method: null # exact, pattern or grid; null is the solver that made the model's training labels

hydra:
  job:
    name: evaluate
