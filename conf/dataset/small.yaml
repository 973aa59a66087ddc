# Synthetic cities: under a minute's work, for trying things out.
_target_: learn.InstanceGenerator
train_synthetic: 60 # cities
validation_synthetic: 8
train_towns: 0 # synthetic towns, under settings like those of experiment=town
validation_towns: 0
town_settings: 0.0 # the share of the cities that get such settings too
families: [radial, grid, corridor, polycentric, coastal, river] # or your own module.function
min_tiles: 100
max_tiles: 260
train_cities: [] # catalogue names or city folders; test cities are refused
validation_cities: []
variants: 1 # cases per real city: turned, flipped, and under other fleets and demand
validation_variants: null # the same for a validation city, if it differs
city: null # one city to fit a model to, as it is; see dataset=city
crop_tiles: 700 # a larger real training city is cut to this many tiles
varied: true # also vary the tile size; and the design, buses, standards, measure and objective unless you set them
fleet_factor: 1.0 # on the fleet that each case would have
search_rounds: 1 # at most, for the best plan
states: 10 # see docs/upgrading.md
model: null # see docs/upgrading.md
