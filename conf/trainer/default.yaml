# Any other argument of Lightning's Trainer may be added, such as trainer.gradient_clip_val=1.
max_epochs: ${if_init:12,20}
batch_size: 1024 # in each process
patience: 20 # training stops after this many epochs without a better validation loss
restarts: 1
accelerator: cpu
devices: 1
num_nodes: 1
strategy: auto
precision: 32-true
