"""Our network: it predicts what areas are worth, lets them compete, and scores the tiles."""

from collections.abc import Mapping
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import logsigmoid
from torch_geometric.data import HeteroData

from accesseq.support.checks import check_flag, check_whole
from learn.data.label_file import BUS_COUNTS
from learn.graph.build import ON, TILE_IN
from learn.networks.competition import Competition
from learn.networks.layers import LayerKind
from learn.networks.padding import real_only
from learn.networks.scores import FURTHER_BUSES, OurNetwork, Scores, graph_numbers, summed
from learn.networks.worth import DoorNetwork, GainCurves, WorthNetwork

_CLOSE = 0.002  # of a window's surplus: its candidates that differ by less share its chance
_TERM_WEIGHT = 3.0  # of an area's log chance, against the mean of its tiles' scores
# Of many zones at the limit of their vans, the best-looking is one whose need is underrated. The
# loop then gives it a van more than it is worth; or refuses it, at no cost, if there is none.
_VAN_MARGIN = 0.1  # in the logarithm of the fewest; chosen on training and validation towns
_RULED_OUT = -1e4  # a gain, in units of a usual tile's 1%


class ScoreNetwork(OurNetwork):
    """The default network. docs/learned.md explains it.

    in_channels: the number of columns of `x` for city, tile, hub, pair and area, and for edge.
        With those of `door_x` under "door", it plans door-to-door zones too.
    width: of the hidden layers.
    rounds: of messages between tiles. `network=default` has none, unless it is given a layer.
    layer: passes those messages; a stock PyG layer's name, "module.Class", or a class.
    layer_args: further arguments of the layer.
    transit: whether messages also pass along transit lines; by default they do.
    price_rounds: of messages between windows and cells; by default 48.
    """

    trains_on_thinned_graphs = True  # an area's curve does not depend on which others are there
    has_stages = True
    label_counts: Tensor
    further_buses: Tensor

    def __init__(
        self,
        in_channels: Mapping[str, int],
        width: int = 96,
        rounds: int = 1,
        layer: LayerKind = None,
        layer_args: Mapping[str, Any] | None = None,
        transit: bool | None = None,
        price_rounds: int | None = None,
    ) -> None:
        super().__init__()
        transit = True if transit is None else transit
        price_rounds = 48 if price_rounds is None else price_rounds
        check_whole("network.width", width, 2)
        check_whole("network.rounds", rounds, 0)
        check_whole("network.price_rounds", price_rounds, 0)
        check_flag("network.transit", transit)
        self.worth = WorthNetwork(in_channels, width, rounds, transit, layer, layer_args or {})
        self.competition = Competition(price_rounds)
        self.doors = DoorNetwork(in_channels, width) if in_channels.get("door") else None
        self.knows_doors = self.doors is not None
        for name, counts in (("label_counts", BUS_COUNTS[1:]), ("further_buses", FURTHER_BUSES)):
            self.register_buffer(name, torch.tensor(counts).float(), persistent=False)

    def forward(self, graph: HeteroData) -> Scores:
        curves = self._curves(graph)
        with torch.autocast(curves.base.device.type, enabled=False):
            had = graph["area"].buses[:, None]
            gains = curves.at(had + self.further_buses) - curves.at(had.clamp(min=1)) * (had > 0)
            scores = self.scores(graph, gains, self._allowed(graph, curves))
        # Only a loss reads the rest.
        return self._with_curves(scores, curves) if "y" in graph["area"] else scores

    def first_stage(self, graph: HeteroData) -> Scores:
        """The curves alone. The second stage learns far sooner, so most steps leave it out."""
        tile = torch.zeros_like(graph["tile"].weight)
        return self._with_curves(Scores(tile), self._curves(graph))

    def _curves(self, graph: HeteroData) -> GainCurves:
        curves: GainCurves = self.worth(graph)
        if self.doors is not None and len(graph["area"].get("door_x", ())):
            curves = self.doors(graph, curves)
        return curves

    def _with_curves(self, scores: Scores, curves: GainCurves) -> Scores:
        predicted = curves.at(self.label_counts)
        return scores._replace(curves=predicted, log_fewest=curves.log_fewest[:, 0])

    def _allowed(self, graph: HeteroData, curves: GainCurves) -> Tensor:
        """[B, R] whether each number of further buses is left, and is enough."""
        city, areas, further = graph["city"], graph["area"], self.further_buses
        numbers = graph_numbers(graph, "area")
        needs_enough = (city.needs_enough[numbers] | areas.is_door) & (areas.buses == 0)
        left = city.buses_left[numbers, None]
        margin = _VAN_MARGIN * (areas.is_door[:, None] & (further < left))
        fewest = (curves.log_fewest + margin).exp() * needs_enough[:, None]
        return torch.as_tensor((further <= left) & (further >= fewest))

    def scores(self, graph: HeteroData, all_gains: Tensor, allowed: Tensor) -> Scores:
        """From the gains [B, R] of each number of further buses."""
        counts, window = self.further_buses, graph[ON].edge_index[1]
        gains = all_gains.masked_fill(~allowed, _RULED_OUT)
        best = gains.new_full((graph["window"].num_nodes, len(counts)), _RULED_OUT)
        best.scatter_reduce_(0, window[:, None].expand_as(gains), gains.detach(), "amax")
        outcome = self.competition(graph, real_only(best, graph, "window", 1.0), counts)

        logit, bus, window_surplus, size = (values[window] for values in outcome[:4])
        surplus, choice = torch.addr(gains, bus, counts, alpha=-1).max(dim=1)
        buses = counts[choice]
        gain = surplus + bus * buses
        # Its window must be chosen, and of that window's hubs and ways round, this one.
        log_chance = logsigmoid(logit) - ((window_surplus - surplus) / (_CLOSE * size)).detach()

        tile, area = graph[TILE_IN].edge_index
        chance, tiles = log_chance.exp()[area], graph["tile"].num_nodes
        per_bus = (gain.clamp(min=0) / buses / bus)[area]
        expected = summed(chance * per_bus, tile, tiles) / summed(chance, tile, tiles).clamp(min=1)
        # The largest and not the sum, so that the tiles of a likely area score exactly alike.
        largest = expected.new_zeros(tiles).scatter_reduce(0, tile, chance * per_bus, "amax")
        return Scores(
            expected.log1p(),
            _TERM_WEIGHT * log_chance,
            buses * (gain > 0),
            packing_gap=outcome.gap,
            next_bus=largest.log1p(),
            worth=all_gains / bus[:, None],
        )
