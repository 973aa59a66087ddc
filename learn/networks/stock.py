"""Any model that maps `x` and `edge_index` to one number a node, on the graph of tiles."""

import inspect
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import torch
from torch import Tensor
from torch_geometric.data import HeteroData
from torch_geometric.nn import GAT, GCN, GIN, MLP

from accesseq.errors import SettingError
from accesseq.support.checks import check_whole
from learn.graph.build import NEXT_TO, TRANSIT
from learn.networks.layers import module_class, takes_edge_attr
from learn.networks.padding import is_padded
from learn.networks.scores import OurNetwork, graph_numbers


class StockNetwork(OurNetwork):
    """The model sees each tile's columns with its city's beside them, and both kinds of edge.

    in_channels: the number of columns of each kind of node.
    model: GraphSAGE, GAT, GIN, GCN or another name in torch_geometric.nn; or "module.Class".
        MLP reads no edge.
    width, rounds: given to it as `hidden_channels` and `num_layers`, if it takes those.
    args: its further arguments. GIN gets norm="batch_norm" unless these say otherwise. With
        `edge_dim`, the model also gets `edge_attr`; so does one of your own that takes it.
    """

    trains_on_thinned_graphs = True  # it reads no area
    reads = ("city", "tile")

    def __init__(
        self,
        in_channels: Mapping[str, int],
        model: str = "GraphSAGE",
        width: int = 64,
        rounds: int = 3,
        args: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__()
        check_whole("network.width", width, 1)
        check_whole("network.rounds", rounds, 1)
        kind = module_class(str(model), "network.model")
        usual = {"in_channels": in_channels["tile"] + in_channels["city"], "out_channels": 1}
        usual |= {"hidden_channels": width, "num_layers": rounds}
        taken: dict[str, Any] = {
            key: usual[key] for key in inspect.signature(kind).parameters if key in usual
        }
        if kind is GIN:  # without this its sums over many neighbours make it score all tiles alike
            taken["norm"] = "batch_norm"
        if kind is MLP:  # its own default is batch norm, with which scores depend on the batch
            taken["norm"] = None
        try:
            self.model = kind(**taken | dict(args or {}))
        except (TypeError, ValueError) as error:
            raise SettingError(
                f"network.model={model} cannot be built: {error}. Further arguments are given as "
                "+network.args.NAME=VALUE."
            ) from error
        columns = in_channels.get("edge", 0)
        self.reads_edges = takes_edge_attr(self.model, args or {}, columns, "network.args")

    @staticmethod
    def inputs(graph: HeteroData) -> tuple[Tensor, Tensor]:
        """The `x` and `edge_index` with which `model` is called, as PyG's Explainer needs them."""
        x = torch.cat([graph["tile"].x, graph["city"].x[graph_numbers(graph, "tile")]], dim=1)
        return x, torch.cat([graph[NEXT_TO].edge_index, graph[TRANSIT].edge_index], dim=1)

    def forward(self, graph: HeteroData) -> Tensor:
        x, edges = self.inputs(graph)
        if isinstance(self.model, MLP):
            return torch.as_tensor(self.model(x))
        if self.reads_edges:
            edge_attr = torch.cat([graph[NEXT_TO].edge_attr, graph[TRANSIT].edge_attr])
            return torch.as_tensor(self.model(x, edges, edge_attr=edge_attr))
        if not is_padded(graph) or type(self.model) not in (GAT, GCN):
            return torch.as_tensor(self.model(x, edges))
        # These look for loops before adding their own, which a replay cannot. Our graphs have none.
        layers: Any = self.model.convs
        looping = [layer for layer in layers if layer.add_self_loops]
        if looping:
            edges = torch.cat([edges, torch.arange(len(x), device=x.device).expand(2, -1)], dim=1)
        with ExitStack() as stack:
            for layer in looping:
                stack.enter_context(patch.object(layer, "add_self_loops", False))
            return torch.as_tensor(self.model(x, edges))
