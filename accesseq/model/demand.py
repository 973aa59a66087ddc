"""R_k(t): the trips per hour that choose DRT at tile k when it takes t minutes (Eq. 7-9).

A trip rides while t is below a threshold of its own, so one pass over the other tiles and one
over a grid of times give R_k for every t, and with it for every number of buses.
"""

from typing import NamedTuple

import numpy as np

from accesseq.arrays import Floats, Ints
from accesseq.jit import kernel
from accesseq.model.trips import IN, OUT, Flow, Links, World, decay

# Half the 0.1 min that the equilibrium condition allows; the rest is for the sweeps' last moves.
GRID_MIN = 0.05


class Riders(NamedTuple):
    """R_k of one area's tiles, at multiples of GRID_MIN from the access time upward."""

    trips_per_h: Floats  # [K, grid]
    end: Ints  # [K] the first grid point at which nobody rides


@kernel
def riders(world: World, flow: Flow, area: int, link: Links) -> Riders:
    tiles, beta, size = world.area_tiles[area], world.beta_per_min, len(flow.pull)
    # DRT cannot beat the drive to the hub, and is no use if slower than getting there without it.
    first = int(world.access_min[area] / GRID_MIN)
    last = first
    for tile in tiles:
        for way in (OUT, IN):
            if tile >= 0:
                last = max(last, int(world.minutes[way, tile, world.area_hub[area]] / GRID_MIN) + 1)

    out_weight, in_weight, stay_weight = np.empty(size), np.empty(size), np.empty(size)
    from_hub_min, to_hub_min = link.beyond_min[OUT], link.beyond_min[IN]
    opportunities, trips_per_h, pull = world.opportunities, world.trips_per_h, flow.pull
    for j in range(size):
        out_weight[j] = opportunities[j] * decay(beta * from_hub_min[j])
        in_weight[j] = trips_per_h[j] * decay(beta * to_hub_min[j]) / max(pull[j], 1e-200)

    table, end = np.zeros((len(tiles), last + 2)), np.zeros(len(tiles), np.int64)
    by_threshold = np.zeros((last + 1, 3))
    out_point, in_point = np.empty(size, np.uint32), np.empty(size, np.uint32)
    for k, tile in enumerate(tiles):
        if tile < 0:
            continue
        out_min, in_min = link.without_min[OUT, k], link.without_min[IN, k]
        for j in range(size):
            stay_weight[j] = opportunities[j] * decay(beta * out_min[j])
            out_point[j] = np.int32(min(max((out_min[j] - from_hub_min[j]) / GRID_MIN, 0), last))
            in_point[j] = np.int32(min(max((in_min[j] - to_hub_min[j]) / GRID_MIN, 0), last))
        for j in range(size):
            by_threshold[out_point[j], 0] += out_weight[j]
            by_threshold[out_point[j], 1] += stay_weight[j]
            by_threshold[in_point[j], 2] += in_weight[j]

        top = np.int64(max(out_point.max(), in_point.max()))
        leaving, staying, arriving = 0.0, stay_weight.sum(), 0.0
        for point in range(top, max(first, 1) - 1, -1):
            leaving += by_threshold[point, 0]
            staying -= by_threshold[point, 1]
            arriving += by_threshold[point, 2]
            by_threshold[point, 0], by_threshold[point, 1] = leaving, staying
            by_threshold[point, 2] = arriving
        for point in range(max(first, 1), top + 1):
            eased = decay(beta * GRID_MIN * point)
            by_drt = eased * by_threshold[point, 0]
            first_mile = by_drt / (by_drt + max(by_threshold[point, 1], 1e-300))  # Eq. 8
            last_mile = eased * by_threshold[point, 2]  # Eq. 9
            table[k, point] = trips_per_h[tile] * first_mile + opportunities[tile] * last_mile
        table[k, 0] = table[k, 1]
        end[k] = top + 1
        by_threshold[: top + 1] = 0.0
    return Riders(table, end)
