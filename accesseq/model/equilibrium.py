"""The lower level: the loads at which Eq. 1-5 and the riders' choices agree (Algorithm 2).

The paper iterates and pickups at 5%. That often fails to converge, and a solver that pickups early
flatters whichever plan exploits it, so the fixed point itself is solved for.
"""

from collections import Counter

import numpy as np

from accesseq.errors import AccesseqError
from accesseq.model.demand import GRID_MIN, Riders, riders
from accesseq.model.doors import serve_door
from accesseq.model.service import Loop, door_to_hub_min, timetable
from accesseq.model.trips import (
    NEVER_MIN,
    Equilibrium,
    ProblemArrays,
    copied,
    links,
    loop_of,
    pickups_of,
    retime,
    tiles_of,
)
from accesseq.support.arrays import Floats, Ints
from accesseq.support.jit import kernel, subkernel

SETTLED_MIN = 0.01
_MINUTES_ALLOWED, _SHARE_ALLOWED = 0.1, 0.004  # the condition allows 0.1 min and 0.005
_LOAD_TOLERANCE = 1e-5
_FEWEST_PICKUPS = 1e-9
_FREE_SWEEPS = 12
_UNDAMPED_SWEEPS = 40
_MAX_SWEEPS = 400


class UnsettledError(AccesseqError):
    """The sweeps over the served areas reached no fixed point."""


@subkernel
def _excess(
    demand: Riders, loop: Loop, access_min: float, buses: int, pickups: float, load: Floats
) -> float:
    """Fill `load` [K] with the riders that a service run for n = `pickups` attracts.

    Returns their total over the load that it was run for, less 1. A tile's time depends on those
    visited after it, so the loads follow one by one from the last tile back.
    """
    cycle_min, headway_min, total = timetable(loop, access_min, buses, pickups)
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


@subkernel
def _most_pickups(demand: Riders, loop: Loop, access_min: float, buses: int) -> float:
    """A bound on n: the mean rider's time cannot pass the highest threshold, nor X all riders."""
    cycle_min, headway_min, _ = timetable(loop, access_min, buses, 0.0)
    end, all_riders, quickest = 0, 0.0, int((access_min + headway_min / 2) / GRID_MIN)
    for k in range(len(demand.end)):
        end = max(end, demand.end[k])
    slack_min = end * GRID_MIN - door_to_hub_min(cycle_min, headway_min, access_min, 0.5)
    if slack_min <= 0:
        return 0.0
    pickups = 2 * slack_min / (loop.per_stop_min * (1 + 1 / buses))
    for k in range(len(demand.end)):
        all_riders += demand.trips_per_h[k, quickest]
    return float(
        pickups * min(1.0, 1.01 * all_riders / timetable(loop, access_min, buses, pickups)[2])
    )


@subkernel
def fixed_point(
    demand: Riders,
    loop: Loop,
    access_min: float,
    buses: int,
    near_pickups: float,
    load: Floats,
    drt_min: Floats,
) -> float:
    """Solve one area: fill `load` and `drt_min` [K] and return n, or 0 if nobody rides.

    An area can have several fixed points. This is the busiest, or one close to `near_pickups`
    if that is above 0.
    """
    low = high = (
        near_pickups if near_pickups > 0 else _most_pickups(demand, loop, access_min, buses)
    )
    at_low = at_high = -1.0
    if high > _FEWEST_PICKUPS:
        at_low = at_high = _excess(demand, loop, access_min, buses, high, load)
    while at_high > 0:
        low, at_low, high = high, at_high, high * 1.02
        at_high = _excess(demand, loop, access_min, buses, high, load)
    start = high
    while at_low <= 0 and low > _FEWEST_PICKUPS:
        high, at_high = low, at_low
        if near_pickups > 0 and low > start / 2:
            low *= 0.98
        else:
            low *= 0.75 if low > start / 100 else 0.1
        at_low = _excess(demand, loop, access_min, buses, low, load)
    if at_low <= 0:
        for k in range(len(load)):
            load[k], drt_min[k] = 0.0, NEVER_MIN
        return 0.0

    pickups, side = low, 0
    for _ in range(100):  # false position, with the Illinois halving
        pickups = (low * at_high - high * at_low) / (at_high - at_low)
        excess = _excess(demand, loop, access_min, buses, pickups, load)
        if abs(excess) < _LOAD_TOLERANCE:
            break
        if excess > 0:
            low, at_low, at_high, side = pickups, excess, at_high / (2 if side > 0 else 1), 1
        else:
            high, at_high, at_low, side = pickups, excess, at_low / (2 if side < 0 else 1), -1
    _fill_times(loop, access_min, buses, pickups, load, drt_min)
    return pickups


