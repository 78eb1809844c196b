# @package _global_
# Alavi's Table 1.
defaults:
  - common

hydra:
  sweep:
    dir: outputs/study/grid # fixed, so that the same command resumes
  sweeper:
    params:
      model.depth: 3,4,5
      model.first_width: 128,256,512
      model.penalty: l1,l2
      model.penalty_weight: 1e-5,1e-6,1e-7
