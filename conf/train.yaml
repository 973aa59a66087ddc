defaults:
  - network: curves
  - features: full
  - loss: both
  - trainer: auto
  - _self_

_target_: learn.train
labels: null # a folder that `accesseq label` wrote; subfolders count too
seed: 0
out: null
