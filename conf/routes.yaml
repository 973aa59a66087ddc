defaults:
  - model
  - city: demo
  - demand: peak
  - accessibility: inverse
  - scorer: null # an experiment may name these two, which only plan reads
  - refine: null
  - _self_
  - experiment: null

objective: atkinson # what a route's gain is measured by
focus: null # a group's name: the objective then weighs tiles by its members
seed: 0
out: null
