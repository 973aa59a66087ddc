# @package _global_
# For train: quality against the number of labels.
jobs:
  sweeps:
    - label_share=0.06,0.125,0.25,0.5,1.0 seed=0,1,2
