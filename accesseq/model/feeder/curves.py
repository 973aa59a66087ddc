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
from accesseq.model.trips import CityArrays, Equilibrium, links, site_of
from accesseq.support.jit import kernel


@kernel
def fill_curves(
    arrays: CityArrays, had: Allocation, now: Equilibrium, scoring: Scoring, out: Curves
) -> None:
    objective, order, sigma, standards, to_the_end = scoring
    ranking, top, zones = order.copy(), out.bus_counts[-1], had.zones
    idle = cost(objective, now.accessibility, ranking)
    for row, zone in enumerate(had.rows):
        site, loop, base = site_of(zones, zone), loop_of(zones, zone), had.buses[row]
        per_h, drt_min = np.empty(len(site.tiles)), np.empty(len(site.tiles))
        link = links(arrays, now, site)
        demand = riders(arrays, now, link, loop, np.bool_(standards.capacity < np.inf))
        if needs_enough_buses(standards) and not base:
            out.fewest[row] = fewest_buses(standards, demand, loop, top)
        if out.fewest[row] > top:
            out.most[row] = 0
            continue
        start, below = idle, 0
        for column, count in enumerate(out.bus_counts):
            further = max(count, out.fewest[row]) if count else 0
            if further == below and count:
                continue
            buses, with_them, pickups = base + further, idle, 0.0
            while buses:
                pickups = fixed_point(demand, loop, buses, 0.0, per_h, drt_min)
                cycle_min = timetable(loop, buses, pickups)[0]
                if buses <= buses_for_headway(standards, cycle_min) or buses == base + below:
                    break
                buses -= max(1, (buses - base - below) // 4)
                buses = buses if buses >= out.fewest[row] else 0
            if buses and pickups:
                after = raised(arrays.time_weight, now.accessibility, sigma, link, drt_min)
                with_them = cost(objective, after, ranking)
            if further == 0:
                start = with_them
            out.gains[row, column:] = 0.0 if start == with_them else min(start - with_them, 1e12)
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
