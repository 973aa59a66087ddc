defaults:
  - model
  - city: demo
  - demand: peak
  - _self_
  - experiment: null

seed: 0
out: null
