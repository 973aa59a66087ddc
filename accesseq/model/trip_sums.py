"""Sums over a tile's trips: what would change if it were a given delay away from a hub.

A sample of tiles stands for the trips' far ends, so the work is linear in the size of the city. No
bus, headway or load enters the sums. The estimated curves and the network's features share them.
"""

from typing import NamedTuple

import numpy as np

from accesseq.model.accessibility import weight_rise
from accesseq.model.trips import IN, NEVER_MIN, OUT, ProblemArrays, decay
from accesseq.support.arrays import Floats, Floats32, Ints
from accesseq.support.jit import kernel, subkernel

# The rise in the tile's accessibility; the rise in other tiles', under each of two weights; the
# trips per hour that would leave and arrive by way of the hub; and Eq. 7's denominator.
RISE, WANTED, UNWANTED, LEAVING, ARRIVING, DENOMINATOR = range(6)


class FarEnds(NamedTuple):
    """S tiles that stand for the other ends of all trips, with the DRT that they have so far."""

    tile: Ints  # [S]
    hub: Ints  # [S] a row of `ProblemArrays.minutes`
    drt_min: Floats32  # [S]
    weights: Floats32  # [5, S] for each of the first five sums


@subkernel
def to_far_ends(minutes: Floats32, ends: FarEnds, out: Floats32) -> None:
    for s in range(len(out)):
        out[s] = min(minutes[ends.tile[s]], minutes[ends.hub[s]] + ends.drt_min[s])


@kernel
def by_drt_so_far(
    arrays: ProblemArrays, ends: FarEnds, tiles: Ints, hub: Ints, drt_min: Floats
) -> Floats:
    """[3, tiles] what the DRT at the far ends adds to accessibility and to Eq. 7's denominator;
    and what a tile's own, with its `hub` and `drt_min` [M], then adds to accessibility."""
    count, time_weight, beta = len(ends.tile), arrays.time_weight, arrays.beta_per_min
    sums, weight = np.zeros((3, len(tiles))), ends.weights[RISE]
    now_min, beyond_min = np.empty(count, np.float32), np.empty(count, np.float32)
    for row, tile in enumerate(tiles):
        to_far_ends(arrays.minutes[OUT, tile], ends, now_min)
        for s, far in enumerate(ends.tile):
            direct_min = arrays.minutes[OUT, tile, far]
            if now_min[s] < direct_min:
                sums[0, row] += weight[s] * weight_rise(time_weight, direct_min, now_min[s])
                sums[1, row] += weight[s] * (decay(beta * now_min[s]) - decay(beta * direct_min))
        if drt_min[tile] < NEVER_MIN:
            to_far_ends(arrays.minutes[OUT, hub[tile]], ends, beyond_min)
            for s in range(count):
                by_hub = beyond_min[s] + np.float32(drt_min[tile])
                if by_hub < now_min[s]:
                    sums[2, row] += weight[s] * weight_rise(time_weight, now_min[s], by_hub)
    return sums


