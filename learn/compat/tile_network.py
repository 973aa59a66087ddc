"""Networks that give one score per tile. They are plain modules; training wraps them."""

from collections.abc import Mapping
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch_geometric.nn import GraphConv, global_max_pool, global_mean_pool
from torch_geometric.utils import scatter

from accesseq.errors import SettingError
from learn.compat.tile_graph import Graph

_CELLS = 6  # windows of another K are resampled to this many cells


class Scores(NamedTuple):
    """What a network returns. It may instead return just the tile scores, as a tensor."""

    tile: Tensor  # [M]
    area: Tensor | None = None  # [B] its own view of each area, to train on and to break ties
    log_buses: Tensor | None = None  # [B] the further buses that the area should get
    worth: Tensor | None = None  # [B] its guess at lookahead's score; a training aid only


def scores_of(network: nn.Module, graph: Graph) -> Scores:
    scores = network(graph)
    if isinstance(scores, Scores):
        return scores
    if not isinstance(scores, Tensor) or scores.numel() != len(graph.x):
        raise SettingError(f"The network {type(network).__name__} must give one score per tile.")
    return Scores(scores.flatten())


def mlp(inputs: int, hidden: int, outputs: int) -> nn.Module:
    return nn.Sequential(nn.Linear(inputs, hidden), nn.SiLU(), nn.Linear(hidden, outputs))


def _in_visiting_order(cells: Tensor) -> Tensor:
    """[B, K, columns] to [B, 6 * columns]: each place in the bus's loop has its own weights."""
    if cells.shape[1] != _CELLS and cells.shape[2]:
        cells = nn.functional.adaptive_avg_pool1d(cells.transpose(1, 2), _CELLS).transpose(1, 2)
    return cells.flatten(1)


class Network(nn.Module):
    """Messages pass between tiles, the windows that hold them, and the hubs that those feed.

    Windows compete through the tiles they share. A tile scores as the best window that holds it,
    so the mean over a window's tiles (Eq. 16) is highest for the best window: a mean of free tile
    scores could not say that the same tiles are worth more in one visiting order than another.
    """

    def __init__(
        self, columns: Mapping[str, int], width: int = 64, rounds: int = 2, transit: bool = True
    ) -> None:
        super().__init__()
        narrow = width // 4
        self.tile = mlp(columns["tile"], width, narrow)
        self.area = mlp(columns["area"] + _CELLS * (columns["cell"] + narrow), 2 * width, width)
        self.rounds = nn.ModuleList(_Round(width, narrow, transit) for _ in range(rounds))
        self.head = nn.Sequential(nn.LayerNorm(width), mlp(width, width, 3))

    def forward(self, graph: Graph) -> Scores:
        tile = self.tile(graph.x)
        inputs = [graph.area_x, _in_visiting_order(graph.cell_x), _from_tiles(graph, tile)]
        area = self.area(torch.cat(inputs, dim=1))
        for exchange in self.rounds:
            tile, area = exchange(graph, tile, area)
        score, log_buses, worth = self.head(area).float().unbind(1)
        score = 4 * score  # a softmax over a thousand areas needs wide scores from the start
        return Scores(_best_holder(graph, score[:, None])[:, 0], score, log_buses, worth)


class _Round(nn.Module):
    def __init__(self, width: int, narrow: int, transit: bool) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(width)
        self.message = nn.Linear(width, narrow)
        self.tile = mlp(2 * narrow, width // 2, narrow)
        self.city = nn.Linear(2 * narrow, width)
        self.hubs = GraphConv(narrow, narrow) if transit else None
        self.area = mlp(width + (_CELLS + transit) * narrow, width, width)

    def forward(self, graph: Graph, tile: Tensor, area: Tensor) -> tuple[Tensor, Tensor]:
        own = self.norm(area)
        message, of_graph = self.message(own), graph.area_graph()
        tile = tile + self.tile(torch.cat([tile, _best_holder(graph, message)], dim=1))
        city = torch.cat(  # in half precision, a sum over a large city stops growing
            [pool(message.float(), of_graph) for pool in (global_mean_pool, global_max_pool)], 1
        )
        inputs = [own + self.city(city).index_select(0, of_graph), _from_tiles(graph, tile)]
        if self.hubs is not None:
            hub = scatter(
                message, graph.area_hub, dim_size=int(graph.hub_count.sum()), reduce="max"
            )
            hub = self.hubs(hub, graph.hub_edge_index, graph.hub_edge_weight.to(hub.dtype))
            inputs.append(hub.index_select(0, graph.area_hub))
        return tile, area + self.area(torch.cat(inputs, dim=1))


def _from_tiles(graph: Graph, tile: Tensor) -> Tensor:
    cells = tile.index_select(0, graph.cell_tile.flatten()).unflatten(0, graph.cell_tile.shape)
    return _in_visiting_order(cells * graph.cell_held[..., None])


def _best_holder(graph: Graph, area: Tensor) -> Tensor:
    """[M, columns] the maximum over the open areas that hold each tile; 0 if none does."""
    holder, cell = graph.cell_held.nonzero(as_tuple=True)
    tiles = graph.cell_tile[holder, cell]
    best: Tensor = scatter(area.index_select(0, holder), tiles, dim_size=len(graph.x), reduce="max")
    return best


class TileMlp(nn.Module):
    """The control: each tile scored from its own features, with no message passing."""

    def __init__(self, columns: Mapping[str, int], width: int = 64) -> None:
        super().__init__()
        inputs = sum(columns.values())
        self.layers = nn.Sequential(
            nn.Linear(inputs, 2 * width), nn.SiLU(), mlp(2 * width, width, 2)
        )

    def forward(self, graph: Graph) -> Scores:
        # It sees the same inputs: those of its windows, averaged.
        holder, cell = graph.cell_held.nonzero(as_tuple=True)
        held = torch.cat([graph.cell_x[holder, cell], graph.area_x[holder]], dim=1)
        around = scatter(
            held.float(), graph.cell_tile[holder, cell], dim_size=len(graph.x), reduce="mean"
        )
        score, log_buses = self.layers(torch.cat([graph.x, around], dim=1)).float().unbind(1)
        return Scores(8 * score, log_buses=graph.area_means(log_buses))
