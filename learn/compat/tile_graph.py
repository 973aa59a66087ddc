"""A planner state as a PyTorch Geometric graph of tiles, open areas and hubs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch_geometric.data import Data

from accesseq.for_learning import PlanState
from accesseq.support.arrays import Floats32, Ints
from learn.compat import tile_features as features

_HUB_NEIGHBOURS = 6


class Graph(Data):  # type: ignore[misc]
    """Tiles are the nodes proper. B is the number of open areas, H of hubs that any area feeds."""

    x: Tensor  # [M, columns]
    area_x: Tensor  # [B, columns]
    cell_x: Tensor  # [B, K, columns] in visiting order
    cell_tile: Tensor  # [B, K] the tile in each cell; any tile where `cell_held` is false
    cell_held: Tensor  # [B, K]
    area_hub: Tensor  # [B]
    hub_edge_index: Tensor  # [2, edges] from each hub's nearest by transit, to it
    hub_edge_weight: Tensor  # [edges] adding up to 1 for each hub
    hub_count: Tensor  # [graphs]
    area_count: Tensor  # [graphs]

    def __inc__(self, key: str, value: Any, *args: Any, **kwargs: Any) -> Any:
        if key == "cell_tile":
            return len(self.x)
        return int(self.hub_count) if key in ("area_hub", "hub_edge_index") else 0

    def area_graph(self) -> Tensor:
        """[B] which graph of a batch each area belongs to."""
        return torch.repeat_interleave(self.area_count)

    def area_means(self, tile_scores: Tensor) -> Tensor:
        """[B] Eq. 16, for gradients to flow through."""
        return (tile_scores[self.cell_tile] * self.cell_held).sum(1) / self.cell_held.sum(1)


def graph_of(state: PlanState, feature_names: Sequence[str]) -> tuple[Graph, dict[str, int]]:
    """The graph, and the number of columns of each feature. Areas are in candidate order."""
    view = features.View(state)
    columns, widths = features.compute(view, feature_names)
    edges, weights = state.once("hub_edges", lambda: _hub_edges(view.instance.hub_to_hub_min))
    arrays = {
        "x": columns["tile"],
        "area_x": columns["area"],
        "cell_x": columns["cell"],
        "cell_tile": view.tiles.clip(0),
        "cell_held": view.held,
        "area_hub": view.instance.area_hub[view.areas],
        "hub_edge_index": edges,
        "hub_edge_weight": weights,
        "hub_count": np.array([len(view.instance.hub_to_hub_min)]),
        "area_count": np.array([len(view.areas)]),
    }
    return Graph(**{name: torch.from_numpy(array) for name, array in arrays.items()}), widths


def _hub_edges(minutes: Floats32) -> tuple[Ints, Floats32]:
    near = np.argsort(minutes, axis=1, kind="stable")[:, :_HUB_NEIGHBOURS]
    weight = 1 / (5 + np.take_along_axis(minutes, near, axis=1))
    edges = np.stack([near.ravel(), np.repeat(np.arange(len(near)), near.shape[1])])
    return edges, (weight / weight.sum(axis=1, keepdims=True)).ravel()
