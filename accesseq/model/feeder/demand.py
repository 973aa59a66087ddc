"""R_k(t): the trips per hour that choose DRT at tile k when it takes t minutes (Eq. 7-9).

A trip rides while t is below a threshold of its own, so one pass over the other tiles and one
over a grid of times give R_k for every t, and with it for every number of buses.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from accesseq.model.feeder.timetable import Loop
from accesseq.model.trips import IN, NEVER_MIN, OUT, CityArrays, Equilibrium, Links, decay
from accesseq.support.arrays import Floats, Floats32, Ints
from accesseq.support.jit import inlined, subkernel

# Half the 0.1 min that the equilibrium condition allows; the rest is for the sweeps' last moves.
GRID_MIN = 0.05
_LONGEST_MIN = 300.0  # of a ride to a hub to which there is no other way


class Riders(NamedTuple):
    """R_k of one zone's tiles, at multiples of GRID_MIN from the access time upward."""

    trips_per_h: Floats  # [K, grid]
    end: Ints  # [K] the first grid point at which nobody rides
    leaving_share: Floats  # [K, grid] of the trips that start in the tile; [K, 0] unless asked for


@subkernel
def riders(
    arrays: CityArrays, equilibrium: Equilibrium, link: Links, loop: Loop, by_direction: np.bool_
) -> Riders:
    """`by_direction` is no plain bool, for each value of which numba would compile this anew."""
    tiles, beta, size = link.site.tiles, arrays.beta_per_min, len(equilibrium.denominator)
    # DRT cannot beat the drive to the hub, and is no use if slower than getting there without it.
    last = first = int(loop.access_min / GRID_MIN)
    for tile in tiles:
        for way in range(2):
            if tile >= 0:
                without_min = arrays.minutes[way, tile, link.site.hub]
                slowest_min = without_min if without_min < NEVER_MIN / 2 else _LONGEST_MIN
                last = max(last, int(slowest_min / GRID_MIN) + 1)
    eased = np.empty(last + 1)
    for point in range(len(eased)):
        eased[point] = decay(beta * GRID_MIN * point)

    # Eq. 7 without its factor exp(-beta * t), for trips that leave and that arrive by DRT.
    leaving, arriving = np.empty(size), np.empty(size)
    from_hub_min, to_hub_min = link.beyond_min[OUT], link.beyond_min[IN]
    opportunities, trips_per_h = arrays.opportunities, arrays.trips_per_h
    denominator = equilibrium.denominator
    for j in range(size):
        leaving[j] = opportunities[j] * decay(beta * from_hub_min[j])
    for j in range(size):
        arriving[j] = trips_per_h[j] * decay(beta * to_hub_min[j]) / max(denominator[j], 1e-200)

    table, end = np.zeros((len(tiles), last + 2)), np.zeros(len(tiles), np.int64)
    staying, leaving_share = np.empty(size), np.zeros((len(tiles), last + 2 if by_direction else 0))
    for k, tile in enumerate(tiles):
        if tile < 0:
            continue
        out_min = link.without_min[OUT, k]
        for j in range(size):
            staying[j] = opportunities[j] * decay(beta * out_min[j])
        out_point, out_top = _thresholds(out_min, from_hub_min, last)
        in_point, in_top = _thresholds(link.without_min[IN, k], to_hub_min, last)
        top = max(first, out_top, in_top) + 1
        by_drt = _binned(out_point, leaving, first, top)
        given_up = _binned(out_point, staying, first, top)
        last_mile = _binned(in_point, arriving, first, top)
        _sum_from_the_top(by_drt, given_up, last_mile)
        ease, row, whole = eased[first:top], table[k, first:top], staying.sum()
        made, attracted = trips_per_h[tile], opportunities[tile]
        for point in range(len(row)):
            won = ease[point] * by_drt[point]
            first_mile = won / (won + max(whole - given_up[point], 1e-300))  # Eq. 8
            row[point] = made * first_mile + attracted * ease[point] * last_mile[point]  # Eq. 9
        counted_in = last_mile[:0]
        if len(arrays.counted_per_h):
            counted_out = _binned(out_point, _counted(arrays, tile, OUT), first, top)
            counted_in = _binned(in_point, _counted(arrays, tile, IN), first, top)
            _sum_from_the_top(counted_out, counted_in, np.zeros(len(row)))
            for point in range(len(row)):
                row[point] += counted_out[point] + counted_in[point]
        if by_direction:
            for point in range(len(row)):
                arrive = attracted * ease[point] * last_mile[point]
                arrive += counted_in[point] if len(counted_in) else 0.0
                leaving_share[k, first + point] = 1 - arrive / max(row[point], 1e-300)
        end[k] = top
    return Riders(table, end, leaving_share)


@inlined
def _counted(arrays: CityArrays, tile: int, way: int) -> Floats:
    """[M] the counted trips that leave a tile, or that arrive in it."""
    per_h = np.empty(len(arrays.counted_per_h))
    for j in range(len(per_h)):
        per_h[j] = arrays.counted_per_h[tile, j] if way == OUT else arrays.counted_per_h[j, tile]
    return per_h


@subkernel
def _thresholds(
    without_min: Floats32, beyond_min: Floats32, last: int
) -> tuple[NDArray[np.int32], int]:
    """[M] the last grid point at which each trip still rides, -1 if it never does; and the top."""
    points, per_min = np.empty(len(without_min), np.int32), np.float32(1 / GRID_MIN)
    for j in range(len(points)):
        point = (without_min[j] - beyond_min[j]) * per_min
        points[j] = np.int32(min(point, np.float32(last)) if point > 0 else np.float32(-1))
    top = np.int32(-1)
    for j in range(len(points)):
        top = max(top, points[j])
    return points, int(top)


@subkernel
def _binned(thresholds: NDArray[np.int32], weight: Floats, first: int, top: int) -> Floats:
    """The weight of the trips with each threshold, from `first` to before `top`."""
    total = np.zeros(top - first)
    for j in range(len(weight)):
        if thresholds[j] >= first:
            total[np.uint64(thresholds[j] - first)] += weight[j]
    return total


@subkernel
def _sum_from_the_top(a: Floats, b: Floats, c: Floats) -> None:
    """Three running sums in place. Side by side they take the time of one."""
    sum_a = sum_b = sum_c = 0.0
    for step in range(len(a)):
        point = np.uint64(len(a) - 1 - step)
        sum_a, sum_b, sum_c = sum_a + a[point], sum_b + b[point], sum_c + c[point]
        a[point], b[point], c[point] = sum_a, sum_b, sum_c
