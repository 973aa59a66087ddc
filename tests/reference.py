"""The model of docs/model.md, slowly and plainly. It imports nothing from accesseq."""

import math
from collections import defaultdict
from functools import cache
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import shapely


def wait_minutes(headway, waits):
    return min(headway / 2, 5 + headway / 6) if waits == "timed" else headway / 2


def ride_minutes(lines, waits="random"):
    """By (stop, stop): the wait and the ride, on the first of the lines worth taking."""
    options = defaultdict(list)
    for _, line in lines.groupby("line"):
        rows = line.to_dict("records")
        shortest = {}  # a vehicle counts once towards a pair
        for place, start in enumerate(rows):
            for end in rows[place + 1 :] if start["board"] else []:
                pair, ride = (
                    (start["stop_id"], end["stop_id"]),
                    end["arrival_min"] - start["departure_min"],
                )
                if (
                    end["alight"]
                    and pair[0] != pair[1]
                    and ride < shortest.get(pair, (math.inf,))[0]
                ):
                    shortest[pair] = (ride, 1 / start["headway_min"])
        for pair, option in shortest.items():
            options[pair].append(option)
    return {
        pair: min(
            wait_minutes(1 / sum(f for _, f in taken), waits)
            + sum(ride * f for ride, f in taken) / sum(f for _, f in taken)
            for taken in (sorted(found)[:count] for count in range(1, len(found) + 1))
        )
        for pair, found in options.items()
    }


class StraightLines:
    tolerance = 1e-6

    def __init__(self, detour):
        self.detour = detour

    def walk_km(self, a, b):
        return self.detour * math.dist(a, b)

    drive_km = walk_km

    def stretch(self, points):
        return 1.0

    def can_enter(self, entry, points):
        return True


class OnStreets:
    """`foot` and `bus` are networkx graphs whose nodes are points. Places join at the nearest."""

    tolerance = 2e-3

    def __init__(self, foot, bus, tile_km):
        self.graphs, self.far_km = {"foot": foot, "bus": bus}, max(1.5, 2.5 * tile_km)
        self.joined, self.lengths = cache(self.joined), cache(self.lengths)

    def joined(self, mode, point):
        return min(self.graphs[mode], key=lambda node: math.dist(node, point))

    def lengths(self, mode, node):
        return nx.single_source_dijkstra_path_length(
            self.graphs[mode], node, weight=lambda a, b, _: math.dist(a, b)
        )

    def between(self, mode, a, b):
        a, b = self.joined(mode, tuple(a)), self.joined(mode, tuple(b))
        return (self.lengths(mode, a).get(b, math.inf) + self.lengths(mode, b).get(a, math.inf)) / 2

    def with_legs(self, mode, a, b):
        legs = sum(math.dist(point, self.joined(mode, tuple(point))) for point in (a, b))
        return self.between(mode, a, b) + legs

    def walk_km(self, a, b):
        return self.with_legs("foot", a, b) if math.dist(a, b) else 0.0

    def drive_km(self, a, b):
        return self.with_legs("bus", a, b)

    def hop(self, a, b):
        return self.between("bus", a, b), abs(a[0] - b[0]) + abs(a[1] - b[1])

    def stretch(self, points):
        hops = np.array([self.hop(a, b) for a, b in pairwise([*points, points[0]])])
        assert (hops[:, 0] <= hops[:, 1] + self.far_km).all(), "the area straddles a barrier"
        return max(1.0, hops[:, 0].sum() / max(hops[:, 1].sum(), 1e-9))

    def can_enter(self, entry, points):
        road_km, grid_km = min(
            (self.hop(entry, p) for p in points), key=lambda hop: round(hop[1], 6)
        )
        return road_km <= grid_km + self.far_km


