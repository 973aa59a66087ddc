defaults:
  - model
  - dataset: small
  - demand: peak # each case varies it
  - _self_

_target_: learn.label
objective: atkinson
shard: 0 # this job labels every shards-th case, starting from this one
shards: 1
seed: 0
out: null
