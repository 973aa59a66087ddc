defaults:
  - model
  - city: demo
  - demand: peak
  - accessibility: inverse
  - scorer: paper
  - refine: none
  - _self_
  - experiment: null

fleet: null # buses; by default one per 10,000 residents
objective: atkinson # or theil, pietra, palma, gini, bottom_decile, mean
focus: null # a group's name: the objective then weighs tiles by its members
step: 1 # buses placed at a time
figures: true # also save the report's figures as PNG and SVG
seed: 0
out: null
