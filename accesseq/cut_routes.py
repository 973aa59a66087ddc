"""What becomes of today's riders of the routes that a plan cuts."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from accesseq.inputs.route_riders import minutes_by, trip_shares
from accesseq.model.allocation import Allocation
from accesseq.model.needed import needed_buses, solved_alone, strain_of
from accesseq.model.prepared import PreparedCity
from accesseq.model.trips import NEVER_MIN, OUT, Equilibrium, links, site_of
from accesseq.planning.planner import Plan
from accesseq.result import Result, RouteRiders
from accesseq.support.arrays import Bools, Floats32

_AS_GOOD_MIN = 5.0  # a bus that takes no more than this longer than today's will do
_LEAST_PER_H, _MOST_PER_BUS_H = 1e-3, 100.0  # the riders that one zone is tried with
_HALVINGS = 12


def with_route_riders(result: Result, plan: Plan, displaced: Mapping[str, float]) -> Result:
    """`displaced` are the riders an hour of the cut routes that have a count."""
    cut = [route for route, factor in result.routes.items() if factor < 1]
    if not cut:
        return result
    city, now, served = plan.problem, plan.equilibrium, plan.problem.allocation(plan.buses)
    uncounted, size = tuple(route for route in cut if route not in displaced), len(result.tiles)
    counts = {route: per_h / (1 - result.routes[route]) for route, per_h in displaced.items()}
    riders, nobody = RouteRiders(counts, uncounted), np.zeros((size, size), np.float32)
    counted = city.arrays.counted_per_h if displaced else nobody
    limited = [one for one in served.each() if strain_of(city, one, now) != 0]
    if not (displaced or limited):
        return replace(result, route_riders=riders)

    walk_min = minutes_by(result.city, result.settings, ())
    if uncounted and len(limited) == len(served.rows):
        trips = trip_shares(result.city, result.settings, uncounted, walk_min)
        room = trips * _carried(city, served, now, counted, trips, np.inf)
        riders = riders._replace(room_per_h=float(room.sum()))
    if not displaced:
        return replace(result, route_riders=riders)

    carried = counted * _carried(city, served, now, nobody, counted, 1.0)
    bus_min, today_min = (
        own.arrays.minutes[OUT, :size, :size] for own in (city, city.today or city)
    )
    has_bus = (bus_min <= today_min + _AS_GOOD_MIN) & (bus_min < walk_min * (1 - 1e-4))
    left = ((counted - carried) * ~has_bus).sum(axis=1, dtype=np.float64)
    is_strained = any(strain_of(city, one, now) > 1 for one in limited)
    needed = needed_buses(city, served, now) if is_strained else None
    riders = riders._replace(
        displaced_per_h=sum(displaced.values()),
        carried_per_h=float(carried.sum(dtype=np.float64)),
        by_bus_per_h=float(((counted - carried) * has_bus).sum(dtype=np.float64)),
        left_per_h=float(left.sum()),
        buses_needed=None if needed is None else int(needed.sum()),
    )
    return replace(result, route_riders=riders, tiles=result.tiles.assign(riders_left_per_h=left))


def _carried(
    city: PreparedCity,
    served: Allocation,
    now: Equilibrium,
    others: Floats32,
    trips: Floats32,
    most: float,
) -> Floats32:
    """[M, M] how many times each of the `trips` the zones carry within the standards, up to `most`.

    Each zone is tried alone, with the counted trips `others` besides.
    """
    times, offered = np.full(trips.shape, np.nan, np.float32), others.copy()
    city = city.with_counted(offered)
    for one in served.each():
        tiles = one.zones.tiles.row(one.rows[0])
        tiles = tiles[tiles >= 0]
        if not (per_h := float(trips[tiles].sum() + trips[:, tiles].sum())):
            continue
        low, high = (
            _LEAST_PER_H / per_h,
            most if most < np.inf else _MOST_PER_BUS_H * one.buses[0] / per_h,
        )
        tried, kept, then = high, 0.0, now
        for _ in range(_HALVINGS):
            offered[tiles] = others[tiles] + tried * trips[tiles]
            offered[:, tiles] = others[:, tiles] + tried * trips[:, tiles]
            trial = solved_alone(city, one, now)
            if strain_of(city, one, trial) <= 1 + 1e-3:  # solving again moves it a little
                low, kept, then = tried, tried, trial
            else:
                high = tried
            if low >= high:
                break
            tried = float(np.sqrt(low * high))
        rides = _rides_in(city, one, then)
        times[rides] = np.fmin(times[rides], kept)  # a trip may need two zones
    return np.nan_to_num(times)


def _rides_in(city: PreparedCity, one: Allocation, now: Equilibrium) -> Bools:
    """[M, M] whether the fastest way uses this zone's buses."""
    arrays, site = city.arrays, site_of(one.zones, one.rows[0])
    link, tiles = links(arrays, now, site), site.tiles[site.tiles >= 0]
    by_drt_min = link.beyond_min[:, None] + now.drt_min[tiles, None]  # [2, K, M]
    if (delay_min := now.delay_min[tiles[0]]) < NEVER_MIN:
        ends = np.append(tiles, site.connections)
        direct_min = delay_min + arrays.min_per_km * arrays.van_km[np.ix_(tiles, ends)]
        by_drt_min[:, :, ends] = np.minimum(by_drt_min[:, :, ends], direct_min)
    leaving, arriving = by_drt_min < link.without_min[:, site.tiles >= 0].clip(max=NEVER_MIN / 2)
    rides = np.zeros((len(now.zone),) * 2, bool)
    rides[tiles] = leaving
    rides[:, tiles] |= arriving.T
    return rides
