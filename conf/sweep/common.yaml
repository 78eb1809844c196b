# @package _global_
# The paper's recipe, with only the outputs that a comparison needs.
defaults:
  - /experiment/paper

calibration_cycles: 0
report: false
