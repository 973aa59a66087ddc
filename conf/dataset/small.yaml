# Synthetic cities and lookahead's verdicts: a few minutes' work, for trying things out.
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
states: 10 # per case
search_rounds: 0 # for the best allocation; 0 keeps lookahead's
model: null # a trained model: label the states that its own plans reach (DAgger)
