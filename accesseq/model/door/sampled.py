"""Eq. 7-9 over a sample of far ends: a door-to-door zone's trips, if they had a given delay.

No van or load enters the sums.
"""

from typing import NamedTuple

import numpy as np

from accesseq.model.accessibility import weight_rise
from accesseq.model.door.demand import between_rides_min
from accesseq.model.far_ends import ARRIVING, RISE, UNWANTED, WANTED, FarEnds, to_far_ends
from accesseq.model.trips import IN, NEVER_MIN, OUT, CityArrays, decay
from accesseq.support.arrays import Floats, Floats32, Ints
from accesseq.support.jit import kernel, subkernel
from accesseq.support.sets import Sets


class DoorSums(NamedTuple):
    """For Z zones that hold N tiles between them, at D delays."""

    rise: Floats  # [N, D] in the tile's accessibility
    rise_so_far: Floats  # [N] by the DRT of the far ends alone
    worth_to_others: Floats  # [Z, D] of the rises outside the zone
    within_per_h: Floats  # [Z, D] trips that would be quicker by van
    by_hub_per_h: Floats  # [Z, D]
    driven_min: Floats  # [Z, D] an hour: the direct drives of both kinds of trip
    apart_min: Floats  # [Z] the mean drive from a resident to an opportunity of the zone
    between_min: Floats  # [Z, D] the mean drive from the end of one trip to the start of another


@subkernel
def _quicker(
    arrays: CityArrays,
    was_min: Floats32,
    drive_min: Floats32,
    delay_min: np.float32,
    weight: Floats32,
    appeal: Floats32,
    staying: Floats32,
) -> tuple[float, float, float, float]:
    """Over the trips that the van makes quicker: `weight` times their rise, their `appeal`, and
    that times their drive. And `staying`, over the others."""
    rise = won = driven = rest = np.float32(0)
    for s in range(len(was_min)):
        by_van = drive_min[s] + delay_min
        rides = np.float32(by_van < was_min[s])
        rise += weight[s] * weight_rise(arrays.time_weight, was_min[s], min(was_min[s], by_van))
        won += appeal[s] * rides
        driven += appeal[s] * rides * drive_min[s]
        rest += staying[s] * (np.float32(1) - rides)
    return float(rise), float(won), float(driven), float(rest)