@subkernel
def _fill_times(
    loop: Loop, access_min: float, buses: int, pickups: float, load: Floats, drt_min: Floats
) -> None:
    """Scale `load` [K] to the service's own X, and fill `drt_min` [K] by Eq. 5."""
    cycle_min, headway_min, total = timetable(loop, access_min, buses, pickups)
    scale, later = total / load.sum(), 0.0
    for k in range(len(load) - 1, -1, -1):
        load[k] *= scale
        aboard = (load[k] / 2 + later) / total
        drt_min[k] = door_to_hub_min(cycle_min, headway_min, access_min, aboard)
        later += load[k]


@subkernel
def _serve(
    arrays: ProblemArrays, equilibrium: Equilibrium, area: int, buses: int, near_pickups: float
) -> float:
    tiles = tiles_of(arrays, area)
    link = links(arrays, equilibrium, area)
    load, drt_min = np.empty(len(tiles)), np.empty(len(tiles))
    demand, access_min = (
        riders(arrays, equilibrium, area, link, np.bool_(False)),
        arrays.access_min[area],
    )
    pickups = fixed_point(
        demand, loop_of(arrays, area), access_min, buses, near_pickups, load, drt_min
    )
    moved_min = 0.0
    for k, tile in enumerate(tiles):
        if tile >= 0:
            moved_min = max(moved_min, abs(drt_min[k] - equilibrium.drt_min[tile]))
            equilibrium.area[tile] = area
            equilibrium.drt_trips_per_h[tile], equilibrium.cycle_pickups[tile] = load[k], pickups
    retime(arrays, equilibrium, area, link, drt_min)
    return moved_min


@kernel
def _serve_in_part(
    arrays: ProblemArrays, equilibrium: Equilibrium, area: int, buses: int, share: float
) -> None:
    """Move an area's loads only a `share` of the way to its fixed point. Eq. 1-5 still hold."""
    tiles, loop = tiles_of(arrays, area), loop_of(arrays, area)
    access_min, was_pickups = arrays.access_min[area], pickups_of(arrays, equilibrium, area)
    was = equilibrium.drt_trips_per_h[tiles] * (tiles >= 0)
    _serve(arrays, equilibrium, area, buses, was_pickups)
    pickups = pickups_of(arrays, equilibrium, area)
    if pickups == 0:
        return
    load = was + share * (equilibrium.drt_trips_per_h[tiles] * (tiles >= 0) - was)
    low, high, drt_min = min(pickups, was_pickups), max(pickups, was_pickups), np.empty(len(tiles))
    for _ in range(50):
        pickups = (low + high) / 2
        too_few = timetable(loop, access_min, buses, pickups)[2] < load.sum()
        low, high = (pickups, high) if too_few else (low, pickups)
    _fill_times(loop, access_min, buses, pickups, load, drt_min)
    for k, tile in enumerate(tiles):
        if tile >= 0:
            equilibrium.drt_trips_per_h[tile], equilibrium.cycle_pickups[tile] = load[k], pickups
    retime(arrays, equilibrium, area, links(arrays, equilibrium, area), drt_min)


