defaults:
  - network: default
  - features: default
  - trainer: auto
  - optimizer: adamw
  - callbacks: default
  - logger: csv
  - loss: default
  - _self_
  - experiment: null

_target_: learn.train
labels: null # a folder that `accesseq label` wrote; subfolders count too
init: null # a model to fine-tune, or shipped; it decides the network and the features
label_share: 1.0 # train on only this share of the training cases
leave_out: null # a training city or family to keep out, and to test on afterwards
seed: 0
out: null
