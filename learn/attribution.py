"""How much each feature adds to each tile's score: Shapley values, from sampled orders.

They need no gradient, so they hold through the choices that a network makes between its stages.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from torch import Tensor, nn
from torch_geometric.data import HeteroData

from accesseq.support.arrays import Floats
from learn.graph.build import NEXT_TO, TRANSIT
from learn.graph.columns import feature_named
from learn.graph.features import DOOR
from learn.networks.scores import scores_of

Tensors = Mapping[str, list[Tensor]]

IN_WORDS = {
    "residents": "how many live there",
    "accessibility": "how little they can reach today",
    "gradient": "how much their gain counts for the objective",
    "nearest_hub": "the way to the nearest station",
    "through_nearest_hub": "what a ride to the nearest station brings within reach",
    "travel_time": "the travel times between neighbours",
    "hub_reach": "what can be reached from the station",
    "way_to_hub": "how much quicker a bus is to the station",
    "through_hub": "what a ride to the station brings within reach",
    "trips_through_hub": "how many would ride",
    "shape": "the zone's size and its drive to the station",
    "trips_inside": "how few trips stay within the zone",
    "standards": "the buses that the standards call for",
    "door_to_door": "what a van from the door brings within reach, for the work that it takes",
}
# Further tensors of the graph that say the same as a feature, and so come and go with it.
_WITH_FEATURE = {
    "residents": ("tile", "weight"),
    "through_hub": ("area", "scale"),
    "standards": ("area", "empty_headways"),
    "door_to_door": ("area", "scale"),
}


def shapley_values(
    network: nn.Module, graph: HeteroData, parts: Tensors, orders: int, next_bus: bool
) -> pd.DataFrame:
    """A row for each tile. `attrs["baseline"]` has its score with every feature at its mean."""
    real = {name: [own.clone() for own in tensors] for name, tensors in parts.items()}
    means = {name: [own.mean(dim=0).expand_as(own) for own in real[name]] for name in parts}
    varying = [name for name in parts if any((own != own[:1]).any() for own in real[name])]

    def scores_with(values: Tensors, names: list[str]) -> Floats:
        for name in names:
            for tensor, value in zip(parts[name], values[name], strict=True):
                tensor.copy_(value)
        scores = scores_of(network, graph)
        tile = scores.next_bus if next_bus and scores.next_bus is not None else scores.tile
        return tile.cpu().double().numpy()

    shares = {name: np.zeros(graph["tile"].num_nodes) for name in parts}
    rng = np.random.default_rng(0)
    order, baseline = varying, scores_with(means, varying)
    for number in range(orders):  # each order is followed by its reverse, which halves the noise
        order = order[::-1] if number % 2 else rng.permutation(varying).tolist()
        before = scores_with(means, varying) if number else baseline
        for name in order:
            after = scores_with(real, [name])
            shares[name] += (after - before) / orders
            before = after
    table = pd.DataFrame(shares)
    table.attrs["baseline"] = baseline.tolist()  # pandas compares attrs, which an array would break
    return table


def tensors_of(graph: HeteroData, widths: Mapping[str, int], feeders: int) -> Tensors:
    """By feature, views of its columns. The graph's first areas are its `feeders`."""
    parts, start, areas = {}, dict[str, int](), graph["area"]
    for kind, key in _WITH_FEATURE.values():
        graph[kind][key] = graph[kind][key].clone()  # it may share its memory with the city's
    for name, width in widths.items():
        level = feature_named(name).level
        if level == "edge":
            whole = [graph[kind].edge_attr for kind in (NEXT_TO, TRANSIT)]
        else:
            whole = [areas.door_x if level == DOOR else graph[level].x]
        first = start.setdefault(level, 0)
        parts[name], start[level] = [x[:, first : first + width] for x in whole], first + width
        if name in _WITH_FEATURE:
            kind, key = _WITH_FEATURE[name]
            rows = slice(feeders, None) if level == DOOR else slice(feeders)
            parts[name].append(graph[kind][key][rows if kind == "area" else slice(None)])
        if level == "area" and "." not in name:  # ours say nothing of door-to-door zones
            parts[name][0] = parts[name][0][:feeders]
    return parts
