# One process on the CPU. This is the default.

# The largest number of epochs to train for.
max_epochs: ${if_init:12,20}
# The number of cycles per step, in each process.
batch_size: 1024
# Training stops after this many epochs without a better validation loss.
patience: 20
# How many networks to train, each from different first weights. The best is kept.
restarts: 1
# The kind of processor: `cpu`, `gpu`, `cuda`, `mps` or `auto`.
accelerator: cpu
# The number of processes or GPUs per machine, a list of the GPUs' indices, or `auto`.
devices: 1
# The number of machines.
num_nodes: 1
# `auto`, or `ddp` for several processes that each train on a share of the cycles.
strategy: auto
# The precision of the arithmetic, as Lightning names it, such as `bf16-mixed`.
precision: 32-true
