defaults:
  - model
  - city: demo
  - demand: peak
  - accessibility: inverse
  - scorer: null # an experiment may name these two, which only plan reads
  - refine: null
  - _self_
  - experiment: null

seed: 0
out: null
