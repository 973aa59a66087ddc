# @package _global_
# Hand-made, learned and exact scores over the catalogue. Give city=a,b to run fewer cities.
figures: false
jobs:
  shared: city=alicante,barcelona,buenos_aires,cairo,chicago_metra,helsinki,lisbon,los_angeles,madrid,mexico_city,montreal_exo,naples,new_york,paris,porto,riga,san_francisco_bart,valencia
  sweeps:
    - scorer=random seed=0,1,2
    - scorer=paper scorer.alpha=1,2,4
    - scorer=learned,guided,packed
    - scorer=packed refine=search
