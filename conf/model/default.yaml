# The number of hidden layers. When fine-tuning, this key and the next two are the parent's.
depth: ${if_init:null,4}
# The width of the first hidden layer. Each next layer is half as wide.
first_width: ${if_init:null,256}
# How many principal components of the wave the network sees. With null, it sees all 500 points.
components: ${if_init:null,39}
# `smooth_l1`, which keeps a few large errors from dominating, or `mse`, the mean squared error.
loss: smooth_l1
# The kind of penalty on the weights: `l1` or `l2`.
penalty: l2
# The factor of that penalty in the loss.
penalty_weight: 0.0
# `soap` or `adam`.
optimizer: soap
# The highest learning rate of the run.
learning_rate: ${if_init:5e-4,1.5e-2}
# With `triangle`, the rate rises briefly and then falls in a straight line to zero. It may also be `constant`.
schedule: triangle
