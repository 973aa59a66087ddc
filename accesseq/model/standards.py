"""Whether an area's service keeps to the standards: headway, wait, seats and the vans' load.

The rules are here alone. Curves, the greedy loop and the repair of a settled plan all ask them.
"""

from typing import NamedTuple

import numpy as np

from accesseq.model.demand import GRID_MIN, Riders, riders
from accesseq.model.doors import (
    MOST_LOAD,
    DoorDemand,
    VanTimes,
    longest_delay,
    running,
    van_times,
    whole_demand,
)
from accesseq.model.equilibrium import fixed_point, timetables
from accesseq.model.service import Loop, timetable
from accesseq.model.trips import Equilibrium, ProblemArrays, links, loop_of, tiles_of
from accesseq.settings import Drt
from accesseq.support.arrays import Floats, Ints
from accesseq.support.jit import kernel, subkernel

PLANNED_STRAIN = 0.99  # of a door-to-door zone alone, since the others add a little once they run


class Standards(NamedTuple):
    least_headway_min: float  # 0 if there is none
    max_wait_min: float  # infinite if there is none
    capacity: float  # infinite unless it is enforced

    @classmethod
    def of(cls, drt: Drt) -> "Standards":
        return cls(
            float(drt.min_headway_min or 0),
            float(drt.max_wait_min or np.inf),
            float(drt.capacity if drt.enforce_capacity else np.inf),
        )


@kernel
def needs_enough_buses(standards: Standards) -> bool:
    return min(standards.max_wait_min, standards.capacity) < np.inf


@kernel
def strain(standards: Standards, headway_min: float, aboard: float) -> float:
    """The wait or the riders aboard, whichever is higher, over its limit. Above 1 buses are few."""
    return max(headway_min / 2 / standards.max_wait_min, aboard / standards.capacity)


@kernel
def most_buses(standards: Standards, cycle_min: float) -> int:
    """How many fit into a cycle."""
    return int(cycle_min / max(standards.least_headway_min, 1e-9))


@subkernel
def peak_load(demand: Riders, load: Floats, drt_min: Floats, headway_min: float) -> float:
    """The riders aboard at the fullest point of an average cycle. `load` and `drt_min` are [K].

    The bus leaves the hub with all who are coming home, and returns with all who are leaving.
    """
    from_hub = change = highest = 0.0
    for k in range(len(load)):
        if load[k] > 0:
            point = min(int(drt_min[k] / GRID_MIN), demand.end[k] - 1)
            boarding = load[k] * demand.leaving_share[k, point]
            from_hub += load[k] - boarding
            change += 2 * boarding - load[k]
            highest = max(highest, change)
    return (from_hub + highest) * headway_min / 60


@subkernel
def fewest_buses(
    standards: Standards, demand: Riders, loop: Loop, access_min: float, limit: int
) -> int:
    """The fewest that have riders and keep to the wait and the seats; `limit` + 1 if none do."""
    load, drt_min = np.empty(len(demand.end)), np.empty(len(demand.end))
    empty_cycle_min = timetable(loop, access_min, limit + 1, 0.0)[0]
    too_few, enough = int(empty_cycle_min / (2 * standards.max_wait_min)), limit + 1
    buses = too_few + 1
    while too_few < buses < enough:  # doubling until some do, then halving the gap
        pickups = fixed_point(demand, loop, access_min, buses, 0.0, load, drt_min)
        headway_min = timetable(loop, access_min, buses, pickups)[1]
        aboard = pickups  # no more can be aboard than ride in a cycle
        if aboard > standards.capacity:
            aboard = peak_load(demand, load, drt_min, headway_min)
        keeps = pickups > 0 and strain(standards, headway_min, aboard) <= 1
        too_few, enough = (too_few, buses) if keeps else (buses, enough)
        buses = min(2 * buses, limit) if enough > limit else (too_few + enough) // 2
    return enough


@kernel
def van_strain(standards: Standards, times: VanTimes) -> float:
    """`strain` for a door-to-door zone. Its load stands in for the seats."""
    return max(times.wait_min / standards.max_wait_min, times.load / MOST_LOAD)


