# New cities, in the states that a first model's own plans reach. Run it with another seed.
defaults: [full, _self_]
train_synthetic: 120
validation_synthetic: 0
validation_cities: []
variants: 1
model: ???
