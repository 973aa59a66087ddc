# Large cities with small fleets, to train on beside those of `full`. Give it another seed.
defaults: [small, _self_]
train_synthetic: 36
validation_synthetic: 2
min_tiles: 700
max_tiles: 1600
fleet_factor: 0.4
