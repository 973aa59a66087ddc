_target_: accesseq.synthetic_city
family: radial # radial, grid, corridor, polycentric, coastal, river, town, or your own module.function
seed: 0
tiles: 300
tile_km: 1.0
detour: 1.3 # the families with water have streets instead
group: false # true invents a group of residents, carless, for focus=carless
