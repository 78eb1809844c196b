# @package _global_
# The recipe of Alavi et al. (2023), sections 2.4, 2.5 and 3.1: all 500 points as input, the mean squared
# error, Adam at a rate of 1e-3, an L2 penalty of 1e-6, 8,208 synthetic waves, ten restarts and no fresh cycles.
data:
  synthetic: 8208
  fresh:
    per_epoch: 0
    validation: 0
model:
  depth: 4
  first_width: 256
  components: null
  loss: mse
  penalty: l2
  penalty_weight: 1.0e-6
  optimizer: adam
  learning_rate: 1.0e-3
  schedule: constant
trainer:
  restarts: 10
  # The paper gives none of these three.
  batch_size: 128
  max_epochs: 300
  patience: 40
