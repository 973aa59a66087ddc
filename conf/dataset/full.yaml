# Cities with feeders: the shipped model's first training. data/model_card.md has the commands.
defaults: [small, _self_]
train_synthetic: 1500
validation_synthetic: 36
min_tiles: 120
max_tiles: 420
train_cities:
  [alicante, barcelona, buenos_aires, cairo, chicago_metra, los_angeles, madrid, naples, new_york, porto_alegre, riga]
validation_cities: [helsinki, milan, valencia]
variants: 40
validation_variants: 16
crop_tiles: 500
