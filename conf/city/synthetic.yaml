_target_: accesseq.synthetic_city
family: radial # radial, grid, corridor, polycentric, coastal, river, or your own module.function
seed: 0
tiles: 300
