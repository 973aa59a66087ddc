"""The trips that choose a door-to-door zone's vans, at each delay (Eq. 7-9).

A trip rides while the delay y is under a threshold of its own. So one pass that bins the trips by
threshold gives the riders for every y, and with them the outcome for every number of vans.
"""

from typing import Any, NamedTuple

import numpy as np

from accesseq.model.door.times import Rides
from accesseq.model.trips import (
    IN,
    NEVER_MIN,
    OUT,
    CityArrays,
    Equilibrium,
    Links,
    decay,
    minutes_from,
)
from accesseq.support.arrays import Bools, Floats, Floats32, Ints
from accesseq.support.jit import subkernel

_POINTS = 128  # of the grid over all delays
_LONGEST_MIN = 1000.0


class DoorDemand(NamedTuple):
    """A zone's riders at G delays. Its N ends are its tiles and then its connections, and place
    N is its hub."""

    delay_min: Floats  # [G] evenly spaced in their square roots
    per_h: Floats  # [G]
    driven_min: Floats  # [G] the sum of the riders' direct drives
    apart_min: Floats  # [G] e; NaN until it is asked for
    to_hub: Floats  # [N, G] rides an hour
    from_hub: Floats  # [N, G]
    scale: Floats  # [N, G] from an origin's `appeal` to rides an hour
    appeal: Floats32  # [N, N] Eq. 7's term for the direct drive alone
    slack_min: Floats32  # [N, N] the threshold of each direct ride
    drive_min: Floats32  # [N + 1, N + 1] R
    widest_min: float  # the largest of those
    counted_per_h: Floats32  # [N, N] the counted trips between its ends; or empty


@subkernel
def _point(slack_min: Any, first_root: float, per_root: float, points: int) -> int:
    """The last point of the grid at which a trip still rides."""
    return min(int((np.sqrt(slack_min) - first_root) * per_root), points - 1)


@subkernel
def _ends(link: Links) -> Ints:
    tiles, _, connections = link.site
    ends = np.empty(len(tiles) + len(connections), np.int64)
    for k in range(len(ends)):
        ends[k] = tiles[k] if k < len(tiles) else connections[k - len(tiles)]
    return ends


@subkernel
def _direct_rides(link: Links, drive_min: Floats32) -> Bools:
    """[N, N] whether a van would take the trip all the way.

    Nobody rides between two connections, and the way to one may be quicker by the hub. Both ways
    have the same delay, so the choice between them does not depend on it.
    """
    count, held = len(drive_min) - 1, len(link.site.tiles)
    is_direct = np.zeros((count, count), np.bool_)
    for k in range(held):
        for b in range(held):
            is_direct[k, b] = b != k
        for w, tile in enumerate(link.site.connections):
            further_min = drive_min[k, held + w] - drive_min[k, count]
            is_direct[k, held + w] = further_min <= link.beyond_min[OUT, tile]
            is_direct[held + w, k] = further_min <= link.beyond_min[IN, tile]
    return is_direct


