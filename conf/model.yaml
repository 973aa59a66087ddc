# The model's parameters other than demand; docs/model.md gives the equations.
walk_kmh: 4.5
areas:
  layout: windows # or partition
  tiles: 6 # K, the cells of a window; or a list of sizes that compete, as [2,4,6]
  min_tiles: 3 # the least of them that must hold a tile; smaller sizes in proportion
  hubs: 1 # the most hubs that a window may choose from
drt:
  speed_kmh: 25.0
  stop_s: 32.0 # lost at each pickup or drop-off
  terminal_min: 1.0
  capacity: 20 # riders; only for the report's warning
  min_headway_min: null # no area gets buses closer together than this; those left over are spare
  cost_per_bus_h: null # in your currency, for the cost per rider
measures:
  epsilon: 2.0 # the Atkinson index's aversion to inequality
  bottom_percent: 10.0 # who counts as bottom_decile
