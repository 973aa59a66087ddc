"""The trips at which a feeder's Eq. 1-5 and its riders' choices agree, all else fixed.

The paper iterates, and stops at 5%. That often fails to converge, and a solver that stops early
flatters whichever plan exploits it, so the fixed point itself is solved for.
"""

import numpy as np

from accesseq.model.allocation import Allocation
from accesseq.model.feeder.demand import GRID_MIN, Riders, riders
from accesseq.model.feeder.timetable import Loop, door_to_hub_min, loop_of, timetable
from accesseq.model.service import FREE_SWEEPS, MINUTES_ALLOWED
from accesseq.model.trips import NEVER_MIN, CityArrays, Equilibrium, links, retime, site_of
from accesseq.support.arrays import Floats, Ints
from accesseq.support.jit import kernel, subkernel
from accesseq.support.roots import Bracket, narrowed, next_guess

_SHARE_ALLOWED = 0.004  # of a zone's trips; the equilibrium condition allows 0.005
_EXCESS_TOLERANCE = 1e-5
_FEWEST_PICKUPS = 1e-9
_UNDAMPED_SWEEPS = 40
_MOST_COLLAPSES = 3


@subkernel
def _excess(demand: Riders, loop: Loop, buses: int, pickups: float, per_h: Floats) -> float:
    """Fill `per_h` [K] with the trips that a service run for n = `pickups` attracts.

    Returns their total over the X that it was run for, less 1. A tile's time depends on those
    visited after it, so the trips follow one by one from the last tile back.
    """
    cycle_min, headway_min, total = timetable(loop, buses, pickups)
    table, end, _ = demand
    later = 0.0
    for k in range(len(per_h) - 1, -1, -1):
        # In grid points, the tile's time is base + slope * x. Find where that line crosses R_k.
        base = door_to_hub_min(loop, cycle_min, headway_min, later / total) / GRID_MIN
        per_h[k] = 0.0
        if base < end[k]:
            slope = (cycle_min - 2 * loop.access_min) / (2 * total * GRID_MIN)
            low = int(base)
            width = end[k] - low
            while width > 1:
                half = width >> 1
                low += half * (base + slope * table[k, low + half] > low + half)
                width -= half
            fall = table[k, low] - table[k, low + 1]
            per_h[k] = max(table[k, low] - fall * (base - low), 0.0) / (1 + fall * slope)
            later += per_h[k]
    return later / total - 1


@subkernel
def _most_pickups(demand: Riders, loop: Loop, buses: int) -> float:
    """A bound on n: the mean rider's time cannot pass the highest threshold, nor X all riders."""
    cycle_min, headway_min, _ = timetable(loop, buses, 0.0)
    end, all_riders, quickest = 0, 0.0, int((loop.access_min + headway_min / 2) / GRID_MIN)
    for k in range(len(demand.end)):
        end = max(end, demand.end[k])
    slack_min = end * GRID_MIN - door_to_hub_min(loop, cycle_min, headway_min, 0.5)
    if slack_min <= 0:
        return 0.0
    pickups = 2 * slack_min / (loop.per_stop_min * (1 + 1 / buses))
    for k in range(len(demand.end)):
        all_riders += demand.trips_per_h[k, quickest]
    return float(pickups * min(1.0, 1.01 * all_riders / timetable(loop, buses, pickups)[2]))


@subkernel
def fixed_point(
    demand: Riders, loop: Loop, buses: int, near_pickups: float, per_h: Floats, drt_min: Floats
) -> float:
    """Solve one zone: fill `per_h` and `drt_min` [K] and return n, or 0 if nobody rides.

    A zone can have several fixed points. This is the busiest, or one close to `near_pickups`
    if that is above 0.
    """
    low = high = near_pickups if near_pickups > 0 else _most_pickups(demand, loop, buses)
    at_low = at_high = -1.0
    if high > _FEWEST_PICKUPS:
        at_low = at_high = _excess(demand, loop, buses, high, per_h)
    while at_high > 0:
        low, at_low, high = high, at_high, high * 1.02
        at_high = _excess(demand, loop, buses, high, per_h)
    start = high
    while at_low <= 0 and low > _FEWEST_PICKUPS:
        high, at_high = low, at_low
        if near_pickups > 0 and low > start / 2:
            low *= 0.98
        else:
            low *= 0.75 if low > start / 100 else 0.1
        at_low = _excess(demand, loop, buses, low, per_h)
    if at_low <= 0:
        for k in range(len(per_h)):
            per_h[k], drt_min[k] = 0.0, NEVER_MIN
        return 0.0

    bracket, excess = Bracket(low, at_low, high, at_high), 0.0
    for _ in range(100):
        pickups, before = next_guess(bracket), excess
        excess = _excess(demand, loop, buses, pickups, per_h)
        if abs(excess) < _EXCESS_TOLERANCE:
            break
        bracket = narrowed(
            bracket, pickups, excess, 0.5 if excess * before > 0 else 1.0
        )  # Illinois
    _fill_times(loop, buses, pickups, per_h, drt_min)
    return pickups


@subkernel
def _fill_times(loop: Loop, buses: int, pickups: float, per_h: Floats, drt_min: Floats) -> None:
    """Scale `per_h` [K] to the service's own X, and fill `drt_min` [K] by Eq. 5."""
    cycle_min, headway_min, total = timetable(loop, buses, pickups)
    scale, later = total / per_h.sum(), 0.0
    for k in range(len(per_h) - 1, -1, -1):
        per_h[k] *= scale
        drt_min[k] = door_to_hub_min(loop, cycle_min, headway_min, (per_h[k] / 2 + later) / total)
        later += per_h[k]


