# Towns and cities under a town's settings. With areas.service=door, it is the quick way to teach
# a network door-to-door zones.
defaults: [towns, _self_]
train_synthetic: 120
validation_synthetic: 0
train_towns: 200
validation_towns: 4
town_settings: 1.0
max_tiles: 400
train_cities: [alicante, barcelona, los_angeles, naples, riga, aranda_de_duero, carbonia, sroda_wielkopolska]
validation_cities: [jesi, kuopio, oristano, wejherowo]
variants: 20
validation_variants: 2
search_rounds: 0
