"""The lower level: the loads at which Eq. 1-5 and the riders' choices agree (Algorithm 2).

The paper iterates and stops at 5%. That often fails to converge, and a solver that stops early
flatters whichever plan exploits it, so the fixed point itself is solved for.
"""

import numpy as np

from accesseq.errors import AccesseqError
from accesseq.model.demand import GRID_MIN, Riders, riders
from accesseq.model.service import Loop, door_to_hub_min, timetable
from accesseq.model.trips import (
    NEVER_MIN,
    Equilibrium,
    ProblemArrays,
    copied,
    links,
    loop_of,
    retime,
)
from accesseq.support.arrays import Floats, Ints
from accesseq.support.jit import kernel

SETTLED_MIN = 0.01
_MINUTES_ALLOWED, _SHARE_ALLOWED = 0.1, 0.004  # the condition allows 0.1 min and 0.005
_LOAD_TOLERANCE = 1e-5
_FEWEST_STOPS = 1e-9
_FREE_SWEEPS = 12
_UNDAMPED_SWEEPS = 40
_MAX_SWEEPS = 400


class UnsettledError(AccesseqError):
    """The sweeps over the served areas reached no fixed point."""


@kernel
def _excess(
    demand: Riders, loop: Loop, access_min: float, buses: int, stops: float, load: Floats
) -> float:
    """Fill `load` [K] with the riders that a service run for n = `stops` attracts.

    Returns their total over the load that it was run for, less 1. A tile's time depends on those
    visited after it, so the loads follow one by one from the last tile back.
    """
    cycle_min, headway_min, total = timetable(loop, access_min, buses, stops)
    table, end, _ = demand
    later = 0.0
    for k in range(len(load) - 1, -1, -1):
        # In grid points, the tile's time is base + slope * x. Find where that line crosses R_k.
        base = door_to_hub_min(cycle_min, headway_min, access_min, later / total) / GRID_MIN
        load[k] = 0.0
        if base < end[k]:
            slope = (cycle_min - 2 * access_min) / (2 * total * GRID_MIN)
            low = int(base)
            width = end[k] - low
            while width > 1:
                half = width >> 1
                low += half * (base + slope * table[k, low + half] > low + half)
                width -= half
            fall = table[k, low] - table[k, low + 1]
            load[k] = max(table[k, low] - fall * (base - low), 0.0) / (1 + fall * slope)
            later += load[k]
    return later / total - 1


@kernel
def _most_stops(demand: Riders, loop: Loop, access_min: float, buses: int) -> float:
    """A bound on n: the mean rider's time cannot pass the highest threshold, nor X all riders."""
    cycle_min, headway_min, _ = timetable(loop, access_min, buses, 0.0)
    slack_min = demand.end.max() * GRID_MIN - door_to_hub_min(
        cycle_min, headway_min, access_min, 0.5
    )
    if slack_min <= 0:
        return 0.0
    stops = 2 * slack_min / (loop.per_stop_min * (1 + 1 / buses))
    all_riders = demand.trips_per_h[:, int((access_min + headway_min / 2) / GRID_MIN)].sum()
    return float(stops * min(1.0, 1.01 * all_riders / timetable(loop, access_min, buses, stops)[2]))


