"""The network's first stage: what would each area gain with each number of buses?"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import embedding_bag, silu
from torch_geometric.data import HeteroData

from learn.graph.build import HUB_OF, NEXT_TO, PAIR_IN, TILE_OF, TRANSIT, VISIT_COLUMNS
from learn.networks.compiling import compilable
from learn.networks.layers import LayerKind, TileLayer
from learn.networks.scores import gathered, graph_numbers, mlp, summed

_AREAS_AT_ONCE = 2048  # on a CPU, so that the hidden layers stay in its cache


class GainCurves(NamedTuple):
    """gain(b) = base + Σ height · σ(slope · (ln b − middle)), flat from ln b = `log_most` on."""

    base: Tensor  # [B, 1]
    height: Tensor  # [B, 2]
    slope: Tensor  # [B, 2]
    middle: Tensor  # [B, 2]
    log_most: Tensor  # [B, 1] of the buses that the least headway allows
    log_fewest: Tensor  # [B, 1] of those that the wait and the seats need

    @classmethod
    def of(cls, out: Tensor, scale: Tensor, empty_headways: Tensor) -> "GainCurves":
        """From a network's last layer [B, 9]."""
        base, height, slope, middle, most, fewest = out.split([1, 2, 2, 2, 1, 1], dim=1)
        return cls(
            0.3 * base * scale[:, None],
            (0.15 + 0.3 * height) * scale[:, None],
            1.5 * torch.exp(0.5 * slope.clamp(-4, 4)),
            1 + middle * 1.5 + torch.arange(2, device=out.device),
            empty_headways.log()[:, None] + 0.7 + most,
            fewest,
        )

    def at(self, buses: Tensor) -> Tensor:
        """[B, R] for `buses` [B, R] or [R], all above 0."""
        log_buses, gains = torch.minimum(buses.log(), self.log_most), self.base
        for part in (slice(0, 1), slice(1, 2)):
            rising = torch.sigmoid(self.slope[:, part] * (log_buses - self.middle[:, part]))
            gains = torch.addcmul(gains, self.height[:, part], rising)
        return gains


