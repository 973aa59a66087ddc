# What the shipped model learned from; data/model_card.md has the commands.
defaults: [small, _self_]
train_synthetic: 360
validation_synthetic: 24
min_tiles: 120
max_tiles: 450
train_cities:
  [alicante, barcelona, buenos_aires, cairo, chicago_metra, los_angeles, madrid, naples, new_york, porto_alegre, riga]
validation_cities: [helsinki, milan, valencia]
variants: 6
crop_tiles: 600
search_rounds: 2
