# One city under varied fleets and demand, to fine-tune a model on. Give dataset.city.
defaults: [small, _self_]
city: ???
train_synthetic: 0
validation_synthetic: 0
variants: 40
validation_variants: 8
varied: false
