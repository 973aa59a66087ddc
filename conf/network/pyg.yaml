# A stock model on the graph of tiles.
_target_: learn.StockNetwork
model: GraphSAGE # or GAT, GIN, GCN; or your module.Class, called with x and edge_index
width: 64 # its hidden_channels
rounds: 3 # its num_layers
args: {} # its other arguments, as in +network.args.heads=4
