"""Eq. 7-9 over a sample of far ends: what would change if a tile were a given delay from a hub.

No bus or headway enters the sums. The estimated curves and the network's features share them.
"""

import numpy as np

from accesseq.model.accessibility import weight_rise
from accesseq.model.far_ends import (
    ARRIVING,
    DENOMINATOR,
    LEAVING,
    RISE,
    UNWANTED,
    WANTED,
    FarEnds,
    to_far_ends,
)
from accesseq.model.trips import IN, OUT, CityArrays, decay
from accesseq.support.arrays import Floats, Floats32, Ints
from accesseq.support.jit import inlined, kernel


@kernel
def through_hubs(
    arrays: CityArrays,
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
        if is_fed[hub]:
            continue
        is_fed[hub] = True
        for way in range(2):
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


@inlined
def one_trip(arrays: CityArrays, end: int, was_min: float, is_min: float) -> tuple[float, float]:
    """Of a trip to the tile `end` that DRT shortens: the rise in accessibility, and Eq. 7's term.

    `through_hubs` counts the trips within a zone, which no feeder serves. This takes them out.
    """
    reached, rise = arrays.opportunities[end], weight_rise(arrays.time_weight, was_min, is_min)
    return reached * rise, reached * decay(arrays.beta_per_min * is_min)


@kernel
def within_zones(
    arrays: CityArrays, tiles: Ints, hubs: Ints, delay_min: Floats, worth: Floats, origins: Floats
) -> Floats:
    """[Z, 2] the worth and the trips per hour of `one_trip`, over each zone's `tiles` [Z, K].

    `worth` and `origins` [M] weigh a tile's rises and its trips.
    """
    size, sums = len(worth), np.zeros((len(tiles), 2))
    for zone in range(len(tiles)):
        for way in range(2):
            minutes = arrays.minutes[way]
            for far in tiles[zone]:
                if far < 0:
                    continue
                by_hub = minutes[size + hubs[zone], far] + np.float32(delay_min[zone])
                for near in tiles[zone]:
                    if near >= 0 and by_hub < minutes[near, far]:
                        origin, end = (near, far) if way == OUT else (far, near)
                        rise, appeal = one_trip(arrays, end, minutes[near, far], by_hub)
                        sums[zone, 0] += worth[origin] * rise
                        sums[zone, 1] += origins[origin] * appeal
    return sums