@kernel
def fixed_point(
    demand: Riders,
    loop: Loop,
    access_min: float,
    buses: int,
    near_stops: float,
    load: Floats,
    drt_min: Floats,
) -> float:
    """Solve one area: fill `load` and `drt_min` [K] and return n, or 0 if nobody rides.

    An area can have several fixed points. This is the busiest, or one close to `near_stops`
    if that is above 0.
    """
    low = high = near_stops if near_stops > 0 else _most_stops(demand, loop, access_min, buses)
    at_low = at_high = -1.0
    if high > _FEWEST_STOPS:
        at_low = at_high = _excess(demand, loop, access_min, buses, high, load)
    while at_high > 0:
        low, at_low, high = high, at_high, high * 1.02
        at_high = _excess(demand, loop, access_min, buses, high, load)
    start = high
    while at_low <= 0 and low > _FEWEST_STOPS:
        high, at_high = low, at_low
        if near_stops > 0 and low > start / 2:
            low *= 0.98
        else:
            low *= 0.75 if low > start / 100 else 0.1
        at_low = _excess(demand, loop, access_min, buses, low, load)
    if at_low <= 0:
        load[:], drt_min[:] = 0.0, NEVER_MIN
        return 0.0

    stops, side = low, 0
    for _ in range(100):  # false position, with the Illinois halving
        stops = (low * at_high - high * at_low) / (at_high - at_low)
        excess = _excess(demand, loop, access_min, buses, stops, load)
        if abs(excess) < _LOAD_TOLERANCE:
            break
        if excess > 0:
            low, at_low, at_high, side = stops, excess, at_high / (2 if side > 0 else 1), 1
        else:
            high, at_high, at_low, side = stops, excess, at_low / (2 if side < 0 else 1), -1
    _fill_times(loop, access_min, buses, stops, load, drt_min)
    return stops


@kernel
def _fill_times(
    loop: Loop, access_min: float, buses: int, stops: float, load: Floats, drt_min: Floats
) -> None:
    """Scale `load` [K] to the service's own X, and fill `drt_min` [K] by Eq. 5."""
    cycle_min, headway_min, total = timetable(loop, access_min, buses, stops)
    scale, later = total / load.sum(), 0.0
    for k in range(len(load) - 1, -1, -1):
        load[k] *= scale
        aboard = (load[k] / 2 + later) / total
        drt_min[k] = door_to_hub_min(cycle_min, headway_min, access_min, aboard)
        later += load[k]


@kernel
def serve(
    arrays: ProblemArrays, equilibrium: Equilibrium, area: int, buses: int, near_stops: float
) -> float:
    """Solve one area, all else fixed. Returns the largest move of a t_k."""
    tiles = arrays.area_tiles[area]
    link = links(arrays, equilibrium, area)
    load, drt_min = np.empty(len(tiles)), np.empty(len(tiles))
    demand, access_min = riders(arrays, equilibrium, area, link, False), arrays.access_min[area]
    stops = fixed_point(demand, loop_of(arrays, area), access_min, buses, near_stops, load, drt_min)
    moved_min = 0.0
    for k, tile in enumerate(tiles):
        if tile >= 0:
            moved_min = max(moved_min, abs(drt_min[k] - equilibrium.drt_min[tile]))
            equilibrium.area[tile] = area
            equilibrium.drt_trips_per_h[tile], equilibrium.cycle_stops[tile] = load[k], stops
    retime(arrays, equilibrium, area, link, drt_min)
    return moved_min


@kernel
def _serve_in_part(
    arrays: ProblemArrays, equilibrium: Equilibrium, area: int, buses: int, share: float
) -> None:
    """Move an area's loads only a `share` of the way to its fixed point. Eq. 1-5 still hold."""
    tiles, loop, access_min = (
        arrays.area_tiles[area],
        loop_of(arrays, area),
        arrays.access_min[area],
    )
    was, was_stops = (
        equilibrium.drt_trips_per_h[tiles] * (tiles >= 0),
        equilibrium.cycle_stops[tiles.max()],
    )
    serve(arrays, equilibrium, area, buses, was_stops)
    stops = equilibrium.cycle_stops[tiles.max()]
    if stops == 0:
        return
    load = was + share * (equilibrium.drt_trips_per_h[tiles] * (tiles >= 0) - was)
    low, high, drt_min = min(stops, was_stops), max(stops, was_stops), np.empty(len(tiles))
    for _ in range(50):
        stops = (low + high) / 2
        too_few = timetable(loop, access_min, buses, stops)[2] < load.sum()
        low, high = (stops, high) if too_few else (low, stops)
    _fill_times(loop, access_min, buses, stops, load, drt_min)
    for k, tile in enumerate(tiles):
        if tile >= 0:
            equilibrium.drt_trips_per_h[tile], equilibrium.cycle_stops[tile] = load[k], stops
    retime(arrays, equilibrium, area, links(arrays, equilibrium, area), drt_min)


