# Two processes that each train on a share of the cycles (distributed data parallel).
defaults:
  - default

devices: 2
strategy: ddp
