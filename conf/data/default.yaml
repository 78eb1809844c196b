path: null # a design cohort or a list of them; null means virtual subjects
blind: null # a blind cohort or a list of them; without one, the report is on the test split
virtual_subjects: 1500 # used if path is null; each subject gives four cycles
seed: 0 # decides the split and all generated cycles
train_fraction: 1.0 # the share of the training split and of the synthetic waves to use
synthetic: ${if_init:0,8208}

# Augmented and virtual cycles, each solved afresh. The pool holds per_epoch x epochs_kept of them.
fresh:
  per_epoch: ${if_init:24576,40960}
  epochs_kept: ${if_init:11,16}
  virtual_share: ${if_init:0.7,0.4}
  rehearse: ${if_init:true,false} # the parent model labels the virtual cycles, which keeps what it knows
  validation: 16384 # variations of the validation subjects, added to the validation set

# The solver that makes the labels; see ifml.solve. When fine-tuning, null means the parent model's.
solver:
  method: ${if_init:null,exact}
  u1: ${if_init:null,[0.5,1.5]}
  u2: ${if_init:null,[0.5,3.0]}
  mesh: null
  starts: null