@kernel
def _still_holds(arrays: ProblemArrays, equilibrium: Equilibrium, area: int) -> bool:
    """Whether the area's loads, as they stand, meet the equilibrium condition."""
    tiles = arrays.area_tiles[area]
    table = riders(arrays, equilibrium, area, links(arrays, equilibrium, area), False).trips_per_h
    allowed = _SHARE_ALLOWED * equilibrium.drt_trips_per_h[tiles[tiles >= 0]].sum()
    for k, tile in enumerate(tiles):
        if tile < 0:
            continue
        minutes, load = equilibrium.drt_min[tile], equilibrium.drt_trips_per_h[tile]
        # The grid points just inside t +- 0.1 min, with trips weighted as at t, which is stricter.
        low = max(int((minutes - _MINUTES_ALLOWED) / GRID_MIN) + 1, 0)
        high = int((minutes + _MINUTES_ALLOWED) / GRID_MIN)
        for point in (low, high):
            riding = table[k, min(point, table.shape[1] - 1)]
            riding *= np.exp(arrays.beta_per_min * min(point * GRID_MIN - minutes, 1.0))
            if (load - riding if point == low else riding - load) > allowed:
                return False
    return True


@kernel
def _sweep(arrays: ProblemArrays, equilibrium: Equilibrium, buses: Ints, served: Ints) -> bool:
    collapses = np.zeros(len(served), np.int64)
    for sweep in range(_MAX_SWEEPS):
        moved_min = 0.0
        for i, area in enumerate(served):
            # Areas can unseat one another for ever, by a grid step or by a jump to their busiest
            # fixed point. So late sweeps leave alone what holds, and otherwise follow the fixed
            # point in hand; an area that keeps losing it stays idle.
            tile = arrays.area_tiles[area].max()
            near_stops = equilibrium.cycle_stops[tile] if sweep >= _FREE_SWEEPS else 0.0
            if collapses[i] >= 3 or (
                near_stops > 0 and _still_holds(arrays, equilibrium, int(area))
            ):
                continue
            if sweep >= _UNDAMPED_SWEEPS and near_stops > 0:  # two areas overshoot in turn
                _serve_in_part(arrays, equilibrium, int(area), buses[area], 12 / sweep)
                moved_min = np.inf
            else:
                moved_min = max(
                    moved_min, serve(arrays, equilibrium, int(area), buses[area], near_stops)
                )
            collapses[i] += near_stops > 0 and equilibrium.cycle_stops[tile] == 0
        if moved_min < SETTLED_MIN:
            return True
    return False


@kernel
def timetables(
    arrays: ProblemArrays, equilibrium: Equilibrium, served: Ints, buses: Ints
) -> Floats:
    """[served, 3] cycle, headway and trips per hour. An idle area has those of an empty bus."""
    table = np.empty((len(served), 3))
    for row, area in enumerate(served):
        stops = equilibrium.cycle_stops[arrays.area_tiles[area].max()]
        table[row] = timetable(loop_of(arrays, area), arrays.access_min[area], buses[row], stops)
    return table


def settle(arrays: ProblemArrays, no_drt: Equilibrium, buses: Ints, served: Ints) -> Equilibrium:
    """The equilibrium of `buses` [A], sweeping over the `served` areas in their order.

    It starts from no service, so history cannot matter.
    """
    equilibrium = copied(no_drt)
    if not _sweep(arrays, equilibrium, buses, served):
        raise UnsettledError(
            f"This allocation reached no equilibrium in {_MAX_SWEEPS} sweeps. "
            "One bus more or fewer usually does."
        )
    return equilibrium
