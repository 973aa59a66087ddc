"""How a feeder runs, and the buses with which it keeps to the standards."""

import numpy as np

from accesseq.model.allocation import Allocation
from accesseq.model.feeder.demand import GRID_MIN, Riders, riders
from accesseq.model.feeder.equilibrium import fixed_point
from accesseq.model.feeder.timetable import Loop, loop_of, timetable
from accesseq.model.standards import Standards, buses_for_wait, next_count, strain
from accesseq.model.trips import CityArrays, Equilibrium, links, site_of
from accesseq.support.arrays import Floats
from accesseq.support.jit import kernel, subkernel


@kernel
def timetables(served: Allocation, equilibrium: Equilibrium) -> Floats:
    """[3, S] cycle, headway and trips per hour. An idle zone has those of an empty bus."""
    table = np.empty((3, len(served.rows)))
    for n, row in enumerate(served.rows):
        pickups = equilibrium.cycle_pickups[site_of(served.zones, row).tiles.max()]
        own = timetable(loop_of(served.zones, row), served.buses[n], pickups)
        table[0, n], table[1, n], table[2, n] = own
    return table


@subkernel
def _peak_aboard(demand: Riders, per_h: Floats, drt_min: Floats, headway_min: float) -> float:
    """The riders aboard at the fullest point of an average cycle. `per_h` and `drt_min` are [K].

    The bus leaves the hub with all who are coming home, and returns with all who are leaving.
    """
    from_hub = change = highest = 0.0
    for k in range(len(per_h)):
        if per_h[k] > 0:
            point = min(int(drt_min[k] / GRID_MIN), demand.end[k] - 1)
            boarding = per_h[k] * demand.leaving_share[k, point]
            from_hub += per_h[k] - boarding
            change += 2 * boarding - per_h[k]
            highest = max(highest, change)
    return (from_hub + highest) * headway_min / 60


@kernel
def peaks_aboard(arrays: CityArrays, served: Allocation, equilibrium: Equilibrium) -> Floats:
    """[S] `_peak_aboard` in an equilibrium."""
    peaks, headway_min = np.empty(len(served.rows)), timetables(served, equilibrium)[1]
    for n, row in enumerate(served.rows):
        link = links(arrays, equilibrium, site_of(served.zones, row))
        demand = riders(arrays, equilibrium, link, loop_of(served.zones, row), np.bool_(True))
        per_h, drt_min = np.zeros(len(demand.end)), np.zeros(len(demand.end))
        for k, tile in enumerate(link.site.tiles):
            if tile >= 0:
                per_h[k], drt_min[k] = equilibrium.drt_trips_per_h[tile], equilibrium.drt_min[tile]
        peaks[n] = _peak_aboard(demand, per_h, drt_min, headway_min[n])
    return peaks


@subkernel
def fewest_buses(standards: Standards, demand: Riders, loop: Loop, limit: int) -> int:
    """The fewest that have riders and keep to the wait and the seats; `limit` + 1 if none do."""
    per_h, drt_min = np.empty(len(demand.end)), np.empty(len(demand.end))
    too_few, enough = int(buses_for_wait(standards, timetable(loop, limit + 1, 0.0)[0])), limit + 1
    buses = too_few + 1
    while too_few < buses < enough:
        pickups = fixed_point(demand, loop, buses, 0.0, per_h, drt_min)
        headway_min = timetable(loop, buses, pickups)[1]
        aboard = pickups  # no more can be aboard than ride in a cycle
        if aboard > standards.capacity:
            aboard = _peak_aboard(demand, per_h, drt_min, headway_min)
        keeps = pickups > 0 and strain(standards, headway_min, aboard) <= 1
        too_few, enough = (too_few, buses) if keeps else (buses, enough)
        buses = next_count(too_few, enough, limit)
    return enough


@kernel
def fewest_in(standards: Standards, arrays: CityArrays, one: Allocation, now: Equilibrium) -> int:
    site, loop = site_of(one.zones, one.rows[0]), loop_of(one.zones, one.rows[0])
    demand = riders(arrays, now, links(arrays, now, site), loop, np.bool_(True))
    return fewest_buses(standards, demand, loop, one.buses[0])
