"""Sums over a tile's trips: what would change if it were a given delay away from a hub.

No bus, headway or load enters them. What delay an area can offer is for the network to learn.
"""

from typing import NamedTuple

import numpy as np

from accesseq.for_learning import IN, OUT, TimeWeight, decay, weight_rise
from accesseq.support.arrays import Floats, Floats32, Ints
from accesseq.support.jit import kernel

# The rise in the tile's accessibility; the rise in other tiles', where the objective wants it and
# where it does not; and the trips per hour that would leave and arrive by way of the hub.
RISE, WANTED, UNWANTED, LEAVING, ARRIVING = range(5)


class Travel(NamedTuple):
    minutes: Floats32  # [2, M + H, M + H] D, and its transpose
    measure: TimeWeight
    beta_per_min: float
    opportunities: Floats  # [M]
    trips_per_h: Floats  # [M]


class FarEnds(NamedTuple):
    """S tiles that stand for the other ends of all trips, with the DRT that they have so far."""

    tile: Ints  # [S]
    hub: Ints  # [S] a row of `Travel.minutes`
    drt_min: Floats32  # [S]
    weights: Floats32  # [5, S] for each of the sums


@kernel
def _to_far_ends(minutes: Floats32, ends: FarEnds, out: Floats32) -> None:
    for s in range(len(out)):
        out[s] = min(minutes[ends.tile[s]], minutes[ends.hub[s]] + ends.drt_min[s])


@kernel
def rise_by_far_drt(travel: Travel, ends: FarEnds, tiles: Ints) -> Floats:
    """[tiles] how much the DRT at the far ends alone adds to accessibility."""
    rise, minutes = np.zeros(len(tiles)), np.empty(len(ends.tile), np.float32)
    for row, tile in enumerate(tiles):
        _to_far_ends(travel.minutes[OUT, tile], ends, minutes)
        for s, far in enumerate(ends.tile):
            direct_min = travel.minutes[OUT, tile, far]
            if minutes[s] < direct_min:
                rise[row] += ends.weights[RISE, s] * weight_rise(
                    travel.measure, direct_min, minutes[s]
                )
    return rise


@kernel
def through_hubs(
    travel: Travel, ends: FarEnds, pair_tile: Ints, pair_hub: Ints, delay_min: Floats32
) -> Floats32:
    """[5, pairs, delays] for pairs ordered by tile, each with its own row of `delay_min`."""
    size, count, beta = len(travel.opportunities), len(ends.tile), travel.beta_per_min
    measure, zero, weights = travel.measure, np.float32(0), ends.weights
    beyond_min = np.empty((travel.minutes.shape[1] - size, 2, count), np.float32)
    trips = np.empty_like(beyond_min)  # Eq. 7's terms from the hub on
    for hub in np.unique(pair_hub):
        for way in range(2):
            _to_far_ends(travel.minutes[way, size + hub], ends, beyond_min[hub, way])
            for s in range(count):
                appeal = decay(beta * beyond_min[hub, way, s])
                trips[hub, way, s] = weights[LEAVING + way, s] * appeal

    sums = np.zeros((5, *delay_min.shape), np.float32)
    now_min, staying, whole = np.empty((2, count), np.float32), np.empty(count, np.float32), zero
    for pair, tile in enumerate(pair_tile):
        if pair == 0 or tile != pair_tile[pair - 1]:
            for way in range(2):
                _to_far_ends(travel.minutes[way, tile], ends, now_min[way])
            for s in range(count):
                staying[s] = weights[LEAVING, s] * decay(beta * now_min[OUT, s])
            itself = np.searchsorted(ends.tile, tile)
            if itself < count and ends.tile[itself] == tile:
                now_min[:, itself], staying[itself] = 1e-3, 0
            whole = staying.sum()
        hub, attracts = pair_hub[pair], travel.opportunities[tile]
        slowest_min = travel.minutes[:, tile, size + hub].max()
        for step, delay in enumerate(delay_min[pair]):
            if delay >= slowest_min:
                break
            rise, won, given_up, wanted, unwanted, arriving = zero, zero, zero, zero, zero, zero
            for s in range(count):
                was, by_hub = now_min[OUT, s], beyond_min[hub, OUT, s] + delay
                rides = np.float32(by_hub < was)
                rise += weights[RISE, s] * weight_rise(measure, was, min(was, by_hub))
                won += trips[hub, OUT, s] * rides
                given_up += staying[s] * rides
            for s in range(count):
                was, by_hub = now_min[IN, s], beyond_min[hub, IN, s] + delay
                closer = weight_rise(measure, was, min(was, by_hub))
                wanted += weights[WANTED, s] * closer
                unwanted += weights[UNWANTED, s] * closer
                arriving += trips[hub, IN, s] * np.float32(by_hub < was)
            ease = decay(beta * delay)
            share = won * ease / (won * ease + max(float(whole - given_up), 0.0) + 1e-30)
            sums[RISE, pair, step] = rise
            sums[WANTED, pair, step] = attracts * wanted
            sums[UNWANTED, pair, step] = attracts * unwanted
            sums[LEAVING, pair, step] = travel.trips_per_h[tile] * share
            sums[ARRIVING, pair, step] = attracts * ease * arriving
    return sums


@kernel
def inside_areas(
    travel: Travel, tiles: Ints, hubs: Ints, delay_min: Floats, worth: Floats, origins: Floats
) -> Floats:
    """[areas, 2] the worth and the trips per hour, in `through_hubs`, of trips within an area.

    DRT never serves those. `worth` and `origins` [M] weigh a tile's rises and its trips.
    """
    size, sums = len(worth), np.zeros((len(tiles), 2))
    for area in range(len(tiles)):
        for way in range(2):
            beyond_min = travel.minutes[way, size + hubs[area]]
            for far in tiles[area]:
                if far < 0:
                    continue
                by_hub = beyond_min[far] + np.float32(delay_min[area])
                for near in tiles[area]:
                    if near >= 0 and by_hub < travel.minutes[way, near, far]:
                        origin, end = (near, far) if way == OUT else (far, near)
                        rise = weight_rise(travel.measure, travel.minutes[way, near, far], by_hub)
                        appeal = travel.opportunities[end] * decay(travel.beta_per_min * by_hub)
                        sums[area, 0] += worth[origin] * travel.opportunities[end] * rise
                        sums[area, 1] += origins[origin] * appeal
    return sums