@kernel
def _add_sums(
    arrays: CityArrays, ends: FarEnds, zones: Sets, hubs: Ints, delays_min: Floats, out: DoorSums
) -> None:
    """Add to `out`. `hubs` [Z] are rows of `arrays.minutes`, or negative for a zone with none."""
    beta, count, sigma = arrays.beta_per_min, len(ends.tile), arrays.opportunities
    holder, weights = np.full(len(sigma), -1), np.empty((3, count), np.float32)
    now_min, beyond_min = np.empty((2, count), np.float32), np.empty((2, count), np.float32)
    onward, staying = np.empty((2, count), np.float32), np.empty(count, np.float32)
    for zone, hub in enumerate(hubs):
        first = zones.starts[zone]
        tiles = zones.members[first : zones.starts[zone + 1]]
        held = len(tiles)  # and the hub's place in the next three
        drives_min = np.zeros((held + 1, held + 1), np.float32)
        starting = np.zeros((len(delays_min), held + 1), np.float32)
        ending = np.zeros((len(delays_min), held + 1), np.float32)
        own = np.empty((4, held), np.float32)
        was_min, appeal, kept, attracts = own[0], own[1], own[2], own[3]
        for b, tile in enumerate(tiles):
            holder[tile], attracts[b] = zone, sigma[tile]
        for way in range(2):
            to_far_ends(arrays.minutes[way, max(hub, 0)], ends, beyond_min[way])
        for s, far in enumerate(ends.tile):
            is_outside = holder[far] != zone
            weights[OUT, s] = ends.weights[RISE, s] * is_outside
            weights[IN, s] = (ends.weights[WANTED, s] - ends.weights[UNWANTED, s]) * is_outside
            weights[2, s] = ends.weights[ARRIVING, s] * is_outside
            for way in range(2):
                beyond_min[way, s] = beyond_min[way, s] if hub >= 0 else NEVER_MIN
                onward[way, s] = weights[2 * way, s] * decay(beta * beyond_min[way, s])
        pairs = 1e-30
        for k, tile in enumerate(tiles):
            drive_min = drives_min[k]
            for way in range(2):
                to_far_ends(arrays.minutes[way, tile], ends, now_min[way])
            for s, far in enumerate(ends.tile):
                if weights[OUT, s]:
                    direct_min = arrays.minutes[OUT, tile, far]
                    closer = weight_rise(arrays.time_weight, direct_min, now_min[OUT, s])
                    out.rise_so_far[first + k] += weights[OUT, s] * closer
                if far == tile:
                    now_min[OUT, s] = now_min[IN, s] = 1e-3
            for s in range(count):
                staying[s] = weights[OUT, s] * decay(beta * now_min[OUT, s])
            for b, other in enumerate(tiles):
                was_min[b] = arrays.minutes[OUT, tile, other] if b != k else 1e-3
                drive_min[b] = arrays.min_per_km * arrays.van_km[tile, other]
            for b in range(len(tiles)):
                appeal[b] = attracts[b] * decay(beta * drive_min[b])
                kept[b] = attracts[b] * decay(beta * was_min[b]) * (b != k)
                out.apart_min[zone] += arrays.trips_per_h[tile] * attracts[b] * drive_min[b]
                pairs += arrays.trips_per_h[tile] * attracts[b]
            hub_min = min(arrays.min_per_km * arrays.van_km[tile, max(hub, 0)], 1e3)
            drive_min[held] = drives_min[held, k] = hub_min
            for d, delay_min in enumerate(delays_min):
                by_van, by_hub = np.float32(delay_min), np.float32(delay_min + hub_min)
                inside = _quicker(arrays, was_min, drive_min, by_van, attracts, appeal, kept)
                leaving = _quicker(
                    arrays, now_min[OUT], beyond_min[OUT], by_hub, weights[OUT], onward[OUT],
                    staying,
                )  # fmt: skip
                arriving = _quicker(
                    arrays, now_min[IN], beyond_min[IN], by_hub, weights[IN], onward[IN], staying
                )
                ease, hub_ease = decay(beta * delay_min), decay(beta * (delay_min + hub_min))
                total = ease * inside[1] + hub_ease * leaving[1] + inside[3] + leaving[3] + 1e-30
                per_appeal = arrays.trips_per_h[tile] / total
                to_hub_per_h = hub_ease * per_appeal * leaving[1]
                from_hub_per_h = hub_ease * sigma[tile] * arriving[1]
                at_hub_per_h, ends_at = to_hub_per_h + from_hub_per_h, ending[d]
                starting[d, k] = per_appeal * ease * inside[1] + to_hub_per_h
                starting[d, held] += from_hub_per_h
                ends_at[k] += from_hub_per_h
                ends_at[held] += to_hub_per_h
                factor = np.float32(per_appeal * ease)
                for b in range(held):
                    rides = np.float32(drive_min[b] + by_van < was_min[b])
                    ends_at[b] += factor * appeal[b] * rides
                out.rise[first + k, d] = inside[0] + leaving[0]
                out.worth_to_others[zone, d] += sigma[tile] * arriving[0]
                out.within_per_h[zone, d] += per_appeal * ease * inside[1]
                out.by_hub_per_h[zone, d] += at_hub_per_h
                out.driven_min[zone, d] += per_appeal * ease * inside[2] + at_hub_per_h * hub_min
        out.apart_min[zone] /= pairs
        for d in range(len(delays_min)):
            per_h = float(starting[d].sum()) + 1e-15
            out.between_min[zone, d] = between_rides_min(drives_min, starting[d], ending[d], per_h)


def door_sums(
    arrays: CityArrays, ends: FarEnds, zones: Sets, hubs: Ints, delays_min: Floats
) -> DoorSums:
    held, by_delay = len(zones.members), (len(hubs), len(delays_min))
    shapes = (held, len(delays_min)), (held,), *[by_delay] * 4, (len(hubs),), by_delay
    out = DoorSums(*(np.zeros(shape) for shape in shapes))
    if len(hubs):
        _add_sums(arrays, ends, zones, hubs, delays_min, out)
    return out


class DirectTrips(NamedTuple):
    """[N, N] from each of some tiles to each other, if vans joined them all at one delay."""

    drive_min: Floats
    rise: Floats  # in the origin's accessibility
    appeal: Floats  # Eq. 7's term by van; 0 where that is no quicker
    given_up: Floats  # the term that it replaces


@kernel
def direct_trips(arrays: CityArrays, tiles: Ints, delay_min: float) -> DirectTrips:
    out, beta = np.zeros((4, len(tiles), len(tiles))), arrays.beta_per_min
    for k, tile in enumerate(tiles):
        for b, other in enumerate(tiles):
            out[0, k, b] = drive_min = arrays.min_per_km * arrays.van_km[tile, other]
            was_min, by_van = float(arrays.minutes[OUT, tile, other]), drive_min + delay_min
            if by_van < was_min and b != k:
                sigma = arrays.opportunities[other]
                out[1, k, b] = sigma * weight_rise(arrays.time_weight, was_min, by_van)
                out[2, k, b] = sigma * decay(beta * by_van)
                out[3, k, b] = sigma * decay(beta * was_min)
    return DirectTrips(out[0], out[1], out[2], out[3])
