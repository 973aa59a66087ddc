"""A forecast as a PyTorch Geometric graph of candidate areas, their tiles and their hubs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch_geometric.data import Data

from accesseq.for_learning import PlanState
from learn.compat.core import EarlierInstance, Estimate
from learn.compat.curve_features import Inputs, inputs_of
from learn.compat.tile_features import View, compute


class CurveGraph(Data):  # type: ignore[misc]
    """B candidates and M tiles. A gain of 1 is that of a likely area."""

    area_x: Tensor  # [B, columns]
    tile_x: Tensor  # [M, columns]
    estimate: Tensor  # [B, slots] the estimated gains around the best number of buses
    parts: Tensor  # [B, slots, 3] through its own tiles, through others, and in the mean
    scale: Tensor  # [B] the size of its gain, never near 0
    chance: Tensor  # [B] of being chosen, by the estimate
    holder: Tensor  # [E] an area
    held_tile: Tensor  # [E] and a tile that it holds
    area_hub: Tensor  # [B]
    area_count: Tensor  # [graphs]
    hub_count: Tensor  # [graphs]
    y: Tensor  # [B, slots] in labels: the exact gains in the best plan known
    weight: Tensor  # [B, slots] in labels: how near the margin each is

    @property
    def num_nodes(self) -> int:
        return len(self.area_x)

    def __inc__(self, key: str, value: Any, *args: Any, **kwargs: Any) -> Any:
        if key == "area_hub":
            return int(self.hub_count)
        return {"holder": len(self.area_x), "held_tile": len(self.tile_x)}.get(key, 0)

    def area_graph(self) -> Tensor:
        """[B] which graph of a batch each area belongs to."""
        return torch.repeat_interleave(self.area_count, output_size=len(self.area_x))


def graph_of(
    state: PlanState, rough: Estimate, own_features: Sequence[str]
) -> tuple[CurveGraph, Inputs, dict[str, int]]:
    """Also the number of columns of each of the user's tile features."""
    columns, widths = np.zeros((len(state.population), 0), np.float32), dict[str, int]()
    if own_features:
        levels, widths = compute(View(state), own_features)
        columns = levels["tile"]
    inputs = inputs_of(EarlierInstance.of(state), rough, columns)
    graph = CurveGraph(**{name: torch.from_numpy(array) for name, array in inputs.arrays.items()})
    widths = {
        "@area": graph.area_x.shape[1],
        "@tile": graph.tile_x.shape[1] - columns.shape[1],
    } | widths
    return graph, inputs, widths
