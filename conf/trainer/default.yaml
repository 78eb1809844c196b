max_epochs: 20
batch_size: 1024 # in each process
patience: 20 # epochs without a better validation loss before stopping
restarts: 1
accelerator: cpu
devices: 1
num_nodes: 1
strategy: auto
