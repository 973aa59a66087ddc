"""Exact gain curves of door-to-door zones, whether or not they are among the candidates."""

import numpy as np

from accesseq.model.accessibility import weight_rise
from accesseq.model.curves import SATURATED, Scoring, raised
from accesseq.model.door.demand import DoorDemand, whole_demand
from accesseq.model.door.equilibrium import delay_within, fewest_vans
from accesseq.model.measures import cost
from accesseq.model.trips import IN, NEVER_MIN, OUT, CityArrays, Equilibrium, Links, Site, links
from accesseq.support.arrays import Floats, Floats32, Ints
from accesseq.support.jit import kernel, subkernel


@kernel
def door_gains(
    arrays: CityArrays, now: Equilibrium, scoring: Scoring, site: Site, counts: Ints, strain: float
) -> tuple[Floats, int]:
    """[R] with each of the rising `counts` of vans; and the fewest within that `strain`.

    No zone serves its tiles `now`. Too few have the gain of the fewest, and the list may end early.
    """
    objective, order, sigma, standards, to_the_end = scoring
    link, ranking = links(arrays, now, site), order.copy()
    demand, gains = whole_demand(arrays, now, link), np.zeros(len(counts))
    fewest = fewest_vans(standards, demand, arrays.stop_min, counts[-1], strain)
    if fewest > counts[-1]:
        return gains, fewest
    idle, last = cost(objective, now.accessibility, ranking), 0
    for column in range(len(counts)):
        if not counts[column]:
            continue
        vans, gains[column] = max(counts[column], fewest), gains[max(column - 1, 0)]
        delay_min = delay_within(standards, demand, vans, arrays.stop_min, strain)
        if vans > last and delay_min < NEVER_MIN:
            after = _accessibility(arrays, now, sigma, link, demand, delay_min)
            before, gains[column] = gains[column], idle - cost(objective, after, ranking)
            if last and gains[column] - before < SATURATED * abs(before) and not to_the_end:
                return gains[: column + 1], fewest
        last = vans
    return gains, fewest


@subkernel
def _accessibility(
    arrays: CityArrays, now: Equilibrium, sigma: Floats32, link: Links, demand: DoorDemand, y: float
) -> Floats:
    """[M] once the zone runs with a delay of y minutes."""
    tiles, weight = link.site.tiles, arrays.time_weight
    drt_min = np.empty(len(tiles))
    for k in range(len(tiles)):
        drt_min[k] = y + demand.drive_min[k, -1]
    after = raised(weight, now.accessibility, sigma, link, drt_min)
    for k, tile in enumerate(tiles):
        for b, other in enumerate(tiles):
            if demand.slack_min[k, b] > y:
                was_min, is_min = link.without_min[OUT, k, other], y + demand.drive_min[k, b]
                after[tile] += sigma[other] * weight_rise(weight, float(was_min), is_min)
        for w, other in enumerate(link.site.connections):
            by_van = y + demand.drive_min[k, len(tiles) + w]
            for way, origin, end in ((OUT, tile, other), (IN, other, tile)):
                by_hub = link.beyond_min[way, other] + drt_min[k]
                now_min = min(float(link.without_min[way, k, other]), by_hub)
                after[origin] += sigma[end] * weight_rise(weight, now_min, min(now_min, by_van))
    return after
