# Real and synthetic cities in one design, by default the paper's, for a network that scores tiles.
defaults: [full, _self_]
train_synthetic: 120
validation_synthetic: 0
min_tiles: 80
max_tiles: 200
variants: 16
validation_variants: 4
crop_tiles: 180
varied: false
