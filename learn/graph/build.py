"""The graph of one state. docs/learned.md draws it and lists its tensors."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import torch
from torch_geometric.data import HeteroData

from accesseq.for_learning import PlanState, needs_enough_buses
from accesseq.support.arrays import Floats, Ints
from accesseq.support.options import packaged
from learn.graph.columns import compute
from learn.graph.doors import DoorWorth
from learn.graph.features import DOOR, LEVELS
from learn.graph.view import View

NEXT_TO, TRANSIT = ("tile", "next_to", "tile"), ("tile", "transit", "tile")
TILE_OF, HUB_OF = ("tile", "of", "pair"), ("hub", "of", "pair")
PAIR_IN, TILE_IN = ("pair", "in", "area"), ("tile", "in", "area")
FEEDS, ON, COVERS = ("area", "feeds", "hub"), ("area", "on", "window"), ("window", "covers", "cell")
DOOR_FEATURE = "door_to_door"
VISIT_COLUMNS = ["share_of_worth", "worth_by_order", "share_of_trips", "trips_by_order"]


def default_features(doors: bool = False) -> list[str]:
    return [*_default_names(), DOOR_FEATURE] if doors else list(_default_names())


@cache
def _default_names() -> list[str]:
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
    return graph_of(
        view, default_features(view.instance.has_doors) if features is None else features
    )[0]


def graph_of(view: View, names: Sequence[str]) -> tuple[HeteroData, dict[str, int]]:
    """Also the number of columns of each feature."""
    x, column_names, widths = compute(view, names)
    state, instance, areas, limits = view.state, view.instance, view.areas, view.instance.standards
    stores: dict[Any, dict[str, Any]] = {
        level: {"x": x[level]} for level in LEVELS if level != "edge"
    }
    stores["city"]["buses_left"] = np.array([float(state.buses_left)])
    stores["city"]["needs_enough"] = np.array([needs_enough_buses(limits)])
    stores["tile"]["weight"] = instance.share
    stores["tile"]["pos"], stores["hub"]["pos"] = view.once(
        "positions", lambda: (instance.city.tile_xy_km, instance.city.stop_xy_km[instance.hubs])
    )
    door_scale = DoorWorth.of(view).scale if DOOR in x else view.unit
    stores["area"] |= {
        "candidate": areas,
        "buses": state.buses[areas].astype(np.float32),
        "is_door": view.is_door,
        "scale": view.by_area(view.area_scale, door_scale) / view.unit,
        "empty_headways": view.by_area(
            view.empty_cycle_min / max(limits.least_headway_min, 1e-3), 1e4
        ),
    }
    if DOOR in x:
        stores["area"]["door_x"] = x[DOOR]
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
    if DOOR in x:
        graph["area"].door_feature_names = column_names.pop(DOOR)
    for level, own in column_names.items():
        for kind in (NEXT_TO, TRANSIT) if level == "edge" else (level,):
            graph[kind].feature_names = own
    graph[PAIR_IN].feature_names = VISIT_COLUMNS
    for kind, numbers in zip(("window", "cell"), edges[COVERS], strict=True):
        graph[kind].num_nodes = int(numbers.max()) + 1
    return graph, widths


def _edges(view: View) -> dict[tuple[str, str, str], Any]:
    """Edges into areas and pairs are ordered by their target, and the others by their source."""
    zones, areas, (feeder, place) = view.instance.zones, view.areas, np.nonzero(view.held)
    pairs, rows = np.arange(len(view.pairs)), np.arange(len(areas))
    _, first, window = np.unique(zones.footprint[areas], True, True)
    cells, tiles = zones.cells.rows(areas[first]), zones.tiles.rows(areas)
    held, hub = tiles.members >= 0, view.instance.area_hub[areas]
    return {
        NEXT_TO: view.topology.neighbours,
        TRANSIT: view.topology.transit,
        TILE_OF: (view.pair_tile, pairs),
        HUB_OF: (view.pair_hub, pairs),
        PAIR_IN: (view.area_pairs[feeder, place], view.feeder_rows[feeder]),
        TILE_IN: (tiles.members[held], tiles.owner[held]),
        FEEDS: (rows[hub >= 0], hub[hub >= 0]),
        ON: (rows, window),
        COVERS: (cells.owner, np.unique(cells.members, return_inverse=True)[1]),
    }


def _visits(view: View) -> Floats:
    """[edges, 4] a pair's shares of its area, and the same times its place in the bus's loop."""
    worth = view.pair_scale[view.area_pairs] * view.held / view.area_scale[:, None]
    trips = view.pair_trips_per_h[view.area_pairs] * view.held / view.area_trips_per_h[:, None]
    order = (2 * np.cumsum(trips, axis=1) - trips - 1)[view.held]  # from -1, first, to 1, last
    worth, trips = worth[view.held], trips[view.held]
    return np.column_stack([worth, worth * order, trips, trips * order])
