defaults:
  - common
  - _self_

name: ??? # sampling or solvers
checkpoint: null # for sampling; null is the shipped model
data:
  path: null # a cohort or a list of them; null is virtual subjects

hydra:
  job:
    name: study
  run:
    dir: outputs/study/${name}
