# An invented city on a river. It needs no download.
_target_: accesseq.synthetic_city
family: river
seed: 7
tiles: 280
name: demo
