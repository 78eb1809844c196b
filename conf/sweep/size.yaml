# @package _global_
# Alavi's Fig. 4.
defaults:
  - common

hydra:
  sweep:
    dir: outputs/study/size # fixed, so that the same command resumes
  sweeper:
    params:
      data.train_fraction: 0.2,0.4,0.6,0.8,1.0
