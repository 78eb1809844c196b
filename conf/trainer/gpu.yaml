# One NVIDIA or Apple GPU.
defaults:
  - default

accelerator: gpu