@kernel
def sweep_once(
    arrays: CityArrays, served: Allocation, equilibrium: Equilibrium, near_pickups: float
) -> float:
    """Solve the zones in turn. Returns the largest move of a time."""
    moved_min = 0.0
    for n, row in enumerate(served.rows):
        site, loop = site_of(served.zones, row), loop_of(served.zones, row)
        link = links(arrays, equilibrium, site)
        demand = riders(arrays, equilibrium, link, loop, np.bool_(False))
        per_h, drt_min = np.empty(len(site.tiles)), np.empty(len(site.tiles))
        pickups = fixed_point(demand, loop, served.buses[n], near_pickups, per_h, drt_min)
        for k, tile in enumerate(site.tiles):
            if tile >= 0:
                moved_min = max(moved_min, abs(drt_min[k] - equilibrium.drt_min[tile]))
                equilibrium.zone[tile], equilibrium.cycle_pickups[tile] = row, pickups
                equilibrium.drt_trips_per_h[tile] = per_h[k]
        retime(arrays, equilibrium, link, drt_min)
    return moved_min


@kernel
def _serve_in_part(
    arrays: CityArrays, one: Allocation, equilibrium: Equilibrium, share: float
) -> None:
    """Move a zone's trips only a `share` of the way to its fixed point. Eq. 1-5 still hold."""
    site, loop = site_of(one.zones, one.rows[0]), loop_of(one.zones, one.rows[0])
    tiles, buses = site.tiles, one.buses[0]
    was_pickups = equilibrium.cycle_pickups[tiles.max()]
    was = equilibrium.drt_trips_per_h[tiles] * (tiles >= 0)
    sweep_once(arrays, one, equilibrium, was_pickups)
    pickups = equilibrium.cycle_pickups[tiles.max()]
    if pickups == 0:
        return
    per_h = was + share * (equilibrium.drt_trips_per_h[tiles] * (tiles >= 0) - was)
    low, high, drt_min = min(pickups, was_pickups), max(pickups, was_pickups), np.empty(len(tiles))
    for _ in range(50):
        pickups = (low + high) / 2
        too_few = timetable(loop, buses, pickups)[2] < per_h.sum()
        low, high = (pickups, high) if too_few else (low, pickups)
    _fill_times(loop, buses, pickups, per_h, drt_min)
    for k, tile in enumerate(tiles):
        if tile >= 0:
            equilibrium.drt_trips_per_h[tile], equilibrium.cycle_pickups[tile] = per_h[k], pickups
    retime(arrays, equilibrium, links(arrays, equilibrium, site), drt_min)


@kernel
def _still_holds(arrays: CityArrays, one: Allocation, equilibrium: Equilibrium) -> bool:
    """Whether a zone's trips, as they stand, meet the equilibrium condition."""
    site, loop = site_of(one.zones, one.rows[0]), loop_of(one.zones, one.rows[0])
    table = riders(arrays, equilibrium, links(arrays, equilibrium, site), loop, np.bool_(False))[0]
    allowed = _SHARE_ALLOWED * equilibrium.drt_trips_per_h[site.tiles[site.tiles >= 0]].sum()
    for k, tile in enumerate(site.tiles):
        if tile < 0:
            continue
        minutes, per_h = equilibrium.drt_min[tile], equilibrium.drt_trips_per_h[tile]
        # The grid points just inside t +- 0.1 min, with trips weighted as at t, which is stricter.
        low = max(int((minutes - MINUTES_ALLOWED) / GRID_MIN) + 1, 0)
        high = int((minutes + MINUTES_ALLOWED) / GRID_MIN)
        for point in (low, high):
            riding = table[k, min(point, table.shape[1] - 1)]
            riding *= np.exp(arrays.beta_per_min * min(point * GRID_MIN - minutes, 1.0))
            if (per_h - riding if point == low else riding - per_h) > allowed:
                return False
    return True


def late_sweep(
    arrays: CityArrays, served: Allocation, equilibrium: Equilibrium, collapses: Ints, sweep: int
) -> float:
    """Zones can unseat one another for ever, by a grid step or by a jump to their busiest fixed
    point. So this leaves alone what holds, and otherwise follows the fixed point in hand. A zone
    that keeps losing it stays idle. `collapses` counts that for each served zone."""
    moved_min = 0.0
    for n in np.flatnonzero(collapses < _MOST_COLLAPSES).tolist():
        one, tile = served.part(slice(n, n + 1)), served.zones.tiles.row(served.rows[n]).max()
        near_pickups = equilibrium.cycle_pickups[tile]
        if near_pickups > 0 and _still_holds(arrays, one, equilibrium):
            continue
        if sweep >= _UNDAMPED_SWEEPS and near_pickups > 0:  # two zones overshoot in turn
            _serve_in_part(arrays, one, equilibrium, FREE_SWEEPS / sweep)
            moved_min = np.inf
        else:
            moved_min = max(moved_min, sweep_once(arrays, one, equilibrium, near_pickups))
        if near_pickups > 0 and equilibrium.cycle_pickups[tile] == 0:
            collapses[n] += 1
    return moved_min
