# More cities like those of `full`; run it with another seed. Kept for scripts of version 0.1.
defaults: [full, _self_]
train_synthetic: 120
validation_synthetic: 0
validation_cities: []
variants: 1
