defaults:
  - network: default
  - features: default
  - trainer: auto
  - optimizer: adamw
  - callbacks: default
  - logger: csv
  - loss: default
  - dataset: null # for loss=reward, in place of labels; it and the next five are as for label
  - model
  - demand: peak
  - accessibility: inverse
  - scorer: null
  - refine: null
  - _self_
  - experiment: null

_target_: learn.train
labels: null # a folder that `accesseq label` wrote; subfolders count too
objective: null # of the cases of a dataset; by default it varies
init: null # a model to fine-tune, or shipped; it decides the network and the features
label_share: 1.0 # train on only this share of the training cases
leave_out: null # a training city or family to keep out, and to test on afterwards
seed: 0
out: null
