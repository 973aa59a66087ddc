"""The network that corrects estimated gain curves. It is a plain module; training wraps it."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import torch
from torch import Tensor, nn

from accesseq.errors import SettingError
from accesseq.support.checks import check_whole
from accesseq.support.targets import locate
from learn.compat.curve_graph import CurveGraph
from learn.compat.tile_network import mlp
from learn.networks.layers import stock_target


def weighted_mean(values: Tensor, weight: Tensor, group: Tensor, groups: int) -> Tensor:
    """[groups, columns], always in float32: in half precision a long sum stops growing."""
    terms = torch.cat([values.float(), torch.ones_like(weight[:, None])], dim=1) * weight[:, None]
    sums = terms.new_zeros(groups, terms.shape[1]).index_add_(0, group, terms)
    return sums[:, :-1] / (sums[:, -1:] + 0.1)


class ChanceMean(nn.Module):
    """The mean over a node's neighbours, each area counting by its chance of being chosen."""

    def __init__(self, in_channels: int, out_channels: int) -> None:
        super().__init__()
        self.linear = nn.Linear(in_channels, out_channels)

    def forward(self, x: Tensor, edge_index: Tensor, edge_weight: Tensor) -> Tensor:
        mean = weighted_mean(x.index_select(0, edge_index[0]), edge_weight, edge_index[1], len(x))
        return torch.as_tensor(self.linear(mean))


class CurveNetwork(nn.Module):
    """In each round, messages pass from areas to their tiles and hubs and back, and over the city.

    `layer` is built as layer(width, width, **layer_args), and called with x and edge_index.
    """

    corrects_curves = True  # tells this kind of network from those that score tiles

    def __init__(
        self,
        columns: Mapping[str, int],
        width: int = 48,
        rounds: int = 1,
        layer: str | Callable[..., nn.Module] | None = None,
        layer_args: Mapping[str, Any] | None = None,
        transit: bool | None = None,  # a key of version 0.1's network; it has no effect here
    ) -> None:
        super().__init__()
        check_whole("network.width", width, 2)
        check_whole("network.rounds", rounds, 0)
        kind = locate(stock_target(layer), "network.layer") if isinstance(layer, str) else layer
        if isinstance(layer, str) and not (isinstance(kind, type) and issubclass(kind, nn.Module)):
            raise SettingError(f"network.layer={layer} is no torch.nn.Module.")
        self.area = mlp(columns["area"], 2 * width, width)
        self.tile = mlp(columns["tile"], width, width // 2)
        self.rounds = nn.ModuleList(
            _Round(width, lambda n: (kind or ChanceMean)(n, n, **layer_args or {}))
            for _ in range(rounds)
        )
        self.head = nn.Sequential(nn.LayerNorm(width), nn.Linear(width, width), nn.SiLU())
        self.out = nn.Linear(width, 6)
        nn.init.zeros_(self.out.weight)  # it starts as the estimate itself
        nn.init.zeros_(self.out.bias)

    def forward(self, graph: CurveGraph) -> Tensor:
        """[B, slots] the corrected gains."""
        area = self.area(graph.area_x)
        if self.rounds:
            tile = self.tile(graph.tile_x)
            # There are never more hubs than areas, and counting them would stall a GPU.
            places = torch.cat([tile, tile.new_zeros(len(area), tile.shape[1])])
            ends = torch.stack(
                [
                    torch.cat([graph.holder, torch.arange(len(area), device=area.device)]),
                    len(area) + torch.cat([graph.held_tile, len(tile) + graph.area_hub]),
                ]
            )
            for exchange in self.rounds:
                area, places = exchange(graph, area, places, ends)
        factors = 0.2 * self.out(self.head(area)).float()
        slots = graph.estimate.shape[1]
        along = torch.linspace(-1, 1, slots, device=area.device) * graph.estimate
        level = graph.scale[:, None].expand(-1, slots)
        terms = torch.cat([torch.stack([graph.estimate, along, level], dim=2), graph.parts], dim=2)
        change: Tensor = (terms * factors[:, None]).sum(dim=2)
        return graph.estimate + change


class _Round(nn.Module):
    def __init__(self, width: int, make_layer: Callable[[int], nn.Module]) -> None:
        super().__init__()
        narrow = width // 2
        self.message = nn.Sequential(nn.LayerNorm(width), nn.Linear(width, narrow))
        try:
            self.outward, self.inward = make_layer(narrow), make_layer(narrow)
        except TypeError as error:
            raise SettingError(
                f"network.layer cannot be built as layer(in, out): {error}."
            ) from error
        self.weighs = "edge_weight" in inspect.signature(self.outward.forward).parameters
        self.update = mlp(width + 2 * narrow, width, width)

    def forward(
        self, graph: CurveGraph, area: Tensor, places: Tensor, ends: Tensor
    ) -> tuple[Tensor, Tensor]:
        message, count = self.message(area), len(area)
        chance = graph.chance[ends[0]] + 0.01
        places = places + nn.functional.silu(
            self._passed(self.outward, message, places, ends, chance)[count:]
        )
        warned = self._passed(self.inward, message, places, ends.flip(0), torch.ones_like(chance))[
            :count
        ]
        of_graph = graph.area_graph()
        city = weighted_mean(message, graph.chance * graph.scale, of_graph, len(graph.area_count))
        return area + self.update(torch.cat([area, warned, city[of_graph]], dim=1)), places

    def _passed(
        self, layer: nn.Module, areas: Tensor, places: Tensor, edges: Tensor, weight: Tensor
    ) -> Tensor:
        with torch.autocast(areas.device.type, enabled=False):  # a hub may have thousands of areas
            x = torch.cat([areas.float(), places.float()])
            passed: Tensor = layer(x, edges, edge_weight=weight) if self.weighs else layer(x, edges)
        if passed.shape != x.shape:
            raise SettingError(
                "network.layer must keep the width; with several heads, set concat to false."
            )
        return passed
