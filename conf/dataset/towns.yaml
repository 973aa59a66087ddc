# Towns and cities, with both kinds of zone: the shipped model's second training.
defaults: [full, _self_]
train_synthetic: 400
validation_synthetic: 12
train_towns: 220
validation_towns: 12
town_settings: 0.12
max_tiles: 340
train_cities:
  [alicante, barcelona, buenos_aires, cairo, chicago_metra, los_angeles, madrid, naples, new_york, porto_alegre, riga,
   aranda_de_duero, carbonia, sroda_wielkopolska]
validation_cities: [helsinki, milan, valencia, jesi, kuopio, oristano, wejherowo]
variants: 14
validation_variants: 8
crop_tiles: 420