class WorthNetwork(nn.Module):
    """Tiles, then pairs of tile and hub, then areas are embedded, each from those before."""

    def __init__(
        self,
        in_channels: Mapping[str, int],
        width: int,
        rounds: int,
        transit: bool,
        layer: LayerKind,
        layer_args: Mapping[str, Any],
    ) -> None:
        super().__init__()
        narrow, self.pooled = max(width // 3, 2), max(width // 4, 2)
        self.edge_types = [NEXT_TO, TRANSIT] if transit else [NEXT_TO]
        self.city_to_tile = nn.Linear(in_channels["city"], narrow)
        self.tile_in = nn.Linear(in_channels["tile"], narrow)
        self.tile = mlp(narrow, narrow)
        self.layers = nn.ModuleList(
            TileLayer(narrow, in_channels["edge"], layer, layer_args)
            for _ in range(rounds * len(self.edge_types))
        )
        self.updates = nn.ModuleList(
            mlp((1 + len(self.edge_types)) * narrow, narrow, narrow) for _ in range(rounds)
        )
        self.city = mlp(in_channels["city"] + 2 * narrow, width, 2 * width)
        self.tile_to_pair = nn.Linear(narrow + in_channels["tile"], width)
        self.hub_to_pair = nn.Linear(in_channels["hub"], width)
        self.pair_in = nn.Linear(in_channels["pair"], width)
        pooled = len(VISIT_COLUMNS) * self.pooled
        self.pair = mlp(width, width, pooled)
        self.pair_skip = nn.Linear(in_channels["pair"], pooled, bias=False)
        self.area_in = nn.Linear(pooled + in_channels["area"], width)
        self.area = mlp(width, 2 * width // 3, 2 * width // 3, 9)

    @compilable
    def forward(self, graph: HeteroData) -> GainCurves:
        tile, city = self._tiles(graph)
        for_pairs, for_areas = city.chunk(2, dim=1)
        from_tile = self.tile_to_pair(torch.cat([tile, graph["tile"].x], dim=1))
        from_tile = from_tile + gathered(for_pairs, graph_numbers(graph, "tile"))
        pair = self.pair_in(graph["pair"].x) + gathered(from_tile, graph[TILE_OF].edge_index[0])
        pair = pair + gathered(self.hub_to_pair(graph["hub"].x), graph[HUB_OF].edge_index[0])
        pair = (self.pair(silu(pair)) + self.pair_skip(graph["pair"].x)).float()

        areas, (pairs, holders) = graph["area"], graph[PAIR_IN].edge_index
        held = summed(torch.ones_like(holders), holders, len(areas.x)).long()
        starts, weights = held.cumsum(0) - held, graph[PAIR_IN].edge_attr.T.contiguous()
        inputs = [
            embedding_bag(pairs, part.contiguous(), starts, mode="sum", per_sample_weights=weight)
            for part, weight in zip(pair.split(self.pooled, dim=1), weights, strict=True)
        ]
        inputs += [areas.x, graph_numbers(graph, "area")]
        in_parts = pair.device.type == "cpu" and not self.training
        parts = (
            zip(*(x.split(_AREAS_AT_ONCE) for x in inputs), strict=True) if in_parts else [inputs]
        )
        out = torch.cat(
            [
                self.area(silu(self.area_in(torch.cat(own, dim=1)) + gathered(for_areas, numbers)))
                for *own, numbers in parts
            ]
        ).float()
        return GainCurves.of(out, areas.scale, areas.empty_headways)

    def _tiles(self, graph: HeteroData) -> tuple[Tensor, Tensor]:
        """[M, channels] after the messages between tiles, and a summary of each city."""
        tiles, city_x, numbers = graph["tile"], graph["city"].x, graph_numbers(graph, "tile")
        tile = self.tile(silu(self.tile_in(tiles.x) + gathered(self.city_to_tile(city_x), numbers)))
        layers = iter(self.layers)
        for update in self.updates:
            messages = [
                next(layers)(silu(tile), graph[kind].edge_index, graph[kind].edge_attr)
                for kind in self.edge_types
            ]
            tile = tile + update(torch.cat([tile, *messages], dim=1))
        active, cities = silu(tile), len(city_x)
        by_residents = summed(active * tiles.weight[:, None], numbers, cities)
        count = summed(torch.ones_like(tiles.weight), numbers, cities)[:, None].clamp(min=1)
        by_tiles = summed(active, numbers, cities) / count
        return tile, self.city(torch.cat([city_x, by_residents, by_tiles], dim=1))


class DoorNetwork(nn.Module):
    """The curves of door-to-door zones, from their own columns and the city's."""

    def __init__(self, in_channels: Mapping[str, int], width: int) -> None:
        super().__init__()
        inputs = in_channels["door"] + in_channels["city"]
        self.zone, self.skip = mlp(inputs, width, width, width, 9), nn.Linear(inputs, 9, bias=False)
        nn.init.zeros_(self.skip.weight)

    def forward(self, graph: HeteroData, curves: GainCurves) -> GainCurves:
        """`curves`, with the rows of door-to-door zones replaced."""
        areas = graph["area"]
        rows = areas.is_door.int().argsort(descending=True, stable=True)[: len(areas.door_x)]
        city_x = graph["city"].x[graph_numbers(graph, "area")[rows]]
        x = torch.cat([areas.door_x[: len(rows)], city_x], dim=1)
        out = (self.zone(x) + self.skip(x)).float()
        own = GainCurves.of(out, areas.scale[rows], areas.empty_headways[rows])
        is_door = areas.is_door[rows, None]  # false for the padding's rows of `door_x`
        return GainCurves(
            *(
                feeder.index_copy(0, rows, door.where(is_door, feeder.index_select(0, rows)))
                for feeder, door in zip(curves, own, strict=True)
            )
        )