@kernel
def _still_holds(arrays: ProblemArrays, equilibrium: Equilibrium, area: int) -> bool:
    """Whether the area's loads, as they stand, meet the equilibrium condition."""
    tiles = tiles_of(arrays, area)
    table = riders(
        arrays, equilibrium, area, links(arrays, equilibrium, area), np.bool_(False)
    ).trips_per_h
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
def _sweep(
    arrays: ProblemArrays, equilibrium: Equilibrium, served: Ints, buses: Ints, near_pickups: float
) -> float:
    """Solve the areas in turn, with their `buses` [served]. Returns the largest move."""
    moved_min = 0.0
    for row, area in enumerate(served):
        moved_min = max(moved_min, _serve(arrays, equilibrium, area, buses[row], near_pickups))
    return moved_min


def serve(
    arrays: ProblemArrays,
    equilibrium: Equilibrium,
    area: int,
    buses: int,
    near_pickups: float = 0.0,
) -> float:
    """Solve one area of either kind, all else fixed. Returns the largest move of a time."""
    if arrays.is_door[area]:
        return serve_door(arrays, equilibrium, area, buses, 1.0, 0.0)
    return _sweep(arrays, equilibrium, np.array([area]), np.array([buses]), near_pickups)


def _late_sweep(
    arrays: ProblemArrays,
    equilibrium: Equilibrium,
    buses: Ints,
    collapses: Counter[int],
    sweep: int,
) -> float:
    """Areas can unseat one another for ever, by a grid step or by a jump to their busiest fixed
    point. So this leaves alone what holds, and otherwise follows the fixed point in hand. An area
    that keeps losing it stays idle. `collapses` counts that for each served area."""
    moved_min = 0.0
    for area in (area for area, count in collapses.items() if count < 3):
        tile = arrays.tiles(area).max()
        near_pickups = equilibrium.cycle_pickups[tile]
        if near_pickups > 0 and _still_holds(arrays, equilibrium, area):
            continue
        if sweep >= _UNDAMPED_SWEEPS and near_pickups > 0:  # two areas overshoot in turn
            _serve_in_part(arrays, equilibrium, area, buses[area], 12 / sweep)
            moved_min = np.inf
        else:
            moved_min = max(moved_min, serve(arrays, equilibrium, area, buses[area], near_pickups))
        collapses[area] += int(near_pickups > 0 and equilibrium.cycle_pickups[tile] == 0)
    return moved_min


@kernel
def timetables(
    arrays: ProblemArrays, equilibrium: Equilibrium, served: Ints, buses: Ints
) -> Floats:
    """[served, 3] cycle, headway and trips per hour. An idle area has those of an empty bus."""
    table = np.empty((len(served), 3))
    for row, area in enumerate(served):
        loop, pickups = loop_of(arrays, area), pickups_of(arrays, equilibrium, area)
        own = timetable(loop, arrays.access_min[area], buses[row], pickups)
        table[row, 0], table[row, 1], table[row, 2] = own
    return table


def settle(arrays: ProblemArrays, no_drt: Equilibrium, buses: Ints, served: Ints) -> Equilibrium:
    """The equilibrium of `buses` [A], sweeping over the `served` areas, the feeders first.

    It starts from no service, so history cannot matter.
    """
    doors, served = served[arrays.is_door[served]].tolist(), served[~arrays.is_door[served]]
    equilibrium, collapses = copied(no_drt), Counter(dict.fromkeys(served.tolist(), 0))
    for sweep in range(_MAX_SWEEPS):
        if sweep < _FREE_SWEEPS:
            moved_min = _sweep(arrays, equilibrium, served, buses[served], 0.0)
        else:
            moved_min = _late_sweep(arrays, equilibrium, buses, collapses, sweep)
        share = 1.0 if sweep < _FREE_SWEEPS else _FREE_SWEEPS / 2 / sweep
        for area in doors:
            held_min = 0.0 if sweep < _FREE_SWEEPS else _MINUTES_ALLOWED / 2
            own_min = serve_door(arrays, equilibrium, area, buses[area], share, held_min)
            moved_min = max(moved_min, own_min)
        if moved_min < SETTLED_MIN:
            return equilibrium
    raise UnsettledError(
        f"This allocation reached no equilibrium in {_MAX_SWEEPS} sweeps. "
        "One bus more or fewer usually does."
    )
