# Synthetic cities: a minute's work, for trying things out.
_target_: learn.Dataset
train_synthetic: 60 # cities
validation_synthetic: 8
families: [radial, grid, corridor, polycentric, coastal, river] # or your own module.function
min_tiles: 100
max_tiles: 260
train_cities: [] # catalogue names or city folders; test cities are refused
validation_cities: []
variants: 1 # cases per real city: turned, flipped, and under other fleets and demand
crop_tiles: 700 # a larger real training city is cut to this many tiles
varied: true # also vary the tile size; and the design, buses and objective unless you set them
search_rounds: 1 # at most, for the best plan
states: 10 # per case, for the networks of version 0.1 only
model: null # has no effect
