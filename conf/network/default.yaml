# Ours: it predicts what areas are worth, lets them compete for cells and buses, and scores tiles.
_target_: learn.ScoreNetwork
width: 96
rounds: 1 # of messages between tiles
layer: null # for those messages: a stock PyG layer (SAGEConv, GINConv, ...) or your module.Class
layer_args: {} # as in +network.layer_args.aggr=max
transit: null # false passes no messages along transit lines
price_rounds: null # of messages between windows and cells; by default 48
