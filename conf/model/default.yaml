depth: 4 # hidden layers
first_width: 256 # halved from layer to layer
components: 39 # principal components that the wave is projected on; null feeds all 500 points
loss: smooth_l1 # or mse
penalty: l2 # or l1
penalty_weight: 0.0
optimizer: soap # or adam
learning_rate: 1.5e-2
schedule: triangle # a short rise, then a straight fall to zero; or constant
