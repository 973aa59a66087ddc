# @package _global_
# For train, on dataset=full: each real training city is kept out in turn, and then planned.
jobs:
  sweeps:
    - leave_out=alicante,barcelona,buenos_aires,cairo,chicago_metra,los_angeles,madrid,naples,new_york,porto_alegre,riga