@subkernel
def fewest_vans(
    standards: Standards, demand: DoorDemand, stop_min: float, limit: int, most_strain: float
) -> int:
    """As `fewest_buses`."""
    too_few, vans, enough = 0, 1, limit + 1
    while too_few < vans < enough:
        point, _, rides = longest_delay(demand, vans, stop_min)
        keeps = (
            point >= 0 and van_strain(standards, van_times(rides, vans, stop_min)) <= most_strain
        )
        too_few, enough = (too_few, vans) if keeps else (vans, enough)
        vans = min(2 * vans, limit) if enough > limit else (too_few + enough) // 2
    return enough


def fewest_for(
    standards: Standards, arrays: ProblemArrays, equilibrium: Equilibrium, area: int, limit: int
) -> int:
    """The fewest buses that a candidate needs, with the other areas served as they are."""
    if arrays.is_door[area]:
        return _fewest_for_door(standards, arrays, equilibrium, area, limit)
    if needs_enough_buses(standards):
        return _fewest_for_feeder(standards, arrays, equilibrium, area, limit)
    return 1


@kernel
def _fewest_for_door(
    standards: Standards, arrays: ProblemArrays, equilibrium: Equilibrium, area: int, limit: int
) -> int:
    tiles, hub, link = (
        tiles_of(arrays, area),
        arrays.area_hub[area],
        links(arrays, equilibrium, area),
    )
    demand = whole_demand(arrays, equilibrium, tiles, hub, link)
    return fewest_vans(standards, demand, arrays.stop_min, limit, PLANNED_STRAIN)


@kernel
def _fewest_for_feeder(
    standards: Standards, arrays: ProblemArrays, equilibrium: Equilibrium, area: int, limit: int
) -> int:
    demand = riders(arrays, equilibrium, area, links(arrays, equilibrium, area), np.bool_(True))
    return fewest_buses(standards, demand, loop_of(arrays, area), arrays.access_min[area], limit)


@kernel
def peak_loads(
    arrays: ProblemArrays, equilibrium: Equilibrium, served: Ints, headway_min: Floats
) -> Floats:
    """[served] `peak_load` in an equilibrium."""
    peaks = np.empty(len(served))
    for row, area in enumerate(served):
        tiles, link = tiles_of(arrays, area), links(arrays, equilibrium, area)
        demand = riders(arrays, equilibrium, area, link, np.bool_(True))
        load, drt_min = np.zeros(len(tiles)), np.zeros(len(tiles))
        for k, tile in enumerate(tiles):
            if tile >= 0:
                load[k], drt_min[k] = equilibrium.drt_trips_per_h[tile], equilibrium.drt_min[tile]
        peaks[row] = peak_load(demand, load, drt_min, headway_min[row])
    return peaks


def most_now(
    standards: Standards, arrays: ProblemArrays, equilibrium: Equilibrium, served: Ints, buses: Ints
) -> Ints:
    """[served] `most_buses` for each cycle as it is now."""
    cycles_min = timetables(arrays, equilibrium, served, buses)[:, 0]
    most = np.array([most_buses(standards, cycle_min) for cycle_min in cycles_min], np.int64)
    return np.where(arrays.is_door[served], buses, most)  # vans have no headway


def strains_now(
    standards: Standards, arrays: ProblemArrays, equilibrium: Equilibrium, served: Ints, buses: Ints
) -> Floats:
    """[served] the `strain` of each as it runs now."""
    headway_min = timetables(arrays, equilibrium, served, buses)[:, 1].copy()
    aboard, loops = np.zeros(len(served)), ~arrays.is_door[served]
    if standards.capacity < np.inf:
        aboard[loops] = peak_loads(arrays, equilibrium, served[loops], headway_min[loops])
    return np.array(
        [
            strain(standards, headway_min[row], aboard[row])
            if loops[row]
            else van_strain(standards, running(arrays, equilibrium, area, buses[row])[1])
            for row, area in enumerate(served.tolist())
        ]
    )
