# The model's parameters other than demand; docs/model.md gives the equations.
walk_kmh: 4.5
waits: random # for a fixed line, half a headway; or timed, which is less for a rare one
areas:
  service: feeder # to and from a hub; or door, from door to door; or [feeder,door]
  layout: windows # or partition
  tiles: 6 # K, the cells of a window; or a list of sizes that compete, as [2,4,6]
  min_tiles: 3 # the least of them that must hold a tile; smaller sizes in proportion
  hubs: 1 # the most hubs that a window may choose from
  forbid: null # a map of where no zone may lie
  connect: false # every door-to-door zone has a hub, if the place has any
  serve: [] # kinds of destination, as [hospital]: each zone's vans also go to the nearest
drt:
  speed_kmh: 25.0
  stop_s: 32.0 # lost at each pickup or drop-off
  terminal_min: 1.0
  capacity: 20 # riders; the report warns of more, unless it is enforced
  enforce_capacity: false # a zone gets enough buses to seat its riders, or none
  max_wait_min: null # likewise for the wait
  min_headway_min: null # no area gets buses closer together than this; those left over are spare
  cost_per_bus_h: null # in your currency, for the cost per rider
  hours_per_year: null # of service, for the yearly cost and for a budget
  hours: null # in its place, and for the export: as in 'Mo-Fr 06:00-19:00; Sa 09:00-17:00'
measures:
  epsilon: 2.0 # the Atkinson index's aversion to inequality
  bottom_percent: 10.0 # who counts as bottom_decile
  poverty_line: null # an accessibility; by default the residents' median without DRT
