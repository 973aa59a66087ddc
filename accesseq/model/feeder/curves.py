"""Exact gain curves of feeders, with the other zones' times held fixed."""

import numpy as np

from accesseq.model.allocation import Allocation
from accesseq.model.curves import SATURATED, Curves, Scoring, raised
from accesseq.model.feeder.demand import riders
from accesseq.model.feeder.equilibrium import fixed_point
from accesseq.model.feeder.feasible import fewest_buses
from accesseq.model.feeder.timetable import loop_of, timetable
from accesseq.model.measures import cost
from accesseq.model.standards import buses_for_headway, needs_enough_buses
from accesseq.model.trips import CityArrays, Equilibrium, links, site_of, without_overlapping
from accesseq.support.arrays import Ints
from accesseq.support.jit import kernel, subkernel


@kernel
def fill_curves(
    arrays: CityArrays, had: Allocation, equilibrium: Equilibrium, scoring: Scoring, out: Curves
) -> None:
    objective, order, sigma, standards, to_the_end = scoring
    ranking, top, zones = order.copy(), out.bus_counts[-1], had.zones
    cleared, withdrawn = equilibrium, _signature(equilibrium.zone, out.areas[:0])
    for row, zone in enumerate(had.rows):
        site, loop, base = site_of(zones, zone), loop_of(zones, zone), had.buses[row]
        per_h, drt_min = np.empty(len(site.tiles)), np.empty(len(site.tiles))
        in_the_way = _signature(equilibrium.zone, site.tiles)
        if in_the_way != withdrawn:
            cleared = without_overlapping(arrays, zones, equilibrium, site.tiles)
            withdrawn = in_the_way
        link = links(arrays, cleared, site)
        demand = riders(arrays, cleared, link, loop, np.bool_(standards.capacity < np.inf))
        if needs_enough_buses(standards) and not base:
            out.fewest[row] = fewest_buses(standards, demand, loop, top)
        if out.fewest[row] > top:
            out.most[row] = 0
            continue
        idle = start = cost(objective, cleared.accessibility, ranking)
        below = 0
        for column, count in enumerate(out.bus_counts):
            further = max(count, out.fewest[row]) if count else 0
            if further == below and count:
                continue
            buses, now, pickups = base + further, idle, 0.0
            while buses:
                pickups = fixed_point(demand, loop, buses, 0.0, per_h, drt_min)
                cycle_min = timetable(loop, buses, pickups)[0]
                if buses <= buses_for_headway(standards, cycle_min) or buses == base + below:
                    break
                buses -= max(1, (buses - base - below) // 4)
                buses = buses if buses >= out.fewest[row] else 0
            if buses and pickups:
                after = raised(arrays.time_weight, cleared.accessibility, sigma, link, drt_min)
                now = cost(objective, after, ranking)
            if further == 0:
                start = now
            out.gains[row, column:] = 0.0 if start == now else min(start - now, 1e12)
            if buses < base + further:
                out.most[row] = buses - base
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
    """A hash of the served zones that hold any of `tiles`. Neighbours mostly have the same."""
    signature = np.int64(0)
    for k, tile in enumerate(tiles):
        is_new = tile >= 0 and served_by[tile] >= 0
        for earlier in range(k):
            is_new &= tiles[earlier] < 0 or served_by[tiles[earlier]] != served_by[tile]
        if is_new:
            mixed = (served_by[tile] + 1) * 0x2545F4914F6CDD1D
            signature += (mixed ^ (mixed >> 29)) * 0x369DEA0F31A53F85
    return int(signature)
