"""Gain curves from the tables, with Eq. 1-5 solved roughly: some microseconds for a candidate."""

from typing import NamedTuple

import numpy as np

from accesseq.model.curves import Curves, flat_curves
from accesseq.model.feeder.timetable import Loop, door_to_hub_min, loop_of, timetable
from accesseq.model.problem import Problem
from accesseq.model.standards import Standards, buses_for_headway, strain
from accesseq.model.trips import NEVER_MIN, CityArrays, ZoneArrays, site_of
from accesseq.planning.curves.tables import (
    OTHERS,
    OWN,
    RIDERS,
    ROOT_FIRST,
    ROOT_STEP,
    SHARE_LEAVING,
    SPILL,
    TIMES,
    Tables,
    within_window,
)
from accesseq.support.arrays import Floats, Floats32, Ints
from accesseq.support.jit import inlined, kernel, subkernel
from accesseq.support.roots import Bracket, narrowed, next_guess

_FALL_PER_MIN = 0.2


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
    details = Details(
        np.full((*shape, cells), NEVER_MIN, np.float32), np.zeros((*shape, 5), np.float32)
    )
    arrays, zones = problem.arrays, problem.zone_arrays
    _estimate(arrays, zones, table, problem.standards, detailed, losers, curves, details)
    return curves, details


@inlined
def _place(minutes: float, slowest_min: float) -> tuple[int, float, float]:
    """The tabulated time below, and the weights of it and of the next."""
    steps = max((np.sqrt(minutes) - ROOT_FIRST) * (1 / ROOT_STEP), 0.0)
    low = min(int(steps), TIMES - 2)
    if (ROOT_FIRST + ROOT_STEP * (low + 1)) ** 2 < slowest_min:
        return low, max(low + 1 - steps, 0.0), min(steps - low, 1.0)
    low_min = (ROOT_FIRST + ROOT_STEP * low) ** 2
    return low, min(max(slowest_min - minutes, 0.0) / max(slowest_min - low_min, 1e-3), 1.0), 0.0


@inlined
def _trips_per_h(
    values: Floats32, k: int, base_min: float, slope: float, slowest_min: float
) -> float:
    """The x at which a time of base + slope * x attracts x riders."""
    if base_min >= slowest_min:
        return 0.0
    step = min(int(max((np.sqrt(base_min) - ROOT_FIRST) * (1 / ROOT_STEP), 0.0)), TIMES - 2)
    while True:
        start_min = (ROOT_FIRST + ROOT_STEP * step) ** 2
        end_min, here = (ROOT_FIRST + ROOT_STEP * (step + 1)) ** 2, values[k, step, RIDERS]
        onward = values[k, step + 1, RIDERS]
        is_last = end_min >= slowest_min or step == TIMES - 2
        if is_last or base_min + slope * onward <= end_min:
            break
        step += 1
    if is_last:  # the last riders leave all at once
        end_min = slowest_min
        onward = here / (1 + _FALL_PER_MIN * max(end_min - start_min, 0.0))
        if base_min + slope * onward > end_min:
            return (end_min - base_min) / slope
    span_min = max(end_min - start_min, 1e-3)
    riding = here * span_min - (here - onward) * (base_min - start_min)
    return float(max(riding / (span_min + (here - onward) * slope), 0.0))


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
            per_h = _trips_per_h(values, k, base_min, slope, slowest_min[k])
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


@subkernel
def _value(values: Floats32, slowest: Floats, drt_min: Floats) -> tuple[float, float, float, float]:
    """At those times: the sums of OWN, OTHERS and SPILL, and the mean of SHARE_LEAVING."""
    own = others = spill = leaving = 0.0
    for k in range(len(drt_min)):
        at, below, above = _place(drt_min[k], slowest[k])
        own += below * values[k, at, OWN] + above * values[k, at + 1, OWN]
        others += below * values[k, at, OTHERS] + above * values[k, at + 1, OTHERS]
        spill += below * values[k, at, SPILL] + above * values[k, at + 1, SPILL]
        leaving += values[k, at, SHARE_LEAVING] / len(drt_min)
    return own, others, spill, leaving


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
def _most_between(before: _Point, now: _Point, least_min: float) -> tuple[int, float]:
    """The most buses that the least headway allows, and their gain. The cycle runs straight."""
    further = max(now.buses - before.buses, 1)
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
    may_gain, least_min = np.zeros(len(values), np.bool_), standards.least_headway_min
    for p in range(len(values)):
        for step in range(TIMES):
            may_gain[p] |= values[p, step, OWN] + values[p, step, OTHERS] > 0
    for row, area in enumerate(out.areas):
        held, worth_it, columns = 0, losers, len(out.bus_counts)
        site = site_of(zones, area)
        for k, tile in enumerate(site.tiles):
            if tile >= 0:
                p = table.pair[site.hub - size, tile]
                tiles[held], place[held], slowest[held] = tile, k, table.slowest_min[p]
                held, worth_it = held + 1, worth_it or may_gain[p]
        if not worth_it:
            continue
        within_window(arrays, table, site.hub, tiles[:held], local)
        loop, drt_min = loop_of(zones, area), minutes[:held]
        before, pickups, earlier = _Point(out.bus_counts[0], 0.0, 0.0, 0.0), 3.0, 3.0
        for column in range(1, columns):
            buses = out.bus_counts[column]
            pickups, headway_min, riders = _solve(local, slowest, loop, buses, pickups, drt_min)
            ridden = held if riders > 0 else 0
            own, others, spill, leaving = _value(local, slowest, minutes[:ridden])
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
                (out.most[row], gain), is_last = _most_between(before, now, least_min), True
                if out.most[row] < out.fewest[row]:
                    out.gains[row, :], out.most[row], gain = 0.0, 0, 0.0
            elif is_last and least_min:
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
