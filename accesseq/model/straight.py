"""Distances for a city without streets: straight lines, times its detour.

Many origins are relaxed together, one per vector lane. Rides and short walks settle most times;
a pass over all other walks then makes them exact, and is cheap because few can still help.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from accesseq.city import City
from accesseq.model.rides import Hops
from accesseq.support.arrays import Bools, Floats, Floats32, Ints
from accesseq.support.graphs import Adjacency
from accesseq.support.jit import in_threads, inlined, kernel, subkernel

_LANES = 32
_NEAR_STOPS = 24
_NEGLIGIBLE_MIN = 1e-9


@dataclass(frozen=True)
class StraightLines:
    city: City

    def fill_minutes(
        self, origins_km: Floats, places_km: Floats, walk_kmh: float, ride: Hops, out: Floats32
    ) -> None:
        # In these units a straight line's length is its walking time.
        pace = self.city.detour * 60 / walk_kmh
        origins, places, stops = (km * pace for km in (origins_km, places_km, self.city.stop_xy_km))
        hops = Adjacency.of(len(stops), *ride.joined(_short_walks(stops)))

        def solve(batch: Ints) -> None:
            out[batch] = _from_origins(origins[batch], places, stops, *hops).T

        in_batches(solve, origins_km, self.city.tile_km)

    def drive_km(self, entries_km: Floats, hubs_km: Floats) -> Floats:
        return straight(entries_km, hubs_km) * self.city.detour

    def loops(self, tiles: Ints, cells_km: Floats, sides_km: Floats) -> tuple[Floats, Bools]:
        return np.ones(len(tiles)), np.ones((len(tiles), 2), bool)  # Eq. 2 assumes a grid already

    def routes(self, entries_km: Floats, hubs_km: Floats) -> list[Floats]:
        return list(np.stack([entries_km, hubs_km], axis=1))


def in_batches(solve: Callable[[Ints], None], origins_km: Floats, tile_km: float) -> None:
    """Origins that lie together have similar times, which lets whole batches skip a walk."""
    together = np.lexsort((origins_km[:, 1], np.floor(origins_km[:, 0] / (6 * tile_km))))
    in_threads(lambda part: solve(together[part]), len(together), _LANES)


def _short_walks(stops: Floats) -> Hops:
    """Walks to the nearest stops. They only hasten the search, so small networks go without."""
    if len(stops) < 500:
        return Hops(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))

    from scipy.spatial import KDTree

    minutes, near = KDTree(stops).query(stops, _NEAR_STOPS)
    origin = np.repeat(np.arange(len(stops)), _NEAR_STOPS)
    return Hops(origin, np.ravel(near).astype(np.int64), np.ravel(minutes))


@kernel
def _from_origins(
    origins: Floats, places: Floats, stops: Floats, starts: Ints, destination: Ints, hop_min: Floats
) -> Floats:
    """[P, lanes] minutes from each origin to each place."""
    at_stop = straight(stops, origins)
    to_hop = np.ones(len(stops), np.bool_)
    to_walk = np.zeros(len(stops), np.bool_)
    ridden_to = np.zeros(len(stops), np.bool_)
    while to_hop.any():
        while to_hop.any():
            for a in _roughly_ordered(at_stop[:, len(origins) // 2]):
                if to_hop[a]:
                    to_hop[a] = False
                    for hop in range(starts[a], starts[a + 1]):
                        b = destination[hop]
                        if relax(at_stop, a, at_stop, b, hop_min[hop]):
                            to_hop[b] = to_walk[b] = ridden_to[b] = True
        walk_on(stops, at_stop, to_walk, stops, at_stop, to_hop)
        to_walk[:] = False  # two walks in a row never beat one
    at_place = straight(places, origins)
    walk_on(stops, at_stop, ridden_to, places, at_place, np.zeros(len(places), np.bool_))
    return at_place


@subkernel
def _roughly_ordered(minutes: Floats) -> Ints:
    """By a counting sort, for about Dijkstra's order. An exact sort takes long to compile."""
    count, latest = len(minutes), 1e-9
    for own in minutes:
        latest = max(latest, own)
    starts, order = np.zeros(count + 2, np.int64), np.empty(count, np.int64)
    for own in minutes:
        starts[int(own / latest * count) + 1] += 1
    for step in range(count + 1):
        starts[step + 1] += starts[step]
    for stop, own in enumerate(minutes):
        step = int(own / latest * count)
        order[starts[step]], starts[step] = stop, starts[step] + 1
    return order


@kernel
def straight(ends: Floats, origins: Floats) -> Floats:
    minutes = np.empty((len(ends), len(origins)))
    for end in range(len(ends)):
        for lane in range(len(origins)):
            dx, dy = ends[end, 0] - origins[lane, 0], ends[end, 1] - origins[lane, 1]
            minutes[end, lane] = np.sqrt(dx * dx + dy * dy)
    return minutes


@kernel
def walk_on(
    stops: Floats, at_stop: Floats, chosen: Bools, ends: Floats, at_end: Floats, improved: Bools
) -> None:
    """Walk from each chosen stop to every end that some origin might reach sooner that way."""
    # Bounds over the lanes are tighter once each origin's general remoteness is taken out.
    lanes = at_stop.shape[1]
    remoteness, latest = np.zeros(lanes), np.full(len(ends), -np.inf)
    for a in range(len(stops)):
        for lane in range(lanes):
            remoteness[lane] += at_stop[a, lane] / len(stops)
    for b in range(len(ends)):
        for lane in range(lanes):
            latest[b] = max(latest[b], at_end[b, lane] - remoteness[lane])
    x, y, might_help = ends[:, 0].copy(), ends[:, 1].copy(), np.empty(len(ends), np.bool_)
    for a in range(len(stops)):
        if not chosen[a]:
            continue
        earliest, from_x, from_y = np.inf, stops[a, 0], stops[a, 1]
        for lane in range(lanes):
            earliest = min(earliest, at_stop[a, lane] - remoteness[lane])
        for b in range(len(ends)):  # apart from the next loop, so that it vectorises
            slack = latest[b] - earliest
            might_help[b] = (x[b] - from_x) ** 2 + (y[b] - from_y) ** 2 < slack * abs(slack)
        for b in range(len(ends)):
            if might_help[b]:
                minutes = np.sqrt((x[b] - from_x) ** 2 + (y[b] - from_y) ** 2)
                if relax(at_stop, a, at_end, b, minutes):
                    improved[b], latest[b] = True, -np.inf
                    for lane in range(lanes):
                        latest[b] = max(latest[b], at_end[b, lane] - remoteness[lane])


@inlined
def relax(source: Floats, a: int, target: Floats, b: int, minutes: float) -> bool:
    faster = 0
    for lane in range(source.shape[1]):
        faster += source[a, lane] + minutes < target[b, lane] - _NEGLIGIBLE_MIN
    if faster:
        for lane in range(source.shape[1]):
            target[b, lane] = min(target[b, lane], source[a, lane] + minutes)
    return faster > 0
