"""Distances on what a city keeps of its streets. Places that are off them use the detour."""

import heapq
from dataclasses import dataclass

import numpy as np

from accesseq.city import City
from accesseq.model.rides import Hops
from accesseq.model.straight import StraightLines, in_batches, relax, straight, walk_on
from accesseq.model.trips import NEVER_MIN
from accesseq.streets.distances import Streets
from accesseq.support.arrays import Bools, Floats, Floats32, Ints
from accesseq.support.graphs import Adjacency
from accesseq.support.jit import kernel, subkernel

# Two tiles are "joined only by a far bridge" if the road exceeds the grid by more than this.
_FAR_TILES, _FAR_KM = 2.5, 1.5
_NO_WAY_MIN = 1e6  # finite during the search, whose bounds take differences


@dataclass(frozen=True)
class OnStreets:
    city: City
    streets: Streets

    def fill_minutes(
        self, origins_km: Floats, places_km: Floats, walk_kmh: float, ride: Hops, out: Floats32
    ) -> None:
        walks, pace, stops_km = self.streets.walks, 60 / walk_kmh, self.city.stop_xy_km
        # The nodes: points on the streets, each stop to board at, each place, each stop
        # to alight at.
        points, stops = len(walks.xy_km), len(stops_km)
        ends_km = np.vstack([stops_km, places_km])
        end, alighted = points + np.arange(len(ends_km)), points + len(ends_km) + np.arange(stops)
        end_point, start_point = walks.find(ends_km), walks.find(origins_km)
        end_min, start_min = pace * walks.legs_km(end_point), pace * walks.legs_km(start_point)
        on = np.isfinite(end_min)
        leaves = np.flatnonzero(on[:stops])
        same = np.flatnonzero(on[stops:] & np.isin(end_point[stops:], end_point[:stops]))
        stop_at = np.full(points, -1)
        stop_at[end_point[leaves]] = leaves
        hops = Hops(alighted[:0], alighted[:0], end_min[:0])
        for more in (
            (walks.origin, walks.destination, pace * walks.km),
            (walks.destination, walks.origin, pace * walks.km),
            (end_point[on], end[on], end_min[on]),
            (end[ride.origin], alighted[ride.destination], ride.minutes),
            (alighted[leaves], end_point[leaves], end_min[leaves]),
            # Stops in one spot are one place: no leg lies between them.
            (alighted, end[:stops], np.zeros(stops)),
            (end[leaves], end[stop_at[end_point[leaves]]], np.zeros(len(leaves))),
            (end[stop_at[end_point[leaves]]], end[leaves], np.zeros(len(leaves))),
            (end[stop_at[end_point[stops + same]]], end[stops + same], np.zeros(len(same))),
        ):
            hops = hops.joined(Hops(*more))
        graph = Adjacency.of(points + len(ends_km) + stops, *hops)
        ends, origins = (km * pace * self.city.detour for km in (ends_km, origins_km))

        def solve(batch: Ints) -> None:
            at = np.full((len(graph.starts) - 1, len(batch)), np.inf)
            lanes, direct = (
                np.flatnonzero(np.isfinite(start_min[batch])),
                straight(ends, origins[batch]),
            )
            at[start_point[batch[lanes]], lanes] = start_min[batch[lanes]]
            by_street = on[:, None] & np.isfinite(start_min[batch])
            by_street &= end_point[:, None] != start_point[batch]
            at[end] = np.where(by_street, np.inf, direct)
            changed = np.flatnonzero(np.isfinite(at).any(axis=1))
            while len(changed):
                _spread(graph, at, changed)
                cut_off = np.isinf(at[end])  # as a bank is whose only line was dropped
                at[end] = np.where(cut_off, _NO_WAY_MIN, at[end])
                walked = _walk_off_street(at, alighted, end, ends, on)
                changed = end[cut_off.any(axis=1) | walked]
            out[batch] = np.where(at[end[stops:]] < _NO_WAY_MIN, at[end[stops:]], NEVER_MIN).T

        in_batches(solve, origins_km, self.city.tile_km)

    def drive_km(self, entries_km: Floats, hubs_km: Floats) -> Floats:
        if len(entries_km) < len(hubs_km):  # search from the fewer
            return np.ascontiguousarray(self.drive_km(hubs_km, entries_km).T)
        drives = self.streets.drives
        entry, hub = drives.find(entries_km), drives.find(hubs_km)
        km = drives.legs_km(entry)[:, None] + drives.legs_km(hub)
        off, on = np.isinf(km), np.flatnonzero(np.isfinite(drives.legs_km(hub)))
        graphs = self._both_ways()

        def solve(batch: Ints) -> None:
            for graph in graphs:
                at = np.full((len(drives.xy_km), len(batch)), np.inf)
                at[hub[on[batch]], np.arange(len(batch))] = 0.0
                _spread(graph, at, np.unique(hub[on[batch]]))
                km[:, on[batch]] += at[entry] / 2

        in_batches(solve, hubs_km[on], self.city.tile_km)
        return np.where(off, StraightLines(self.city).drive_km(entries_km, hubs_km), km)

    def loops(self, tiles: Ints, cells_km: Floats, sides_km: Floats) -> tuple[Floats, Bools]:
        drives, side_km = self.streets.drives, self.city.tile_km
        far_km = max(_FAR_KM, _FAR_TILES * side_km)
        held, rows = tiles >= 0, np.arange(len(tiles))[:, None]
        place = drives.find(self.city.tile_xy_km)[tiles]
        onward = _next_held(held)
        grid_km = np.abs(cells_km - cells_km[rows, onward]).sum(axis=2) * held
        # A bus that enters on the wrong bank would have to jump the river.
        apart_km = np.abs(sides_km[:, :, None] - cells_km[:, None]).sum(axis=3)  # [W, 2, K]
        apart_km = np.where(held[:, None], apart_km, np.inf)
        entry = drives.find(sides_km.reshape(-1, 2)).reshape(-1, 2)
        a = np.hstack([np.where(held, place, -1), entry])
        b = np.hstack([place[rows, onward], place[rows, apart_km.argmin(axis=2)]])
        grid_km = np.hstack([grid_km, apart_km.min(axis=2)])
        road_km = self._between(a, b, grid_km, far_km)
        joined = road_km <= grid_km + far_km
        stretch = road_km[:, :-2].sum(axis=1) / grid_km[:, :-2].sum(axis=1).clip(1e-9)
        # An entry with no road near it lies in the water, unless the extract ends here.
        on_roads = np.asarray((np.isfinite(drives.legs_km(place)) | ~held).all(axis=1))
        usable = joined[:, -2:] & (np.isfinite(drives.legs_km(entry)) | ~on_roads[:, None])
        whole = np.asarray(joined[:, :-2].all(axis=1))
        return np.where(whole, stretch.clip(1), 1.0), usable & whole[:, None]

    def routes(self, entries_km: Floats, hubs_km: Floats) -> list[Floats]:
        roads, drives = self.streets.roads, self.streets.drives
        graph = Adjacency.of(len(roads.xy_km), roads.origin, roads.destination, roads.km)
        routes = StraightLines(self.city).routes(entries_km, hubs_km)
        pairs = zip(drives.find(hubs_km).tolist(), drives.find(entries_km).tolist(), strict=True)
        for number, (hub, entry) in enumerate(pairs):
            if min(hub, entry) >= 0 and max(hub, entry) < len(roads.xy_km):
                between_km = roads.xy_km[_way_back(graph, hub, entry)]
                routes[number] = np.vstack([entries_km[number], between_km, hubs_km[number]])
        return routes

    def _both_ways(self) -> list[Adjacency]:
        drives = self.streets.drives
        ends = (drives.origin, drives.destination)
        return [Adjacency.of(len(drives.xy_km), *pair, drives.km) for pair in (ends, ends[::-1])]

    def _between(self, a: Ints, b: Ints, grid_km: Floats, far_km: float) -> Floats:
        """The mean of the two drives between places; the grid's length if either is
        off the roads."""
        drives, km = self.streets.drives, grid_km.copy()
        on = np.isfinite(drives.legs_km(a) + drives.legs_km(b))
        size = len(drives.xy_km)
        pairs, row = np.unique(
            (np.minimum(a, b) * size + np.maximum(a, b))[on], return_inverse=True
        )
        limit_km = np.zeros(len(pairs))
        limit_km[row] = 2 * (grid_km[on] + far_km)
        first, second = np.divmod(pairs, size)
        km[on] = np.mean([_pair_km(g, first, second, limit_km) for g in self._both_ways()], 0)[row]
        return km


