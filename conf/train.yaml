defaults:
  - network: default
  - features: default
  - trainer: auto
  - optimizer: adamw
  - callbacks: default
  - logger: csv
  - loss: default
  - _self_

_target_: learn.train
labels: null # a folder that `accesseq label` wrote; subfolders count too
init: null # a model to fine-tune, or shipped; it decides the network and the features
seed: 0
out: null
