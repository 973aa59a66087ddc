defaults:
  - model
  - dataset: small
  - demand: peak # each case varies it
  - accessibility: inverse
  - scorer: null # an experiment may name these two, which only plan reads
  - refine: null
  - _self_
  - experiment: null

_target_: learn.label
objective: null # by default it varies from case to case
workers: null # processes; by default one for each core that the job may use
shard: 0 # for several machines: this job labels every shards-th case, starting from this one
shards: 1
seed: 0
out: null