@kernel
def through_hubs(
    arrays: ProblemArrays,
    ends: FarEnds,
    pair_tile: Ints,
    pair_hub: Ints,
    delay_min: Floats32,
    denominator: Floats,
) -> Floats32:
    """[6, pairs, delays] for pairs ordered by tile, each with its own rising row of `delay_min`.

    `denominator` [M] is that of Eq. 7 without the tile's own DRT; if empty, it is sampled too.
    """
    size, count, beta = len(arrays.opportunities), len(ends.tile), arrays.beta_per_min
    time_weight, zero, weights = arrays.time_weight, np.float32(0), ends.weights
    beyond_min = np.empty((arrays.minutes.shape[1] - size, 2, count), np.float32)
    trips = np.empty_like(beyond_min)  # Eq. 7's terms from the hub on
    is_fed = np.zeros(len(trips), np.bool_)
    for hub in pair_hub:
        is_new, is_fed[hub] = not is_fed[hub], True
        for way in range(2 * is_new):
            to_far_ends(arrays.minutes[way, size + hub], ends, beyond_min[hub, way])
            for s in range(count):
                appeal = decay(beta * beyond_min[hub, way, s])
                trips[hub, way, s] = weights[LEAVING + way, s] * appeal

    sums = np.zeros((6, *delay_min.shape), np.float32)
    now_min, staying, whole = np.empty((2, count), np.float32), np.empty(count, np.float32), zero
    for pair, tile in enumerate(pair_tile):
        if pair == 0 or tile != pair_tile[pair - 1]:
            for way in range(2):
                to_far_ends(arrays.minutes[way, tile], ends, now_min[way])
            for s in range(count):
                staying[s] = weights[LEAVING, s] * decay(beta * now_min[OUT, s])
            for s in range(count):
                if ends.tile[s] == tile:
                    now_min[OUT, s], now_min[IN, s], staying[s] = 1e-3, 1e-3, 0
            whole = staying.sum()
        hub, attracts = pair_hub[pair], arrays.opportunities[tile]
        slowest_min = max(
            arrays.minutes[OUT, tile, size + hub], arrays.minutes[IN, tile, size + hub]
        )
        for step, delay in enumerate(delay_min[pair]):
            if delay >= slowest_min:
                break
            rise, won, given_up, wanted, unwanted, arriving = zero, zero, zero, zero, zero, zero
            for s in range(count):
                was, by_hub = now_min[OUT, s], beyond_min[hub, OUT, s] + delay
                rides = np.float32(by_hub < was)
                rise += weights[RISE, s] * weight_rise(time_weight, was, min(was, by_hub))
                won += trips[hub, OUT, s] * rides
                given_up += staying[s] * rides
            for s in range(count):
                was, by_hub = now_min[IN, s], beyond_min[hub, IN, s] + delay
                closer = weight_rise(time_weight, was, min(was, by_hub))
                wanted += weights[WANTED, s] * closer
                unwanted += weights[UNWANTED, s] * closer
                arriving += trips[hub, IN, s] * np.float32(by_hub < was)
            ease, rest = decay(beta * delay), max(float(whole - given_up), 0.0)
            if len(denominator):  # the sample may overstate what is given up
                rest = max(denominator[tile] - given_up, 0.1 * denominator[tile])
            sums[DENOMINATOR, pair, step] = total = won * ease + rest + 1e-30
            share = won * ease / total
            sums[RISE, pair, step] = rise
            sums[WANTED, pair, step] = attracts * wanted
            sums[UNWANTED, pair, step] = attracts * unwanted
            sums[LEAVING, pair, step] = arrays.trips_per_h[tile] * share
            sums[ARRIVING, pair, step] = attracts * ease * arriving
    return sums


@kernel
def inside_areas(
    arrays: ProblemArrays,
    tiles: Ints,
    hubs: Ints,
    delay_min: Floats,
    worth: Floats,
    origins: Floats,
) -> Floats:
    """[areas, 2] the worth and the trips per hour, in `through_hubs`, of trips within an area.

    DRT never serves those. `worth` and `origins` [M] weigh a tile's rises and its trips.
    """
    size, sums = len(worth), np.zeros((len(tiles), 2))
    for area in range(len(tiles)):
        for way in range(2):
            beyond_min = arrays.minutes[way, size + hubs[area]]
            for far in tiles[area]:
                if far < 0:
                    continue
                by_hub = beyond_min[far] + np.float32(delay_min[area])
                for near in tiles[area]:
                    if near >= 0 and by_hub < arrays.minutes[way, near, far]:
                        origin, end = (near, far) if way == OUT else (far, near)
                        rise = weight_rise(
                            arrays.time_weight, arrays.minutes[way, near, far], by_hub
                        )
                        appeal = arrays.opportunities[end] * decay(arrays.beta_per_min * by_hub)
                        sums[area, 0] += worth[origin] * arrays.opportunities[end] * rise
                        sums[area, 1] += origins[origin] * appeal
    return sums
