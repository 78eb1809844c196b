# @package _global_
# What the synthetic waves add, over three seeds.
defaults:
  - common

hydra:
  sweep:
    dir: outputs/study/synthetic # fixed, so that the same command resumes
  sweeper:
    params:
      data.synthetic: 0,8208
      seed: 0,1,2