@subkernel
def door_demand(
    arrays: CityArrays, equilibrium: Equilibrium, link: Links, span_min: Any, points: Any
) -> DoorDemand:
    """`points` delays from and to `span_min`. For each plain integer numba would compile anew."""
    ends, hub, held = _ends(link), link.site.hub, len(link.site.tiles)
    count, size, beta = len(ends), len(equilibrium.denominator), arrays.beta_per_min
    shortest, first_root, sigma = span_min[0], np.sqrt(span_min[0]), arrays.opportunities
    per_root = (points - 1) / (np.sqrt(span_min[1]) - first_root)
    delay_min, eased = np.empty(points), np.empty(points)
    for g in range(points):
        delay_min[g] = (first_root + g / per_root) ** 2
        eased[g] = decay(beta * delay_min[g])
    drive_min, widest_min = np.zeros((count + 1, count + 1), np.float32), np.float32(0)
    places = count + 1 if hub >= 0 else count
    for a in range(places):
        from_km = arrays.van_km[ends[a] if a < count else hub]
        for b in range(places):
            drive_min[a, b] = arrays.min_per_km * from_km[ends[b] if b < count else hub]
            widest_min = max(widest_min, drive_min[a, b])
    leaving, arriving, staying = np.empty(size), np.empty(size), np.empty(size)
    for j in range(size):
        leaving[j] = sigma[j] * decay(beta * link.beyond_min[OUT, j])
        origins = arrays.trips_per_h[j] / max(equilibrium.denominator[j], 1e-200)
        arriving[j] = origins * decay(beta * link.beyond_min[IN, j])

    per_h, driven_min, bins = np.zeros(points), np.zeros(points), np.zeros((points, 5))
    to_hub, from_hub = np.empty((count, points)), np.empty((count, points))
    scale = np.empty((count, points))
    appeal, slack_min = np.empty((count, count), np.float32), np.empty((count, count), np.float32)
    counted = np.zeros((count if len(arrays.counted_per_h) else 0, count), np.float32)
    demand = DoorDemand(
        delay_min, per_h, driven_min, np.full(points, np.nan), to_hub, from_hub, scale, appeal,
        slack_min, drive_min, float(widest_min), counted,
    )  # fmt: skip
    is_direct, beyond_min = _direct_rides(link, drive_min), link.beyond_min.copy()
    for k, tile in enumerate(ends):
        if k < held:
            out_min, in_min = link.without_min[OUT, k], link.without_min[IN, k]
        else:  # its trips by way of the hub are among those that arrive in the zone's tiles
            out_min = in_min = minutes_from(arrays, equilibrium, tile)
            for b in range(held):
                if is_direct[k, b]:
                    out_min[ends[b]] = link.without_min[IN, b, tile]
        for b in range(held, count):
            for way, direct in ((OUT, is_direct[k, b]), (IN, is_direct[b, k])):
                beyond_min[way, ends[b]] = NEVER_MIN if direct else link.beyond_min[way, ends[b]]
        hub_min = drive_min[k, count]
        for j in range(size):
            staying[j] = sigma[j] * decay(beta * out_min[j])
        for j in range(size if hub >= 0 and k < held else 0):
            slack = out_min[j] - beyond_min[OUT, j] - hub_min
            if slack > shortest:
                g = _point(slack, first_root, per_root, points)
                bins[g, 0], bins[g, 1] = bins[g, 0] + leaving[j], bins[g, 1] + staying[j]
            slack = in_min[j] - beyond_min[IN, j] - hub_min
            if slack > shortest:
                bins[_point(slack, first_root, per_root, points), 2] += arriving[j]
        for b in range(count):
            appeal[k, b] = decay(beta * drive_min[k, b])
        for b, other in enumerate(ends):
            appeal[k, b] *= sigma[other]
            slack = out_min[other] - drive_min[k, b] if is_direct[k, b] else np.float32(0)
            slack_min[k, b] = slack
            if slack > shortest:
                g = _point(slack, first_root, per_root, points)
                bins[g, 1], bins[g, 3] = bins[g, 1] + staying[other], bins[g, 3] + appeal[k, b]
                bins[g, 4] += appeal[k, b] * drive_min[k, b]
        by_hub, whole = decay(beta * hub_min), staying.sum()
        out = given_up = back = within = driven = 0.0
        for g in range(points - 1, -1, -1):
            out, given_up, back = out + bins[g, 0], given_up + bins[g, 1], back + bins[g, 2]
            within, driven = within + bins[g, 3], driven + bins[g, 4]
            bins[g, 0] = bins[g, 1] = bins[g, 2] = bins[g, 3] = bins[g, 4] = 0.0
            denominator = eased[g] * (by_hub * out + within) + max(whole - given_up, 1e-30)
            scale[k, g] = own = arrays.trips_per_h[tile] * eased[g] / denominator
            to_hub[k, g] = own * by_hub * out
            from_hub[k, g] = sigma[tile] * eased[g] * by_hub * back
            per_h[g] += to_hub[k, g] + from_hub[k, g] + own * within
            driven_min[g] += (to_hub[k, g] + from_hub[k, g]) * hub_min + own * driven
        if len(counted):
            _add_counted(arrays.counted_per_h, link, beyond_min, ends, k, demand)
    return demand


