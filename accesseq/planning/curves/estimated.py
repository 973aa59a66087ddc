"""Gain curves from the tables, with Eq. 1-5 solved roughly: some microseconds for a candidate."""

from typing import NamedTuple

import numpy as np

from accesseq.model.problem import Problem
from accesseq.model.service import door_to_hub_min, timetable
from accesseq.model.standards import Standards
from accesseq.model.trips import NEVER_MIN, ProblemArrays, loop_of
from accesseq.planning.curves.exact import Curves, flat_curves
from accesseq.planning.curves.tables import (
    LEAVING,
    OTHERS,
    OWN,
    RIDERS,
    ROOT_FIRST,
    ROOT_STEP,
    SPILL,
    TIMES,
    Tables,
    within_window,
)
from accesseq.support.arrays import Floats32, Ints
from accesseq.support.jit import inlined, kernel

_FALL_PER_MIN = 0.2


class Details(NamedTuple):
    """How the curves came about. Either array has one row for each candidate, or just one."""

    drt_min: Floats32  # [n, R, K]
    parts: Floats32  # [n, R, 5] stops in a cycle, headway, and the sums of OWN, OTHERS and SPILL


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
    cells = problem.areas.tiles.shape[1]
    details = Details(
        np.full((*shape, cells), NEVER_MIN, np.float32), np.zeros((*shape, 5), np.float32)
    )
    _estimate(problem.arrays, table, problem.standards, detailed, losers, curves, details)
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
def _load(values: Floats32, k: int, base_min: float, slope: float, slowest_min: float) -> float:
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


@kernel
def _estimate(
    arrays: ProblemArrays,
    table: Tables,
    standards: Standards,
    detailed: bool,
    losers: bool,
    out: Curves,
    details: Details,
) -> None:
    size, cells, values = len(arrays.opportunities), arrays.area_tiles.shape[1], table.values
    tiles, place, slowest = np.empty(cells, np.int64), np.empty(cells, np.int64), np.empty(cells)
    minutes, local = np.empty(cells), np.empty((cells, *values.shape[1:]), np.float32)
    may_gain, least_min = np.zeros(len(values), np.bool_), standards.least_headway_min
    for p in range(len(values)):
        for step in range(TIMES):
            may_gain[p] |= values[p, step, OWN] + values[p, step, OTHERS] > 0
    for row, area in enumerate(out.areas):
        held, worth_it = 0, losers
        for k in range(cells):
            if arrays.area_tiles[area, k] >= 0:
                p = table.pair[arrays.area_hub[area] - size, arrays.area_tiles[area, k]]
                tiles[held], place[held] = arrays.area_tiles[area, k], k
                slowest[held] = table.slowest_min[p]
                held, worth_it = held + 1, worth_it or may_gain[p]
        if not worth_it:
            continue
        within_window(arrays, table, arrays.area_hub[area], tiles[:held], local)
        loop, access_min, stops = loop_of(arrays, area), arrays.access_min[area], 3.0
        earlier, last_cycle_min, last_strain = stops, 0.0, 0.0
        unserviceable_gain = 0.0
        for column in range(1, len(out.bus_counts)):
            buses, low, high, at_low, at_high = out.bus_counts[column], 0.0, 0.0, 0.0, 0.0
            headway_min, riders, stride = 0.0, 0.0, 2.0
            for _ in range(14):  # as in equilibrium.py: a bracket on n, then false position
                cycle_min, headway_min, total = timetable(loop, access_min, buses, stops)
                riders, slope = 0.0, (cycle_min - 2 * access_min) / (2 * total)
                for k in range(held - 1, -1, -1):
                    base_min = door_to_hub_min(cycle_min, headway_min, access_min, riders / total)
                    load = _load(local, k, base_min, slope, slowest[k])
                    minutes[k], riders = base_min + slope * load, riders + load
                excess = (riders - total) / (riders + total)
                if abs(excess) < 0.01 or (stops < 0.01 and excess < 0):
                    break
                if excess > 0:
                    low, at_low, at_high = stops, excess, at_high * 0.7
                else:
                    high, at_high, at_low = stops, excess, at_low * 0.7
                if low and high:
                    stops = (low * at_high - high * at_low) / (at_high - at_low)
                else:
                    stops *= 1 + stride * excess if excess > 0 else 1 / (1 - stride * excess)
                    stride *= 2.5
            own = others = spill = leaving = 0.0
            for k in range(held * (riders > 0)):
                at, below, above = _place(minutes[k], slowest[k])
                own += below * local[k, at, OWN] + above * local[k, at + 1, OWN]
                others += below * local[k, at, OTHERS] + above * local[k, at + 1, OTHERS]
                leaving += local[k, at, LEAVING] / held
                if detailed:
                    spill += below * local[k, at, SPILL] + above * local[k, at + 1, SPILL]
                    details.drt_min[row, column, place[k]] = minutes[k]
            gain, before, fewer = (
                own + others,
                out.gains[row, column - 1],
                out.bus_counts[column - 1],
            )
            strain = max(
                headway_min / 2 / standards.max_wait_min,
                stops * max(leaving, 1 - leaving) / standards.capacity,
            )
            if strain > 1:  # too few buses for the wait or the seats
                out.fewest[row], last_strain = buses + 1, strain
                last_cycle_min, unserviceable_gain = headway_min * buses, gain
                continue
            if last_strain > 1:
                # Between two bus counts, the strain goes with a power of the buses.
                part = np.log(last_strain) / np.log(last_strain / max(strain, 1e-9))
                fewer = out.fewest[row] = min(int(fewer * (buses / fewer) ** part) + 1, buses)
                before = gain - (gain - unserviceable_gain) * (1 - part) * (fewer < buses)
                out.gains[row, 1:column], last_strain = before, 0.0
            full = headway_min < least_min
            if full:
                # The cycle is taken as straight between the two bus counts.
                cycle_min = headway_min * buses
                fall_min = (last_cycle_min - cycle_min) / max(buses - fewer, 1) if fewer else 0.0
                most = int((cycle_min + fall_min * buses) / max(least_min + fall_min, 1e-9))
                most = out.most[row] = min(max(most, fewer), buses - 1)
                part = (most - fewer) / max(buses - fewer, 1) * buses / max(most, 1)
                gain = before + (gain - before) * part
                if most < out.fewest[row]:
                    out.gains[row], out.most[row] = 0.0, 0
                    gain = 0.0
            last_cycle_min = headway_min * buses
            last = full or (
                before != 0
                and fewer < buses
                and (gain < min(before, 0) or 0 <= gain - before < 0.004 * gain)
            )
            for later_column in range(column, len(out.bus_counts) if last else column + 1):
                out.gains[row, later_column] = gain
                if detailed:
                    details.parts[row, later_column] = (stops, headway_min, own, others, spill)
                    details.drt_min[row, later_column] = details.drt_min[row, column]
            if last:
                out.most[row] = out.most[row] if full or not least_min else buses
                break
            stops, earlier = (
                max(stops * min(max(stops / earlier, 0.75), 1.2) if column > 1 else stops, 0.05),
                stops,
            )
