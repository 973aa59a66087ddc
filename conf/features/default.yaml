# The graph's columns; learn/graph/built_in.py has a small function for each name.
names:
  [buses, settings, residents, accessibility, gradient, nearest_hub, travel_time, hub_reach, way_to_hub,
   through_hub, trips_through_hub, shape, trips_inside, standards]
extra: [] # your own, as module.function
