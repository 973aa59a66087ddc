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
objective: atkinson # or theil, pietra, palma, gini, bottom_decile, mean, poverty
focus: null # a group's name: the objective then weighs tiles by its members
budget: null # money a year, in place of fleet
keep: null # a map or table of zones that stay as they are; their buses are part of the fleet
robustness: false # plan again under other demand and speeds, and mark the zones that survive
driven_check: false # change each door-to-door zone whose trips are over 15% quicker than when driven
step: 1 # buses placed at a time
tiles_only: false # Algorithm 1 as printed: the scorer's tile scores, and nothing else of it
routes: # changes to the fixed routes, by name or id; "before" is always today
  drop: []
  frequency: null # as in {1010:2}, for twice as often
  riders: null # of a cut route in an hour today, as in {1010:12}
  compare: false # also find what the same bus-hours would do on today's routes
figures: true # also save the report's figures as PNG and SVG
seed: 0
out: null
