defaults:
  - common
  - _self_

checkpoint: null # .ckpt or .safetensors; null is the shipped model
data:
  blind: null # a cohort or a list of them; null is virtual subjects

hydra:
  job:
    name: evaluate
