# Version 0.2's network, which corrects estimated gain curves; see docs/upgrading.md.
_target_: learn.CurveNetwork
width: 48
rounds: 1 # 0 passes no messages
layer: null # a stock PyG layer (SAGEConv, GATv2Conv, ...) or your own module.Class
layer_args: {} # as in +network.layer_args.aggr=max
transit: null # has no effect
