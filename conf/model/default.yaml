# When fine-tuning, the first three are those of the parent model.
depth: ${if_init:null,4} # hidden layers
first_width: ${if_init:null,256} # halved from layer to layer
components: ${if_init:null,39} # principal components that the wave is projected on; null feeds all 500 points
loss: smooth_l1 # or mse
penalty: l2 # or l1
penalty_weight: 0.0
optimizer: soap # or adam
learning_rate: ${if_init:5e-4,1.5e-2}
schedule: triangle # a short rise, then a straight fall to zero; or constant
