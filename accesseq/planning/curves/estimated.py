"""Gain curves from the tables, with Eq. 1-5 solved roughly: some microseconds for a candidate."""

from typing import NamedTuple

import numpy as np

from accesseq.model.curves import Curves, flat_curves
from accesseq.model.feeder.timetable import Loop, door_to_hub_min, loop_of, timetable
from accesseq.model.problem import Problem
from accesseq.model.standards import Standards, buses_for_headway, strain
from accesseq.model.trips import NEVER_MIN, CityArrays, ZoneArrays, site_of
from accesseq.planning.curves.tables import TIMES, Tables, riders_at, sums_at, within_window
from accesseq.support.arrays import Floats, Floats32, Ints
from accesseq.support.jit import kernel, subkernel
from accesseq.support.roots import Bracket, narrowed, next_guess


class Details(NamedTuple):
    """How the curves came about. Either array has one row for each candidate, or just one."""

    drt_min: Floats32  # [n, R, K]
    parts: Floats32  # [n, R, 5] pickups in a cycle, headway, and the sums of OWN, OTHERS and SPILL


def estimate_curves(
    problem: Problem,
    table: Tables,
    areas: Ints,
    bus_counts: Ints,
    detailed: bool = False,
    losers: bool = False,
) -> tuple[Curves, Details]:
    """Without `losers`, a candidate whose tiles all lose at every time is given no gain."""
    shape = (len(areas) if detailed else 1, len(bus_counts))
    curves = flat_curves(areas, bus_counts)
    cells = problem.candidates.on_windows.tiles.shape[1]
    drt_min = np.full((*shape, cells), NEVER_MIN, np.float32)
    details = Details(drt_min, np.zeros((*shape, 5), np.float32))
    arrays, zones = problem.arrays, problem.zone_arrays
    _estimate(arrays, zones, table, problem.standards, detailed, losers, curves, details)
    return curves, details


@subkernel
def _solve(
    values: Floats32, slowest_min: Floats, loop: Loop, buses: int, pickups: float, drt_min: Floats
) -> tuple[float, float, float]:
    """Eq. 1-5 to 1%, from a guess at n: fill `drt_min` [K], and return n, headway and riders."""
    bracket, stride, headway_min, riders = Bracket(0.0, 0.0, 0.0, 0.0), 2.0, 0.0, 0.0
    for _ in range(14):
        cycle_min, headway_min, total = timetable(loop, buses, pickups)
        riders, slope = 0.0, (cycle_min - 2 * loop.access_min) / (2 * total)
        for k in range(len(drt_min) - 1, -1, -1):
            base_min = door_to_hub_min(loop, cycle_min, headway_min, riders / total)
            per_h = riders_at(values, k, base_min, slope, slowest_min[k])
            drt_min[k], riders = base_min + slope * per_h, riders + per_h
        excess = (riders - total) / (riders + total)
        if abs(excess) < 0.01 or (pickups < 0.01 and excess < 0):
            break
        bracket = narrowed(bracket, pickups, excess, 0.7)
        if bracket.low and bracket.high:
            pickups = next_guess(bracket)
        else:
            pickups *= 1 + stride * excess if excess > 0 else 1 / (1 - stride * excess)
            stride *= 2.5
    return pickups, headway_min, riders


class _Point(NamedTuple):
    """An area with some number of buses."""

    buses: int
    gain: float
    cycle_min: float
    strain: float


@subkernel
def _fewest_between(strained: _Point, now: _Point) -> _Point:
    """The fewest buses that keep to the wait and the seats. Strain goes with a power of them."""
    part = np.log(strained.strain) / np.log(strained.strain / max(now.strain, 1e-9))
    buses = min(int(strained.buses * (now.buses / strained.buses) ** part) + 1, now.buses)
    gain = now.gain - (now.gain - strained.gain) * (1 - part) * (buses < now.buses)
    return _Point(buses, gain, strained.cycle_min, 1.0)


@subkernel
def _most_between(before: _Point, now: _Point, standards: Standards) -> tuple[int, float]:
    """The most buses that the least headway allows, and their gain. The cycle runs straight."""
    further, least_min = max(now.buses - before.buses, 1), standards.least_headway_min
    fall_min = (before.cycle_min - now.cycle_min) / further if before.buses else 0.0
    most = int((now.cycle_min + fall_min * now.buses) / max(least_min + fall_min, 1e-9))
    most = min(max(most, before.buses), now.buses - 1)
    part = (most - before.buses) / further * now.buses / max(most, 1)
    return most, before.gain + (now.gain - before.gain) * part


@kernel
def _estimate(
    arrays: CityArrays,
    zones: ZoneArrays,
    table: Tables,
    standards: Standards,
    detailed: bool,
    losers: bool,
    out: Curves,
    details: Details,
) -> None:
    """Follow each candidate up the bus counts, until it is full or its gain levels off."""
    size, cells, values = len(arrays.opportunities), details.drt_min.shape[2], table.values
    tiles, place, slowest = np.empty(cells, np.int64), np.empty(cells, np.int64), np.empty(cells)
    minutes, local = np.empty(cells), np.empty((cells, TIMES, values.shape[2]), np.float32)
    for row, area in enumerate(out.areas):
        held, worth_it, columns = 0, losers, len(out.bus_counts)
        site = site_of(zones, area)
        for k, tile in enumerate(site.tiles):
            if tile >= 0:
                p = table.pair[site.hub - size, tile]
                tiles[held], place[held], slowest[held] = tile, k, table.slowest_min[p]
                held, worth_it = held + 1, worth_it or table.may_gain[p]
        if not worth_it:
            continue
        within_window(arrays, table, site.hub, tiles[:held], local)
        loop, drt_min = loop_of(zones, area), minutes[:held]
        before, pickups, earlier = _Point(out.bus_counts[0], 0.0, 0.0, 0.0), 3.0, 3.0
        for column in range(1, columns):
            buses = out.bus_counts[column]
            pickups, headway_min, riders = _solve(local, slowest, loop, buses, pickups, drt_min)
            ridden = held if riders > 0 else 0
            own, others, spill, leaving = sums_at(local, slowest, minutes[:ridden])
            strained = strain(standards, headway_min, pickups * max(leaving, 1 - leaving))
            now = _Point(buses, own + others, headway_min * buses, strained)
            if strained > 1:
                out.fewest[row], before = buses + 1, now
                continue
            if before.strain > 1:
                before = _fewest_between(before, now)
                out.fewest[row], out.gains[row, 1:column] = before.buses, before.gain
            gain, rise = now.gain, now.gain - before.gain
            levels_off = gain < min(before.gain, 0) or 0 <= rise < 0.004 * gain
            is_last = levels_off and before.gain != 0 and before.buses < buses
            if buses > buses_for_headway(standards, now.cycle_min):
                (out.most[row], gain), is_last = _most_between(before, now, standards), True
                if out.most[row] < out.fewest[row]:
                    out.gains[row, :], out.most[row], gain = 0.0, 0, 0.0
            elif is_last and standards.least_headway_min:
                out.most[row] = buses
            for later in range(column, columns if is_last else column + 1):
                out.gains[row, later] = gain
                if detailed:
                    for part, value in enumerate((pickups, headway_min, own, others, spill)):
                        details.parts[row, later, part] = value
                    for k in range(ridden):
                        details.drt_min[row, later, place[k]] = drt_min[k]
            if is_last:
                break
            growth = min(max(pickups / earlier, 0.75), 1.2) if column > 1 else 1.0
            before, pickups, earlier = now, max(pickups * growth, 0.05), pickups
