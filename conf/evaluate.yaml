defaults:
  - model
  - city: demo
  - demand: peak
  - accessibility: inverse
  - scorer: null # an experiment may name these two, which only plan reads
  - refine: null
  - _self_
  - experiment: null

allocation: null # a map of zones, a GTFS-Flex feed, or a table with x_km, y_km, orientation, buses
fleet: null # buses, for zones that state none; several zones share them by their residents
objective: atkinson # the measure that the headline gives
routes: # changes to the fixed routes, by name or id; "before" is always today
  drop: []
  frequency: null # as in {1010:2}, for twice as often
  riders: null # of a cut route in an hour today, as in {1010:12}
  compare: false # also find what the same bus-hours would do on today's routes
figures: true
seed: 0
out: null
