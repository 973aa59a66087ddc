# @package _global_
# The paper's evaluation on any city, with its table and figures.
defaults: [paper, _self_]
figures: false
jobs:
  detail: true
  sweeps:
    - scorer=paper scorer.alpha=1,2 fleet=100,300,500,700,900,1100,1300,1500
    - scorer=random seed=0,1,2,3,4 fleet=100,300,500,700,900,1100,1300,1500
