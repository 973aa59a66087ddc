"""The full street network of one way of travel, and how places join it."""

from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from accesseq.streets.distances import Graph
from accesseq.support.arrays import Bools, Floats, Ints

_ISLAND_KM, _ISLAND_SHARE = 5.0, 0.02  # of street; a piece below both is a platform or a yard
_SAMPLE_KM = 0.1


@dataclass(frozen=True, eq=False)
class Network:
    """Straight segments. Each may be travelled from its first end to its second."""

    xy_km: Floats  # [N, 2]
    ends: Ints  # [E, 2]
    two_way: Bools  # [E]
    joinable: Bools  # [E] false for a motorway or a tunnel, which one cannot step onto

    def km(self) -> Floats:
        return np.asarray(np.hypot(*(self.xy_km[self.ends[:, 0]] - self.xy_km[self.ends[:, 1]]).T))

    def pieces(self) -> Ints:
        """[E] the piece of each segment, within which all can reach all; -1 on a small island."""
        a, b = np.vstack([self.ends, self.ends[self.two_way, ::-1]]).T
        matrix = coo_array((np.ones(len(a), bool), (a, b)), shape=(len(self.xy_km),) * 2)
        first, second = connected_components(matrix, connection="strong")[1][self.ends].T
        km = np.bincount(first, self.km() * (first == second))
        large = km >= min(_ISLAND_KM, _ISLAND_SHARE * km.max())
        return np.where((first == second) & large[first], first, -1).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Joins:
    """Where each of P places meets the streets."""

    segment: Ints  # [P]
    along: Floats  # [P] from 0 to 1
    leg_km: Floats  # [P] infinite for a place that is to stay off the streets
    piece: Ints  # [P]


def joins(network: Network, places_km: Floats, farthest_km: float) -> Joins:
    """The nearest point of a street that is not on a small island."""
    pieces = network.pieces()
    usable = np.flatnonzero((pieces >= 0) & network.joinable)
    if not len(usable):
        nowhere = np.zeros(len(places_km), np.int64)
        return Joins(nowhere, np.zeros(len(nowhere)), np.full(len(nowhere), np.inf), nowhere - 1)
    # Points along every segment find the few that can be nearest; those are then measured.
    counts = (network.km()[usable] / _SAMPLE_KM).astype(np.int64) + 1
    sampled = np.repeat(usable, counts)
    rank = np.arange(len(sampled)) - np.repeat(np.cumsum(counts) - counts, counts)
    tree = KDTree(
        _points(network, sampled, (rank + 0.5) / np.repeat(counts, counts)),
        balanced_tree=False,
        compact_nodes=False,
    )
    near: Any = tree.query_ball_point(places_km, tree.query(places_km)[0] + _SAMPLE_KM / 2 + 1e-9)
    place = np.repeat(np.arange(len(places_km)), [len(found) for found in near])
    segment = sampled[np.fromiter(chain.from_iterable(near), np.int64)]
    start, end = np.moveaxis(network.xy_km[network.ends[segment]], 1, 0)
    square_km2 = ((end - start) ** 2).sum(axis=1).clip(1e-18)
    along = (((places_km[place] - start) * (end - start)).sum(axis=1) / square_km2).clip(0, 1)
    leg_km = np.hypot(*(_points(network, segment, along) - places_km[place]).T)
    order = np.lexsort((segment, leg_km.round(9), place))
    best = order[np.unique(place[order], return_index=True)[1]]
    leg_km = np.where(leg_km[best] <= farthest_km, leg_km[best], np.inf)
    return Joins(segment[best], along[best], leg_km, pieces[segment[best]])


def _points(network: Network, segment: Ints, along: Floats) -> Floats:
    start, end = network.xy_km[network.ends[segment, 0]], network.xy_km[network.ends[segment, 1]]
    return np.asarray(start + along[:, None] * (end - start))


def with_places(network: Network, joined: Joins) -> Graph:
    """The network with a node for each place, after its own N nodes."""
    size, on = len(network.xy_km), np.flatnonzero(np.isfinite(joined.leg_km))
    on = on[np.lexsort((joined.along[on], joined.segment[on]))]
    segment = joined.segment[on]
    first, last = np.diff(segment, prepend=-1) != 0, np.diff(segment, append=-1) != 0
    before = np.where(first, network.ends[segment, 0], np.roll(size + on, 1))
    ends = np.vstack(
        [
            network.ends,
            np.column_stack([before, size + on]),
            np.column_stack([size + on, network.ends[segment, 1]])[last],
        ]
    )
    xy_km = np.vstack([network.xy_km, _points(network, joined.segment, joined.along)])
    km = np.hypot(*(xy_km[ends[:, 0]] - xy_km[ends[:, 1]]).T)
    two_way = np.concatenate(
        [network.two_way, *(network.two_way[s] for s in (segment, segment[last]))]
    )
    two_way[len(network.ends) :] |= km[len(network.ends) :] < 1e-9  # a place at a junction
    origin, destination = np.vstack([ends, ends[two_way, ::-1]]).T
    return Graph(xy_km, origin, destination, np.append(km, km[two_way]))
