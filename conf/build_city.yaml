defaults:
  - model
  - city: demo
  - demand: peak
  - accessibility: inverse
  - _self_
  - experiment: null

seed: 0
out: null
