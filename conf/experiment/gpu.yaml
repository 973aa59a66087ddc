# @package _global_
# For train, on dataset=full: the default network in about 11,000 replayed steps of large batches.
defaults:
  - override /trainer: gpu
  - override /optimizer: adamw
  - override /callbacks: none
trainer:
  batch_size: 32
  learning_rate: 0.004
  max_epochs: 90
  validate_every: 15
  second_stage_every: 10