class Reference:
    """Tiles are numbered; stops go by their ids."""

    def __init__(self, city, settings, ways=None):
        self.city, self.settings = city, settings
        self.connections = {}  # by area; `service` finds those of a result
        self.counted = 0  # or [tiles, tiles] further trips, whose ends are fixed
        self.ways = ways or StraightLines(city.detour)
        self.people = city.tiles["population"].to_numpy()
        self.sigma = city.tiles["opportunities"].to_numpy()
        self.size = len(self.people)
        self.at = dict(enumerate(zip(city.tiles["x_km"], city.tiles["y_km"], strict=True)))
        self.at |= {stop.stop_id: (stop.x_km, stop.y_km) for stop in city.stops.itertuples()}
        graph = nx.DiGraph()
        for a, b in combinations(self.at, 2):
            minutes = 60 * self.ways.walk_km(self.at[a], self.at[b]) / settings.walk_kmh
            graph.add_weighted_edges_from([(a, b, minutes), (b, a, minutes)])
        for (a, b), minutes in ride_minutes(city.lines, settings.waits).items():
            graph[a][b]["weight"] = min(minutes, graph[a][b]["weight"])
        nodes = list(self.at)
        self.index = {node: number for number, node in enumerate(nodes)}
        self.shortest = nx.floyd_warshall_numpy(graph, nodes)

    def route(self, x_km, y_km, orientation, size, hub=""):
        """An area's hub, its distance, and the tile (or None) in each cell in visiting order."""
        side, length = self.city.tile_km, size // 2
        across, up = (length, 2) if orientation == "ew" else (2, length)
        cells = [(x_km + i * side, y_km + j * side) for i in range(across) for j in range(up)]
        middle = np.mean(cells, axis=0)
        half = np.array([1, 0] if orientation == "ew" else [0, 1]) * length * side / 2
        inside = np.flatnonzero(self.city.tiles.get("inside", np.ones(self.size)))

        def angle(point):
            return math.atan2(*(point - middle)[::-1])

        def tiles_from(entry):
            ordered = sorted(cells, key=lambda cell: (angle(cell) - angle(entry)) % (2 * math.pi))
            return [
                next((i for i in inside if math.dist(self.at[i], cell) < side / 10), None)
                for cell in ordered
            ]

        held = [self.at[tile] for tile in tiles_from(middle - half) if tile is not None]
        hubs = [hub] if hub else self.city.stops["stop_id"][self.city.stops["hub"]]
        distance, entry, hub = min(
            (
                (self.ways.drive_km(entry, self.at[hub]), entry, hub)
                for entry in (middle - half, middle + half)
                for hub in hubs
                if self.ways.can_enter(entry, held)
            ),
            key=lambda option: round(option[0], 8),
        )
        return hub, distance, tiles_from(entry)

    def route_of(self, area):
        return self.route(area.x_km, area.y_km, area.orientation, area.cells, area.hub)

    @cache  # noqa: B019
    def van_minutes(self):
        """R between all places, in the order of `index`."""
        places, least = list(self.at.values()), self.city.detour * self.city.tile_km / 2
        km = [[max(self.ways.drive_km(a, b), least) for b in places] for a in places]
        return 60 * np.array(km) / self.settings.drt.speed_kmh

    def trip_minutes(self, area_of, hub_of, drt_min, delay_min):
        """T, and whether each trip starts by DRT and ends by DRT. Arguments are dicts by tile."""
        tiles = np.arange(self.size)
        hubs = np.array([self.index[hub_of.get(i, i)] for i in tiles])
        t = np.array([drt_min.get(i, np.inf) for i in tiles])
        area = np.array([area_of.get(i, -1) for i in tiles])
        d = self.shortest
        ways = np.array(
            [
                d[np.ix_(tiles, tiles)],
                t[:, None] + d[np.ix_(hubs, tiles)],
                d[np.ix_(tiles, hubs)] + t[None, :],
                t[:, None] + d[np.ix_(hubs, hubs)] + t[None, :],
            ]
        )
        ways[1:, area[:, None] == area[None, :]] = np.inf
        if delay_min:  # within a door-to-door zone, one van takes a trip all the way
            y = np.array([delay_min.get(i, np.inf) for i in tiles])
            by_van = y[:, None] + self.van_minutes()[np.ix_(tiles, tiles)]
            ways[3] = np.where(area[:, None] == area[None, :], by_van, ways[3])
        connected = np.full((self.size, self.size), np.inf)  # by the vans of the origin's zone
        for i in delay_min:
            for c in self.connections.get(area_of[i], ()):
                connected[i, c] = delay_min[i] + self.van_minutes()[i, c]
        ways = np.concatenate([ways, [connected, connected.T]])
        self.best_way = best = ways.argmin(axis=0)
        minutes = ways.min(axis=0)
        np.fill_diagonal(minutes, np.inf)
        return minutes, np.isin(best, (1, 3)), np.isin(best, (2, 3))

    def accessibility(self, minutes):
        if self.settings.accessibility.kind == "within":
            return self.reach(minutes)
        return (self.sigma / (minutes / 60)).sum(axis=1)

    def reach(self, minutes):
        limit, ramp = self.settings.accessibility.minutes, self.settings.accessibility.ramp_min
        weight = np.clip((limit + ramp / 2 - minutes) / ramp, 0, 1) if ramp else minutes <= limit
        return weight @ self.sigma + self.sigma

    def trips(self, minutes):
        demand = self.settings.demand
        weight = self.sigma * np.exp(-demand.beta_per_min * np.nan_to_num(minutes, posinf=0))
        np.fill_diagonal(weight, 0)
        made = demand.trip_rate * demand.transit_share * self.people
        return made[:, None] * weight / weight.sum(axis=1, keepdims=True) + self.counted

    def riders(self, tile, minutes, area_of, hub_of, drt_min, delay_min):
        """R_k(t), all else fixed."""
        times, first_mile, last_mile = self.trip_minutes(
            area_of, hub_of, drt_min | {tile: minutes}, delay_min
        )
        trips = self.trips(times)
        return trips[tile] @ first_mile[tile] + trips[:, tile] @ last_mile[:, tile]

    def door_times(self, tiles, hub, delay):
        """What a door-to-door zone adds to `drt_min` and to `delay_min`."""
        drives = self.van_minutes()
        to_hub = {tile: delay + drives[tile, self.index[hub]] for tile in tiles} if hub else {}
        return to_hub, dict.fromkeys(tiles, delay)

    def door_rides(self, tiles, hub, delay, area_of, hub_of, drt_min, delay_min):
        """[places, places] a door-to-door zone's rides an hour at a delay, all else fixed."""
        to_hub, delays = self.door_times(tiles, hub, delay)
        state = (area_of, hub_of, drt_min | to_hub, delay_min | delays)
        minutes, first_mile, last_mile = self.trip_minutes(*state)
        trips, rides = self.trips(minutes), np.zeros((len(self.at),) * 2)
        inside = np.isin(np.arange(self.size), tiles)
        rides[np.ix_(tiles, tiles)] = (trips * first_mile)[np.ix_(tiles, tiles)]
        for c in self.connections.get(area_of[tiles[0]], ()):
            rides[tiles, c] = (trips * (self.best_way == 4))[tiles, c]
            rides[c, tiles] = (trips * (self.best_way == 5))[c, tiles]
        if hub:
            rides[tiles, self.index[hub]] = (trips * first_mile)[np.ix_(inside, ~inside)].sum(
                axis=1
            )
            rides[self.index[hub], tiles] = (trips * last_mile)[np.ix_(~inside, inside)].sum(axis=0)
        return rides

    def van_formula(self, rides, vans):
        """The load, the wait and the delay."""
        drives, total, stop = self.van_minutes(), rides.sum(), self.settings.drt.stop_s / 60
        if not total:
            return 0, 0, 0
        apart = rides.sum(axis=0) @ drives @ rides.sum(axis=1) / total**2
        approach = apart / vans**0.4
        job = (rides * drives).sum() / total + approach + 2 * stop
        load = total * job / (60 * vans)
        wait = approach + 0.8 * job * load**1.5 / vans**0.4
        return load, wait, wait + stop + 0.15 * job * load**2

    def confirm_door(self, area, service):
        """Its delay reproduces itself to 0.1 minutes, and no much longer one does."""
        tiles = sorted(tile for tile, own in service[0].items() if own == area.area)
        delay = area.delay_min if area.drt_trips_per_h else 0.0

        def at(minutes):
            rides = self.door_rides(tiles, area.stop_id, minutes, *service)
            return rides.sum(), *self.van_formula(rides, area.buses)

        assert all(at(delay + more)[3] < delay + more + 0.1 for more in (1, 3, 10))
        if delay:
            near = np.array([at(delay + step) for step in (-0.1, -0.05, 0, 0.05, 0.1)])
            near = near if near[:, 0].all() else np.vstack([near, 0 * near[:1]])
            stated = np.array([area.drt_trips_per_h, area.load, area.wait_min, delay])
            slack = 0.005 * stated + [0, 0, 0.1, 0.1]
            assert (near.min(axis=0) - slack <= stated).all() and (
                stated <= near.max(axis=0) + slack
            ).all()

    def cycle_minutes(self, distance_km, stops, tiles):
        stretch = self.ways.stretch([self.at[tile] for tile in tiles if tile is not None])
        side, drt, cells = self.city.tile_km * stretch, self.settings.drt, len(tiles)
        length = (
            2 * distance_km + cells * side * stops / (stops + 1) + stops * side / 3 + 4 * side / 3
        )
        return 60 * length / drt.speed_kmh + drt.stop_s / 60 * stops + drt.terminal_min

    def service(self, result):
        """The four dicts by tile that describe a result's DRT, with feeders' hubs found afresh."""
        area_of, hub_of, drt_min, delay_min = {}, {}, result.tiles["drt_min"].dropna().to_dict(), {}
        for area in result.areas.itertuples():
            if area.service == "door":
                hub, tiles = area.stop_id, self.tiles_within(area.outline_km)
                self.connections[area.area] = self.nearest_destinations(tiles, area.serve)
                if area.drt_trips_per_h:
                    to_hub, delays = self.door_times(tiles, hub, area.delay_min)
                    assert np.allclose(
                        [drt_min[tile] for tile in to_hub], [*to_hub.values()], self.ways.tolerance
                    )
                    delay_min |= delays
            else:
                hub, _, tiles = self.route_of(area)
            for tile in set(tiles) - {None}:
                assert tile not in area_of, "served areas overlap"
                area_of[tile], hub_of[tile] = area.area, hub or tile
        return area_of, hub_of, drt_min, delay_min

    def nearest_destinations(self, tiles, named):
        """Of each kind that the settings or the zone name, unless the zone holds one."""
        found = set()
        for kind in {*self.settings.areas.serve, *named.split("; ")} - {""}:
            places = np.flatnonzero(self.city.tiles[f"destination_{kind}"])
            if not set(places) & set(tiles):
                drives = self.van_minutes()[tiles]
                found.add(min(places, key=lambda place: self.people[tiles] @ drives[:, place]))
        return found

    def tiles_within(self, outline):
        shape, inside = shapely.from_wkt(outline), self.city.tiles.get("inside", np.ones(self.size))
        return [
            i for i in range(self.size) if inside[i] and shape.contains(shapely.Point(self.at[i]))
        ]

    def confirm(self, result):
        """Assert that the result is an equilibrium, and that its figures follow from it."""
        service, close = self.service(result), self.ways.tolerance
        drt_min, load = service[2], result.tiles["drt_trips_per_h"].fillna(0)
        for area in result.areas.itertuples():
            if area.service == "door":
                self.confirm_door(area, service)
                continue
            hub, distance_km, tiles = self.route_of(area)
            visits = {tile: place + 1 for place, tile in enumerate(tiles) if tile is not None}
            assert visits == result.tiles["visit_order"][list(visits)].to_dict()
            assert hub == area.stop_id and math.isclose(distance_km, area.access_km, abs_tol=close)
            total = sum(load[tile] for tile in visits)
            assert math.isclose(total, area.drt_trips_per_h, rel_tol=1e-6)
            cycle = self.cycle_minutes(distance_km, total * area.headway_min / 60, tiles)
            assert math.isclose(cycle, area.cycle_min, rel_tol=close)
            assert math.isclose(cycle / area.buses, area.headway_min, rel_tol=close)
            assert all((tile in drt_min) == (total > 0) for tile in visits)
            drive = 60 * distance_km / self.settings.drt.speed_kmh
            for tile in visits if total else ():
                later = sum(load[other] for other in visits if visits[other] > visits[tile])
                t = (
                    area.headway_min / 2
                    + (load[tile] / 2 + later) / total * (cycle - 2 * drive)
                    + drive
                )
                assert math.isclose(t, drt_min[tile], rel_tol=close)
                assert self.riders(tile, t + 0.1, *service) - 0.005 * total <= load[tile]
                assert load[tile] <= self.riders(tile, t - 0.1, *service) + 0.005 * total
        for when, state in (("before", ({}, {}, {}, {})), ("after", service)):
            minutes = self.trip_minutes(*state)[0]
            accessibility, reach = self.accessibility(minutes), self.reach(minutes)
            np.testing.assert_allclose(result.tiles[f"reach_{when}"], reach, rtol=10 * close)
            for column in self.city.tiles.filter(like="destination_"):
                own = np.where(np.eye(self.size), 0, minutes)[:, self.city.tiles[column] > 0]
                stated = result.tiles[f"to_{column.removeprefix('destination_')}_{when}"]
                np.testing.assert_allclose(stated, own.min(axis=1), rtol=10 * close)
            gaps = (1 - accessibility / result.poverty_line).clip(0)
            poverty = np.average(gaps**2, weights=self.people)
            assert math.isclose(getattr(result, when)["poverty"], poverty, rel_tol=100 * close)
            np.testing.assert_allclose(
                result.tiles[f"accessibility_{when}"], accessibility, rtol=close
            )
            mean = np.average(accessibility, weights=self.people)
            atkinson = 1 - 1 / np.average(1 / accessibility, weights=self.people) / mean
            assert math.isclose(
                getattr(result, when)["atkinson"], atkinson, rel_tol=max(1e-4, close)
            )
