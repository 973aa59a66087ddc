"""What an area would do for the objective with more buses, the other areas' times held fixed."""

from typing import Any

import numpy as np

from accesseq.model.demand import riders
from accesseq.model.equilibrium import fixed_point
from accesseq.model.measures import Objective, cost
from accesseq.model.problem import Problem
from accesseq.model.service import timetable
from accesseq.model.standards import Standards, fewest_buses, most_buses, needs_enough_buses
from accesseq.model.trips import (
    Equilibrium,
    ProblemArrays,
    links,
    loop_of,
    tiles_of,
    without_overlapping,
)
from accesseq.planning.curves.doors import fill_door_curves
from accesseq.planning.curves.gains import SATURATED, Curves, flat_curves, raised
from accesseq.support.arrays import Floats32, Ints
from accesseq.support.jit import in_threads, kernel, subkernel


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
    arrays = problem.arrays
    given: tuple[Any, ...]
    given = (arrays, equilibrium, problem.objective, arrays.opportunities.astype(np.float32), order)
    given += (had, problem.standards, to_the_end)
    feeders = int(np.count_nonzero(~arrays.is_door[areas]))  # they come first
    in_threads(lambda part: _curves(*given, curves.rows(part)), feeders, chunk=64)
    fill_door_curves(problem, equilibrium, had, curves.rows(slice(feeders, None)))
    return curves


@kernel
def _curves(
    arrays: ProblemArrays,
    equilibrium: Equilibrium,
    objective: Objective,
    opportunities: Floats32,
    order: Ints,
    base: Ints,
    standards: Standards,
    to_the_end: bool,
    out: Curves,
) -> None:
    ranking = order.copy()
    cleared, withdrawn = equilibrium, _signature(equilibrium.area, out.areas[:0])
    for row, area in enumerate(out.areas):
        tiles = tiles_of(arrays, area)
        load, drt_min = np.empty(len(tiles)), np.empty(len(tiles))
        in_the_way = _signature(equilibrium.area, tiles)
        if in_the_way != withdrawn:
            cleared, withdrawn = without_overlapping(arrays, equilibrium, tiles), in_the_way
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
                after = raised(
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
            levels_off = gain < min(before, 0) or 0 <= gain - before < SATURATED * gain
            below = further
            if levels_off and before and not to_the_end:
                if standards.least_headway_min:
                    out.most[row] = further
                break


@subkernel
def _signature(served_by: Ints, tiles: Ints) -> int:
    """A hash of the served areas that hold any of `tiles`. Neighbours mostly have the same."""
    signature = np.int64(0)
    for k, tile in enumerate(tiles):
        is_new = tile >= 0 and served_by[tile] >= 0
        for earlier in range(k * is_new):
            is_new &= tiles[earlier] < 0 or served_by[tiles[earlier]] != served_by[tile]
        if is_new:
            mixed = (served_by[tile] + 1) * 0x2545F4914F6CDD1D
            signature += (mixed ^ (mixed >> 29)) * 0x369DEA0F31A53F85
    return int(signature)
