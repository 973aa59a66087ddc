# Ours: it predicts what areas are worth, lets them compete for cells and buses, and scores tiles.
_target_: learn.ScoreNetwork
width: 96
rounds: auto # of messages between tiles; auto is 0, or 1 with an edge feature of yours or any of the next three
layer: null # for those messages: a stock PyG layer (SAGEConv, GINConv, ...) or your module.Class
layer_args: {} # as in +network.layer_args.aggr=max
transit: null # false passes no messages along transit lines
price_rounds: null # of messages between windows and cells; by default 48
