# An invented city on a river. It needs no download.
_target_: accesseq.synthetic_city
family: river
seed: 7
tiles: 280
name: demo
tile_km: 1.0
detour: 1.3 # the families with water have streets instead
