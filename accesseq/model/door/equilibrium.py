"""The delay at which a door-to-door zone's vans and its riders agree, all else fixed."""

import numpy as np

from accesseq.model.allocation import Allocation
from accesseq.model.door.demand import (
    DoorDemand,
    direct_per_h,
    door_demand,
    rides_at,
    starts_and_ends,
    whole_demand,
)
from accesseq.model.door.times import Rides, van_times
from accesseq.model.standards import PLANNED_STRAIN, Standards, next_count, van_strain
from accesseq.model.trips import (
    NEVER_MIN,
    OUT,
    CityArrays,
    Equilibrium,
    Site,
    links,
    recount_tile,
    retime,
    site_of,
)
from accesseq.support.jit import kernel, subkernel

_FINE_POINTS = 32  # of a second grid, within one step of the first


@subkernel
def longest_delay(demand: DoorDemand, vans: int, stop_min: float) -> tuple[int, float, Rides]:
    """The longest y that reproduces itself, with the grid point below it; -1 if nobody rides."""
    delays, per_h = demand.delay_min, demand.per_h
    for g in range(len(delays) - 2, -1, -1):
        if not per_h[g] > 1e-12:
            continue
        at_most = Rides(per_h[g], demand.driven_min[g] / per_h[g], demand.widest_min)
        if van_times(at_most, vans, stop_min).delay_min < delays[g]:  # spares finding e
            continue
        low = rides_at(demand, g)
        if van_times(low, vans, stop_min).delay_min < delays[g]:
            continue
        high = rides_at(demand, g + 1) if per_h[g + 1] > 1e-12 else Rides(0.0, low[1], low[2])
        if van_times(high, vans, stop_min).delay_min >= delays[g + 1] and not high.per_h:
            continue
        part, step = 0.5, 0.25
        for _ in range(14):  # the trips that drop out between the two points are split
            delay_min = delays[g] + part * (delays[g + 1] - delays[g])
            rides = Rides(
                low[0] + part * (high[0] - low[0]),
                low[1] + part * (high[1] - low[1]),
                low[2] + part * (high[2] - low[2]),
            )
            too_short = van_times(rides, vans, stop_min).delay_min > delay_min
            part, step = part + (step if too_short else -step), step / 2
        return g, delay_min, rides
    return -1, NEVER_MIN, Rides(0.0, 0.0, 0.0)


@kernel
def serve(
    arrays: CityArrays, now: Equilibrium, site: Site, vans: int, share: float, held_min: float
) -> float:
    """Solve one zone, all else fixed, and return the change that its delay needs.

    The delay moves only a `share` of the way, and not at all for a change under `held_min`.
    """
    tiles, hub, connections = site
    link, was_min = links(arrays, now, site), now.delay_min[tiles[0]]
    demand = whole_demand(arrays, now, link)
    g, delay_min, rides = longest_delay(demand, vans, arrays.stop_min)
    if g >= 0:
        span_min = (demand.delay_min[g], demand.delay_min[g + 1])
        fine = door_demand(arrays, now, link, span_min, np.int64(_FINE_POINTS))
        found = longest_delay(fine, vans, arrays.stop_min)
        if found[0] >= 0:
            demand, (g, delay_min, rides) = fine, found
    moved_min = abs(delay_min - was_min)
    if moved_min < held_min:
        return 0.0
    if max(delay_min, was_min) < NEVER_MIN:
        delay_min = was_min + share * (delay_min - was_min)

    (starts, ends), drt_min = starts_and_ends(demand, max(g, 0)), np.full(len(tiles), NEVER_MIN)
    part = rides.per_h / demand.per_h[g] if g >= 0 else 0.0
    for k, tile in enumerate(tiles):
        if g >= 0 and hub >= 0:
            drt_min[k] = delay_min + demand.drive_min[k, -1]
        for b, other in enumerate(tiles):
            by_van = delay_min + demand.drive_min[k, b] if b != k else NEVER_MIN
            link.without_min[OUT, k, other] = min(link.without_min[OUT, k, other], by_van)
        # A ride within the zone counts half at each end, so that the tiles add up to the zone.
        outside = demand.to_hub[k, max(g, 0)] + demand.from_hub[k, max(g, 0)]
        for w, other in enumerate(connections):
            b, now.connections[tile, w] = len(tiles) + w, other
            outside += direct_per_h(demand, max(g, 0), k, b) + direct_per_h(demand, max(g, 0), b, k)
            by_van = delay_min + demand.drive_min[k, b]
            link.without_min[OUT, k, other] = min(link.without_min[OUT, k, other], by_van)
        now.drt_trips_per_h[tile] = part * (starts[k] + ends[k] + outside) / 2
        now.delay_min[tile] = 0.0  # so `retime` takes it
        now.rides[tile, 0], now.rides[tile, 1], now.rides[tile, 2] = rides
    retime(arrays, now, link, drt_min)
    for tile in tiles:
        now.delay_min[tile] = delay_min
    for tile in connections:
        recount_tile(arrays, now, tile)
    return float(moved_min)


@subkernel
def fewest_vans(
    standards: Standards, demand: DoorDemand, stop_min: float, limit: int, most_strain: float
) -> int:
    """The fewest that have riders and are strained no more than that; `limit` + 1 if none are."""
    too_few, vans, enough = 0, 1, limit + 1
    while too_few < vans < enough:
        keeps = delay_within(standards, demand, vans, stop_min, most_strain) < NEVER_MIN
        too_few, enough = (too_few, vans) if keeps else (vans, enough)
        vans = next_count(too_few, enough, limit)
    return enough


@subkernel
def delay_within(
    standards: Standards, demand: DoorDemand, vans: int, stop_min: float, most_strain: float
) -> float:
    """`longest_delay`; or NEVER_MIN if nobody rides, or if the vans are strained more than that."""
    _, delay_min, rides = longest_delay(demand, vans, stop_min)
    _, load, wait_min, _ = van_times(rides, vans, stop_min)
    return delay_min if van_strain(standards, wait_min, load) <= most_strain else NEVER_MIN


@kernel
def fewest_in(standards: Standards, arrays: CityArrays, one: Allocation, now: Equilibrium) -> int:
    demand = whole_demand(arrays, now, links(arrays, now, site_of(one.zones, one.rows[0])))
    return fewest_vans(standards, demand, arrays.stop_min, one.buses[0], PLANNED_STRAIN)