@subkernel
def _add_counted(
    counted_per_h: Floats32, link: Links, beyond_min: Floats32, ends: Ints, k: int, to: DoorDemand
) -> None:
    """The counted trips of one end: those by way of the hub, and the direct ones that leave it."""
    tile, points, hub_min = ends[k], len(to.delay_min), to.drive_min[k, -1]
    shortest, first_root = to.delay_min[0], np.sqrt(to.delay_min[0])
    per_root, bins = (points - 1) / (np.sqrt(to.delay_min[-1]) - first_root), np.zeros((points, 4))
    for j in range(len(counted_per_h) if k < len(link.site.tiles) else 0):
        for way, per_h in ((OUT, counted_per_h[tile, j]), (IN, counted_per_h[j, tile])):
            slack = link.without_min[way, k, j] - beyond_min[way, j] - hub_min
            if per_h and slack > shortest:
                bins[_point(slack, first_root, per_root, points), way] += per_h
    for b, other in enumerate(ends):
        per_h = to.counted_per_h[k, b] = counted_per_h[tile, other]
        if per_h and to.slack_min[k, b] > shortest:
            g = _point(to.slack_min[k, b], first_root, per_root, points)
            bins[g, 2], bins[g, 3] = bins[g, 2] + per_h, bins[g, 3] + per_h * to.drive_min[k, b]
    out = back = direct = driven = 0.0
    for g in range(points - 1, -1, -1):
        out, back = out + bins[g, OUT], back + bins[g, IN]
        direct, driven = direct + bins[g, 2], driven + bins[g, 3]
        to.to_hub[k, g] += out
        to.from_hub[k, g] += back
        to.per_h[g] += out + back + direct
        to.driven_min[g] += (out + back) * hub_min + driven


@subkernel
def whole_demand(arrays: CityArrays, equilibrium: Equilibrium, link: Links) -> DoorDemand:
    """Over every delay at which anyone rides. None is longer than going there without a van."""
    (tiles, hub, connections), longest_min = link.site, 1.0
    for tile in tiles:
        for other in tiles:
            longest_min = max(longest_min, arrays.minutes[OUT, tile, other])
        for other in connections:
            for way in range(2):
                longest_min = max(longest_min, arrays.minutes[way, tile, other])
        if hub >= 0:
            by_hub_min = max(arrays.minutes[OUT, tile, hub], arrays.minutes[IN, tile, hub])
            longest_min = max(longest_min, by_hub_min)
    span_min = (0.0, min(longest_min, _LONGEST_MIN))
    return door_demand(arrays, equilibrium, link, span_min, np.int64(_POINTS))


@subkernel
def direct_per_h(demand: DoorDemand, g: int, a: int, b: int) -> float:
    """The rides from one end straight to another."""
    rides = demand.slack_min[a, b] > np.float32(demand.delay_min[g])
    counted = demand.counted_per_h[a, b] if len(demand.counted_per_h) else 0.0
    return float((demand.scale[a, g] * demand.appeal[a, b] + counted) * rides)


@subkernel
def starts_and_ends(demand: DoorDemand, g: int) -> tuple[Floats32, Floats32]:
    """[N + 1] the rides an hour that start, and that end, at each place."""
    count, delay_min = len(demand.appeal), np.float32(demand.delay_min[g])
    starts, ends = np.zeros(count + 1, np.float32), np.zeros(count + 1, np.float32)
    for k in range(count):
        scale, total = np.float32(demand.scale[k, g]), np.float32(0)
        slack_min, appeal = demand.slack_min[k], demand.appeal[k]
        for b in range(count):
            riding = scale * appeal[b] * np.float32(slack_min[b] > delay_min)
            ends[b] += riding
            total += riding
        for b in range(len(demand.counted_per_h)):
            riding = demand.counted_per_h[k, b] * np.float32(slack_min[b] > delay_min)
            ends[b] += riding
            total += riding
        starts[k], ends[k] = total + demand.to_hub[k, g], ends[k] + demand.from_hub[k, g]
        starts[count] += demand.from_hub[k, g]
        ends[count] += demand.to_hub[k, g]
    return starts, ends


@subkernel
def between_rides_min(drive_min: Floats32, starts: Floats32, ends: Floats32, per_h: float) -> float:
    """The mean drive [P, P] from where a ride ends to where another starts [P]."""
    total = 0.0
    for a in range(len(ends)):
        onward, from_min = np.float32(0), drive_min[a]
        for b in range(len(starts)):
            onward += starts[b] * from_min[b]
        total += ends[a] / per_h * onward / per_h
    return total


@subkernel
def rides_at(demand: DoorDemand, g: int) -> Rides:
    if np.isnan(demand.apart_min[g]):
        starts, ends = starts_and_ends(demand, g)
        demand.apart_min[g] = between_rides_min(demand.drive_min, starts, ends, demand.per_h[g])
    return Rides(demand.per_h[g], demand.driven_min[g] / demand.per_h[g], demand.apart_min[g])
