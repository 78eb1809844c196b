# The design cohort, or a list of them: the cycles to learn from. With null, virtual subjects are simulated.
path: null
# A cohort of other subjects for the blind test, or a list of them. With null, the test is made on the
# design cohort's test split or, if `data.path` is null too, on further virtual subjects.
blind: null
# How many subjects to simulate if `data.path` is null. Each gives four cycles.
virtual_subjects: 1500
# Decides how the subjects are split, and which cycles are generated.
seed: 0
# The share of the training cycles and of the synthetic waves to use.
train_fraction: 1.0
# The number of synthetic waves, which are made of two sinusoids and so have known parameters.
synthetic: ${if_init:0,8208}

fresh:
  # The number of fresh cycles per epoch, or 0 for none. They are variations of the design cycles and of
  # virtual ones.
  per_epoch: ${if_init:24576,40960}
  # For how many epochs each fresh cycle stays in the pool that the network learns from.
  epochs_kept: ${if_init:11,16}
  # The share of the fresh cycles that come from virtual subjects.
  virtual_share: ${if_init:0.7,0.4}
  # Whether the parent labels the virtual cycles in place of the solver, so that its knowledge is kept.
  rehearse: ${if_init:true,false}
  # The number of fresh cycles that join the validation set. They are made from the validation subjects and
  # from virtual ones.
  validation: 16384

solver:
  # The solver that makes the labels, and that the blind test compares with: `exact`, `pattern` or `grid`.
  # With null, it is the parent's.
  method: ${if_init:null,exact}
  # The lowest and highest frequency in systole, in half periods per systole. With null, they are the parent's.
  u1: ${if_init:null,[0.5,1.5]}
  # The same for diastole, in half periods per diastole.
  u2: ${if_init:null,[0.5,3.0]}
  # For `grid`: the spacing of the frequencies, in radians per cycle. With null, it is the default of
  # `ifml.solve`, or the parent's.
  mesh: null
  # For `pattern`: a number of random starting points, in place of the paper's two.
  starts: null
