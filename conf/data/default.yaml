path: null # a design cohort or a list of them; null is virtual subjects
blind: null # likewise; without one, the report is on the test split
virtual_subjects: 1500 # how many, if path is null; each gives four cycles
seed: 0 # of the split and of all generated cycles
train_fraction: 1.0 # share of the training split and of the synthetic waves to use
synthetic: 8208

# Augmented and virtual cycles, each solved afresh. The pool holds per_epoch x epochs_kept of them.
fresh:
  per_epoch: 40960
  epochs_kept: 16
  virtual_share: 0.4
  validation: 16384 # variations of the validation subjects, added to the validation set

# What makes the labels; see ifml.solve.
solver:
  method: exact
  u1: [0.5, 1.5]
  u2: [0.5, 3.0]
  mesh: null
  starts: null
