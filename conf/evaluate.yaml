defaults:
  - model
  - city: demo
  - demand: peak
  - accessibility: inverse
  - _self_
  - experiment: null

allocation: null # a CSV file with x_km, y_km, orientation, buses
figures: true
seed: 0
out: null
