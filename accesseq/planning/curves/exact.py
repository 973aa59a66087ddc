"""What an area would do for the objective with more buses, the other areas' times held fixed."""

from typing import Any, NamedTuple

import numpy as np

from accesseq.model.accessibility import TimeWeight, weight_rise
from accesseq.model.demand import riders
from accesseq.model.equilibrium import fixed_point
from accesseq.model.measures import Objective, cost
from accesseq.model.problem import Problem
from accesseq.model.service import timetable
from accesseq.model.standards import Standards, fewest_buses, most_buses, needs_enough_buses
from accesseq.model.trips import (
    IN,
    OUT,
    Equilibrium,
    Links,
    ProblemArrays,
    links,
    loop_of,
    tiles_of,
    without_overlapping,
)
from accesseq.support.arrays import Floats, Floats32, Ints
from accesseq.support.jit import in_threads, kernel, subkernel

_SATURATED = 0.01  # a bus count that adds less than this share of the gain is the last


def counts_to_try(most: int, steps: int = 2) -> Ints:
    """Numbers of buses to try: 0, each small number, then 1 / `steps` more each, up to `most`."""
    bus_counts = [0]
    while bus_counts[-1] < most:
        last = bus_counts[-1]
        bus_counts.append(min(most, last + max(1, last // steps if last < 100 else last)))
    return np.array(bus_counts, dtype=np.int64)


class Curves(NamedTuple):
    """For n candidates, the fall in cost with each number of further buses."""

    areas: Ints  # [n]
    bus_counts: Ints  # [R] from 0 up
    gains: Floats  # [n, R] a count above `most` has the gain of `most`
    most: Ints  # [n] the further buses that the least headway allows; 0 if none suit
    fewest: Ints  # [n] those that the wait and the seats need; a count below has the gain of these

    def rows(self, chosen: Ints | slice) -> "Curves":
        areas, bus_counts, gains, most, fewest = self
        return Curves(areas[chosen], bus_counts, gains[chosen], most[chosen], fewest[chosen])


def flat_curves(areas: Ints, bus_counts: Ints) -> Curves:
    """No gain and no limit, to be filled in."""
    gains, most = np.zeros((len(areas), len(bus_counts))), np.full(len(areas), bus_counts[-1])
    return Curves(areas, bus_counts, gains, most, np.ones(len(areas), np.int64))


def gain_curves(
    problem: Problem,
    equilibrium: Equilibrium,
    areas: Ints,
    bus_counts: Ints,
    base: Ints | None = None,
    to_the_end: bool = False,
) -> Curves:
    """From `base` [A] buses, by default none. Served areas in a candidate's way are withdrawn.

    Unless followed `to_the_end`, a curve is taken as flat once it levels off or keeps losing.
    """
    curves, order = flat_curves(areas, bus_counts), np.argsort(equilibrium.accessibility)
    had = np.zeros(len(problem.candidates), np.int64) if base is None else base
    arrays, footprint = problem.arrays, problem.candidates.footprint
    given: tuple[Any, ...]
    given = (arrays, equilibrium, problem.objective, arrays.opportunities.astype(np.float32), order)
    given += (footprint, had, problem.standards, to_the_end)
    in_threads(lambda part: _curves(*given, curves.rows(part)), len(areas), chunk=64)
    return curves


@kernel
def _curves(
    arrays: ProblemArrays,
    equilibrium: Equilibrium,
    objective: Objective,
    opportunities: Floats32,
    order: Ints,
    footprint: Ints,
    base: Ints,
    standards: Standards,
    to_the_end: bool,
    out: Curves,
) -> None:
    ranking = order.copy()
    cleared, window = equilibrium, -1
    for row, area in enumerate(out.areas):
        tiles = tiles_of(arrays, area)
        load, drt_min = np.empty(len(tiles)), np.empty(len(tiles))
        if footprint[area] != window:  # the hubs of one window overlap the same areas
            cleared, window = without_overlapping(arrays, equilibrium, tiles), footprint[area]
        link, loop = links(arrays, cleared, area), loop_of(arrays, area)
        demand = riders(arrays, cleared, area, link, np.bool_(standards.capacity < np.inf))
        access_min, top = arrays.access_min[area], out.bus_counts[-1]
        if needs_enough_buses(standards) and not base[area]:
            out.fewest[row] = fewest_buses(standards, demand, loop, access_min, top)
        if out.fewest[row] > top:
            out.most[row] = 0
            continue
        idle = start = cost(objective, cleared.accessibility, ranking)
        below = 0
        for column, count in enumerate(out.bus_counts):
            further = max(count, out.fewest[row]) if count else 0
            if further == below and count:
                continue
            buses, now, pickups = base[area] + further, idle, 0.0
            while buses:
                pickups = fixed_point(demand, loop, access_min, buses, 0.0, load, drt_min)
                cycle_min = timetable(loop, access_min, buses, pickups)[0]
                if buses <= most_buses(standards, cycle_min) or buses == base[area] + below:
                    break
                buses -= max(1, (buses - base[area] - below) // 4)
                buses *= buses >= out.fewest[row]
            if buses and pickups:
                after = _raised(
                    arrays.time_weight, cleared.accessibility, opportunities, tiles, link, drt_min
                )
                now = cost(objective, after, ranking)
            if further == 0:
                start = now
            out.gains[row, column:] = 0.0 if start == now else min(start - now, 1e12)
            if buses < base[area] + further:
                out.most[row] = buses - base[area]
                break
            gain, before = out.gains[row, column], out.gains[row, max(column - 1, 0)]
            levels_off = gain < min(before, 0) or 0 <= gain - before < _SATURATED * gain
            below = further
            if levels_off and before and not to_the_end:
                if standards.least_headway_min:
                    out.most[row] = further
                break


@subkernel
def _raised(
    time_weight: TimeWeight,
    accessibility: Floats,
    opportunities: Floats32,
    tiles: Ints,
    link: Links,
    drt_min: Floats,
) -> Floats:
    """[M] accessibility once an unserved area's tiles get the times `drt_min` [K]."""
    rise = np.zeros(len(accessibility), np.float32)
    to_hub_min = link.beyond_min[IN]
    for k, tile in enumerate(tiles):
        if tile >= 0:
            minutes, weight = np.float32(drt_min[k]), opportunities[tile]
            without_min = link.without_min[IN, k]
            for i in range(len(rise)):
                rise[i] += weight * _closer(time_weight, without_min[i], to_hub_min[i] + minutes)
            rise[tile] += accessibility_rise(
                time_weight, opportunities, link.without_min[OUT, k], link.beyond_min[OUT], minutes
            )
    after = np.empty(len(rise))
    for i in range(len(rise)):
        after[i] = accessibility[i] + rise[i]
    return after


@subkernel
def accessibility_rise(
    time_weight: TimeWeight,
    weights: Floats32,
    without_min: Floats32,
    beyond_min: Floats32,
    drt_min: np.float32,
) -> np.float32:
    """Over one tile's trips, `weights` times the rise in each's weight if DRT takes `drt_min`."""
    total = np.float32(0)
    for j in range(len(weights)):
        total += weights[j] * _closer(time_weight, without_min[j], beyond_min[j] + drt_min)
    return total


@subkernel
def _closer(time_weight: TimeWeight, was_min: float, by_drt_min: float) -> float:
    return weight_rise(time_weight, was_min, min(was_min, by_drt_min))