def _walk_off_street(at: Floats, alighted: Ints, end: Ints, ends: Floats, on: Bools) -> Bools:
    """Straight walks after a ride, where either end is off the streets. Returns the
    ends improved."""
    improved = np.zeros(len(end), bool)
    if on.all():
        return improved
    reached = np.asarray(np.isfinite(at[alighted]).all(axis=1))
    for from_on, to in ((False, np.arange(len(end))), (True, np.flatnonzero(~on))):
        stops = np.flatnonzero(reached & (on[: len(alighted)] == from_on))
        if len(stops) and len(to):
            at_end, better = at[end[to]], np.zeros(len(to), bool)
            walk_on(ends[stops], at[alighted[stops]], reached[stops], ends[to], at_end, better)
            at[end[to]] = at_end
            improved[to] |= better
    return improved


def _next_held(held: Bools) -> Ints:
    """[W, K] for each cell, the next in the loop that holds a tile."""
    size = held.shape[1]
    places = np.where(np.tile(held, 2), np.arange(2 * size), 2 * size)
    later = np.minimum.accumulate(places[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(later[:, 1 : size + 1] % size)


@kernel
def _spread(graph: Adjacency, at: Floats, changed: Ints) -> None:
    """Relax `at` [N, lanes] until it holds, in roughly Dijkstra's order for all lanes at once."""
    waiting = np.zeros(len(at), np.bool_)
    for node in changed:
        waiting[node] = True
    heap = [(0.0, node) for node in changed]
    while heap:
        node = heapq.heappop(heap)[1]
        waiting[node] = False
        for edge in range(graph.starts[node], graph.starts[node + 1]):
            onward = graph.destination[edge]
            if relax(at, node, at, onward, graph.length[edge]) and not waiting[onward]:
                total = 0.0
                for lane in range(at.shape[1]):
                    total += at[onward, lane] if at[onward, lane] < np.inf else 0.0
                waiting[onward] = True
                heapq.heappush(heap, (total, onward))


@subkernel
def _search(
    graph: Adjacency, source: int, targets: Ints, limit: float, km: Floats, came_from: Ints
) -> list[int]:
    """Dijkstra until all targets are settled, or as far as `limit`. Returns the nodes touched."""
    heap, touched, km[source], came_from[source] = [(0.0, source)], [source], 0.0, -1
    waiting_for = 0
    while heap:
        here_km, node = heapq.heappop(heap)
        while waiting_for < len(targets) and km[targets[waiting_for]] <= here_km:
            waiting_for += 1
        if waiting_for == len(targets):
            break
        for edge in range(graph.starts[node], graph.starts[node + 1] * (here_km <= km[node])):
            onward, onward_km = graph.destination[edge], here_km + graph.length[edge]
            if onward_km < min(km[onward], limit):
                km[onward], came_from[onward] = onward_km, node
                touched.append(onward)
                heapq.heappush(heap, (onward_km, onward))
    return touched


@kernel
def _pair_km(graph: Adjacency, a: Ints, b: Ints, limit_km: Floats) -> Floats:
    """From each of `a`, which is sorted, to its `b`; infinite beyond the limit."""
    km, came_from = np.full(len(graph.starts), np.inf), np.empty(len(graph.starts), np.int64)
    found, start = np.empty(len(a)), 0
    for end in range(1, len(a) + 1):
        if end == len(a) or a[end] != a[start]:
            limit = 0.0
            for pair in range(start, end):
                limit = max(limit, limit_km[pair])
            touched = _search(graph, a[start], b[start:end], limit, km, came_from)
            for pair in range(start, end):
                found[pair] = km[b[pair]]
            start = end
            for node in touched:
                km[node] = np.inf
    return found


@kernel
def _way_back(graph: Adjacency, source: int, target: int) -> Ints:
    """The nodes from the target back to the source; none if no way is known."""
    km, came_from = np.full(len(graph.starts), np.inf), np.empty(len(graph.starts), np.int64)
    _search(graph, source, np.full(1, target), np.inf, km, came_from)
    nodes, node = [], target if km[target] < np.inf else -1
    while node >= 0:
        nodes.append(node)
        node = came_from[node]
    return np.array(nodes, np.int64)
