"""The graph of one state. docs/learned.md draws it and lists its tensors."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch_geometric.data import HeteroData

from accesseq.for_learning import PlanState
from accesseq.support.arrays import Floats, Ints
from accesseq.support.options import packaged
from learn.graph.columns import compute
from learn.graph.features import LEVELS
from learn.graph.view import View

NEXT_TO, TRANSIT = ("tile", "next_to", "tile"), ("tile", "transit", "tile")
TILE_OF, HUB_OF = ("tile", "of", "pair"), ("hub", "of", "pair")
PAIR_IN, TILE_IN = ("pair", "in", "area"), ("tile", "in", "area")
FEEDS, ON, COVERS = ("area", "feeds", "hub"), ("area", "on", "window"), ("window", "covers", "cell")
VISIT_COLUMNS = ["share_of_worth", "worth_by_order", "share_of_trips", "trips_by_order"]


def default_features() -> list[str]:
    return list(packaged("features", "default")["names"])


def build_graph(
    state: PlanState, features: Sequence[str] | None = None, areas: Ints | None = None
) -> HeteroData:
    """The graph that a network sees in a state.

    state: the plan so far.
    features: names of ours, or your own as "module.function"; by default all of ours.
    areas: the candidates that become `area` nodes; by default the open ones.
    """
    view = View(state, np.flatnonzero(state.open) if areas is None else areas)
    return graph_of(view, default_features() if features is None else features)[0]


def graph_of(view: View, names: Sequence[str]) -> tuple[HeteroData, dict[str, int]]:
    """Also the number of columns of each feature."""
    x, column_names, widths = compute(view, names)
    state, instance, areas, limits = view.state, view.instance, view.areas, view.instance.standards
    stores: dict[Any, dict[str, Any]] = {
        level: {"x": x[level]} for level in LEVELS if level != "edge"
    }
    stores["city"]["buses_left"] = np.array([float(state.buses_left)])
    stores["city"]["needs_enough"] = np.array([min(limits.max_wait_min, limits.capacity) < np.inf])
    stores["tile"]["weight"] = instance.share
    stores["tile"]["pos"], stores["hub"]["pos"] = view.once(
        "positions", lambda: (instance.city.tile_xy_km, instance.city.stop_xy_km[instance.hubs])
    )
    stores["area"] |= {
        "candidate": areas,
        "buses": state.buses[areas].astype(np.float32),
        "scale": view.area_scale / view.unit,
        "empty_headways": view.empty_cycle_min / max(limits.least_headway_min, 1e-3),
    }
    edges = _edges(view)
    stores |= {kind: {"edge_index": np.asarray(ends)} for kind, ends in edges.items()}
    touching = view.topology.neighbours.shape[1]
    stores[NEXT_TO]["edge_attr"], stores[TRANSIT]["edge_attr"] = np.split(x["edge"], [touching])
    stores[PAIR_IN]["edge_attr"] = _visits(view)

    graph = HeteroData()
    for kind, arrays in stores.items():
        for name, array in arrays.items():
            real = array.dtype.kind == "f"
            graph[kind][name] = torch.from_numpy(
                array.astype(np.float32, copy=False) if real else array
            )
    for level, own in column_names.items():
        for kind in (NEXT_TO, TRANSIT) if level == "edge" else (level,):
            graph[kind].feature_names = own
    graph[PAIR_IN].feature_names = VISIT_COLUMNS
    for kind, numbers in zip(("window", "cell"), edges[COVERS], strict=True):
        graph[kind].num_nodes = int(numbers.max()) + 1
    return graph, widths


def _edges(view: View) -> dict[tuple[str, str, str], Any]:
    """Edges into areas and pairs are ordered by their target, and the others by their source."""
    candidates, areas = view.instance.areas, view.areas
    area, place = np.nonzero(view.held)
    pair, pairs, rows = (
        view.area_pairs[area, place],
        np.arange(len(view.pairs)),
        np.arange(len(areas)),
    )
    _, first, window = np.unique(candidates.footprint[areas], True, True)
    cells, size = candidates.cells[areas[first]], candidates.windows.size[areas[first]]
    own = np.arange(cells.shape[1]) < size[:, None]
    return {
        NEXT_TO: view.topology.neighbours,
        TRANSIT: view.topology.transit,
        TILE_OF: (view.pair_tile, pairs),
        HUB_OF: (view.pair_hub, pairs),
        PAIR_IN: (pair, area),
        TILE_IN: (view.pair_tile[pair], area),
        FEEDS: (rows, view.instance.area_hub[areas]),
        ON: (rows, window),
        COVERS: (np.nonzero(own)[0], np.unique(cells[own], return_inverse=True)[1]),
    }


def _visits(view: View) -> Floats:
    """[edges, 4] a pair's shares of its area, and the same times its place in the bus's loop."""
    worth = view.pair_scale[view.area_pairs] * view.held / view.area_scale[:, None]
    trips = view.pair_trips_per_h[view.area_pairs] * view.held / view.area_trips_per_h[:, None]
    order = (2 * np.cumsum(trips, axis=1) - trips - 1)[view.held]  # from -1, first, to 1, last
    worth, trips = worth[view.held], trips[view.held]
    return np.column_stack([worth, worth * order, trips, trips * order])
