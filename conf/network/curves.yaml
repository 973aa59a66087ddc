# Corrects estimated gain curves, with messages between areas, their tiles and their hubs.
_target_: learn.CurveNetwork
width: 48
rounds: 1 # 0 passes no messages
layer: null # a stock PyG layer (SAGEConv, GATv2Conv, ...) or your own module.Class
layer_args: {} # as in +network.layer_args.aggr=max
transit: null # has no effect
