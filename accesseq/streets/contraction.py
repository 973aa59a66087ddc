"""Contracting a network to distances between places, in time linear in its size.

Each place gets a short search, as far as its nearest places. A longer way is a chain of those.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from accesseq.streets.distances import Graph, Places, Streets
from accesseq.streets.network import Joins, Network, joins, with_places
from accesseq.streets.searches import NEAREST, chains, near, needed_edges, regions, trace_all
from accesseq.support.arrays import Bools, Floats, Ints
from accesseq.support.graphs import Adjacency
from accesseq.support.jit import in_threads

_CORNER_CELLS = 2  # how far from a tile the entry of a ragged window may lie


def farthest_leg_km(tile_km: float) -> float:
    return max(1.5, tile_km)


def contract(
    foot: Network,
    on_foot: Joins,
    roads: Network,
    tiles_km: Floats,
    stops_km: Floats,
    hub: Bools,
    tile_km: float,
    base: Mapping[str, Any],
) -> Streets:
    """`on_foot` is for the tiles and then the stops."""
    walked_km = np.vstack([tiles_km, stops_km])
    walks = _places(foot, on_foot, walked_km, len(tiles_km), both_ways=True)[0]

    reach = np.arange(-_CORNER_CELLS, _CORNER_CELLS + 2) - 0.5
    steps = np.rint((tiles_km - tiles_km[0]) / tile_km)[:, None]
    corners = np.unique(
        (steps + np.dstack(np.meshgrid(reach, reach)).reshape(-1, 2)).reshape(-1, 2), axis=0
    )
    driven_km = np.vstack([tiles_km, tiles_km[0] + corners * tile_km, stops_km[hub]])
    by_road = joins(roads, driven_km, farthest_leg_km(tile_km))
    lattice = len(tiles_km) + len(corners)
    drives, graph, used = _places(roads, by_road, driven_km, lattice, both_ways=False)
    return Streets(walks, drives, _drawn(graph, used, len(driven_km)), base)


def _places(
    network: Network, joined: Joins, places_km: Floats, lattice: int, both_ways: bool
) -> tuple[Places, Graph, Ints]:
    """Also the network with the places in it, and [N] above 0 on the ways from stops."""
    whole, count = with_places(network, joined), len(places_km)
    graph, chain_ends = _contracted(whole, count)
    nodes = len(graph.xy_km)
    forward = Adjacency.of(nodes, graph.origin, graph.destination, graph.km)
    found, found_km = np.full((count, 2 * NEAREST), -1), np.zeros((count, 2 * NEAREST))
    used = np.zeros(nodes, np.int64)

    def search(part: slice) -> None:
        near(forward, nodes - count, lattice, part.start, part.stop, found, found_km, used)

    in_threads(search, count, chunk=-(-count // 8))
    a, column = np.nonzero(found >= 0)
    b, km = found[a, column], found_km[a, column]

    # Where the regions of two places touch, an edge joins them, so no gap or bridge is lost.
    sources = np.arange(nodes - count, nodes)
    leaving, leaving_km, _ = regions(forward, sources)
    backward = (
        forward if both_ways else Adjacency.of(nodes, graph.destination, graph.origin, graph.km)
    )
    arriving, arriving_km, _ = regions(backward, sources)
    start, end = leaving[graph.origin], arriving[graph.destination]
    border = (start != end) & (start >= 0) & (end >= 0)
    border_km = leaving_km[graph.origin] + graph.km + arriving_km[graph.destination]
    a, b, km = (np.append(x, y[border]) for x, y in ((a, start), (b, end), (km, border_km)))
    if both_ways:
        a, b, km = np.append(a, b), np.append(b, a), np.append(km, km)
    order = np.lexsort((km, b, a))
    order = order[np.unique((a * count + b)[order], return_index=True)[1]]
    a, b, km = a[order], b[order], km[order].round(6)
    kept = needed_edges(Adjacency.of(count, a, b, km)) & (a < b if both_ways else True)
    if not both_ways:
        trace_all(regions(forward, sources[lattice:])[2], sources, used)
    return (
        Places(places_km, a[kept], b[kept], km[kept], joined.leg_km),
        whole,
        np.append(used, 0)[chain_ends].min(axis=1),
    )


def _contracted(graph: Graph, places: int) -> tuple[Graph, Ints]:
    """Without the nodes that only shape a street; and [N, 2] what stands for each node now."""
    size, ends = len(graph.xy_km), np.sort([graph.origin, graph.destination], axis=0)
    neighbours = np.divmod(np.unique(ends[0] * size + ends[1]), size)
    degree = np.bincount(np.concatenate(neighbours), minlength=size)
    junction = ((degree != 2) & (degree > 0)) | (np.arange(size) >= size - places)
    adjacency = Adjacency.of(size, graph.origin, graph.destination, graph.km)
    origin, destination, km, chain_ends = chains(adjacency, junction)
    number = np.append(np.cumsum(junction) - 1, -1)
    return Graph(graph.xy_km[junction], number[origin], number[destination], km), number[chain_ends]


def _drawn(graph: Graph, used: Ints, places: int) -> Graph:
    """The roads on the ways from the hubs, with the places as its first nodes."""
    size = len(graph.xy_km) - places
    nodes = np.append(size + np.arange(places), np.flatnonzero(used[:size]))
    number = np.full(len(graph.xy_km), -1)
    number[nodes] = np.arange(len(nodes))
    origin, destination = number[graph.origin], number[graph.destination]
    kept = (origin >= 0) & (destination >= 0)
    return Graph(
        graph.xy_km[nodes].round(3), origin[kept], destination[kept], graph.km[kept].round(4)
    )
