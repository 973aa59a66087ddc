"""A door-to-door zone: its vans' times, and the delay at which they and its riders agree.

A trip rides while the delay y is under a threshold of its own. So one pass that bins the trips by
threshold gives the riders for every y, and with them the outcome for every number of vans.
"""

from typing import Any, NamedTuple

import numpy as np

from accesseq.model.trips import (
    IN,
    NEVER_MIN,
    OUT,
    Equilibrium,
    Links,
    ProblemArrays,
    decay,
    links_of,
    retime,
    tiles_of,
)
from accesseq.support.arrays import Floats, Floats32, Ints
from accesseq.support.jit import kernel, subkernel

MOST_LOAD = 1.0  # beyond it the formula is too quick, so no plan goes there
_POINTS, _FINE_POINTS = 128, 32  # of the grid over all delays, and of that within one of its steps
_LONGEST_MIN = 1000.0


class Rides(NamedTuple):
    per_h: float  # X
    drive_min: float  # r, the mean direct drive
    apart_min: float  # e, the mean drive from the end of one ride to the start of another


class VanTimes(NamedTuple):
    approach_min: float
    load: float  # the hours of work in a van's hour, if nobody shared
    wait_min: float
    delay_min: float  # all that a trip takes beyond its direct drive


@kernel
def van_times(rides: Rides, vans: int, stop_min: float) -> VanTimes:
    """The constants are fitted to driven vans; docs/model.md gives the error."""
    density = vans**0.4
    approach_min = rides.apart_min / density
    job_min = rides.drive_min + approach_min + 2 * stop_min
    load = rides.per_h * job_min / (60 * vans)
    wait_min = approach_min + 0.8 * job_min * load * np.sqrt(load) / density
    return VanTimes(approach_min, load, wait_min, wait_min + stop_min + 0.15 * job_min * load**2)


class DoorDemand(NamedTuple):
    """The riders of a zone of K tiles at G delays. Place K is its hub."""

    delay_min: Floats  # [G] evenly spaced in their square roots
    per_h: Floats  # [G]
    driven_min: Floats  # [G] the sum of the riders' direct drives
    apart_min: Floats  # [G] e; NaN until it is asked for
    to_hub: Floats  # [K, G] rides an hour
    from_hub: Floats  # [K, G]
    scale: Floats  # [K, G] from an origin's `appeal` to rides an hour
    appeal: Floats32  # [K, K] Eq. 7's term for the direct drive alone
    slack_min: Floats32  # [K, K] the threshold of each trip within the zone
    drive_min: Floats32  # [K + 1, K + 1] R
    widest_min: float  # the largest of those


@subkernel
def _point(slack_min: Any, first_root: float, per_root: float, points: int) -> int:
    """The last point of the grid at which a trip still rides."""
    return min(int((np.sqrt(slack_min) - first_root) * per_root), points - 1)


@subkernel
def door_demand(
    arrays: ProblemArrays,
    equilibrium: Equilibrium,
    tiles: Ints,
    hub: int,
    link: Links,
    span_min: tuple[float, float],
    points: Any,  # a numpy integer, since numba would compile this anew for each plain one
) -> DoorDemand:
    count, size, beta = len(tiles), len(equilibrium.denominator), arrays.beta_per_min
    shortest, first_root, sigma = span_min[0], np.sqrt(span_min[0]), arrays.opportunities
    per_root = (points - 1) / (np.sqrt(span_min[1]) - first_root)
    delay_min, eased = np.empty(points), np.empty(points)
    for g in range(points):
        delay_min[g] = (first_root + g / per_root) ** 2
        eased[g] = decay(beta * delay_min[g])
    drive_min, widest_min = np.zeros((count + 1, count + 1), np.float32), np.float32(0)
    for a in range(count + (hub >= 0)):
        from_km = arrays.van_km[tiles[a] if a < count else hub]
        for b in range(count + (hub >= 0)):
            drive_min[a, b] = arrays.min_per_km * from_km[tiles[b] if b < count else hub]
            widest_min = max(widest_min, drive_min[a, b])
    leaving, arriving, staying = np.empty(size), np.empty(size), np.empty(size)
    for j in range(size):
        leaving[j] = sigma[j] * decay(beta * link.beyond_min[OUT, j])
        origins = arrays.trips_per_h[j] / max(equilibrium.denominator[j], 1e-200)
        arriving[j] = origins * decay(beta * link.beyond_min[IN, j])

    per_h, driven_min, bins = np.zeros(points), np.zeros(points), np.zeros((points, 5))
    to_hub, from_hub, scale = (
        np.empty((count, points)),
        np.empty((count, points)),
        np.empty((count, points)),
    )
    appeal, slack_min = np.empty((count, count), np.float32), np.empty((count, count), np.float32)
    for k, tile in enumerate(tiles):
        out_min, in_min, hub_min = (
            link.without_min[OUT, k],
            link.without_min[IN, k],
            drive_min[k, count],
        )
        for j in range(size):
            staying[j] = sigma[j] * decay(beta * out_min[j])
        for j in range(size * (hub >= 0)):
            slack = out_min[j] - link.beyond_min[OUT, j] - hub_min
            if slack > shortest:
                g = _point(slack, first_root, per_root, points)
                bins[g, 0], bins[g, 1] = bins[g, 0] + leaving[j], bins[g, 1] + staying[j]
            slack = in_min[j] - link.beyond_min[IN, j] - hub_min
            if slack > shortest:
                bins[_point(slack, first_root, per_root, points), 2] += arriving[j]
        for b in range(count):
            appeal[k, b] = decay(beta * drive_min[k, b])
        for b, other in enumerate(tiles):
            appeal[k, b] *= sigma[other]
            slack = slack_min[k, b] = out_min[other] - drive_min[k, b] if b != k else np.float32(0)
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
            to_hub[k, g], from_hub[k, g] = (
                own * by_hub * out,
                sigma[tile] * eased[g] * by_hub * back,
            )
            per_h[g] += to_hub[k, g] + from_hub[k, g] + own * within
            driven_min[g] += (to_hub[k, g] + from_hub[k, g]) * hub_min + own * driven
    return DoorDemand(
        delay_min, per_h, driven_min, np.full(points, np.nan), to_hub, from_hub, scale, appeal,
        slack_min, drive_min, float(widest_min),
    )  # fmt: skip


@subkernel
def whole_demand(
    arrays: ProblemArrays, equilibrium: Equilibrium, tiles: Ints, hub: int, link: Links
) -> DoorDemand:
    """Over every delay at which anyone rides. None is longer than going there without a van."""
    longest_min = 1.0
    for tile in tiles:
        for other in tiles:
            longest_min = max(longest_min, arrays.minutes[OUT, tile, other])
        for way in range(2 * (hub >= 0)):
            longest_min = max(longest_min, arrays.minutes[way, tile, hub])
    span_min = (0.0, min(longest_min, _LONGEST_MIN))
    return door_demand(arrays, equilibrium, tiles, hub, link, span_min, np.int64(_POINTS))


@subkernel
def _starts_and_ends(demand: DoorDemand, g: int) -> tuple[Floats32, Floats32]:
    """[K + 1] the rides an hour that start, and that end, at each place."""
    count, delay_min = len(demand.appeal), np.float32(demand.delay_min[g])
    starts, ends = np.zeros(count + 1, np.float32), np.zeros(count + 1, np.float32)
    for k in range(count):
        scale, total = np.float32(demand.scale[k, g]), np.float32(0)
        slack_min, appeal = demand.slack_min[k], demand.appeal[k]
        for b in range(count):
            riding = scale * appeal[b] * np.float32(slack_min[b] > delay_min)
            ends[b] += riding
            total += riding
        starts[k], ends[k] = total + demand.to_hub[k, g], ends[k] + demand.from_hub[k, g]
        starts[count] += demand.from_hub[k, g]
        ends[count] += demand.to_hub[k, g]
    return starts, ends


@subkernel
def _rides_at(demand: DoorDemand, g: int) -> Rides:
    if np.isnan(demand.apart_min[g]):
        (starts, ends), total = _starts_and_ends(demand, g), 0.0
        for a in range(len(ends)):
            onward, drive_min = np.float32(0), demand.drive_min[a]
            for b in range(len(starts)):
                onward += starts[b] * drive_min[b]
            total += ends[a] / demand.per_h[g] * onward / demand.per_h[g]
        demand.apart_min[g] = total
    return Rides(demand.per_h[g], demand.driven_min[g] / demand.per_h[g], demand.apart_min[g])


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
        low = _rides_at(demand, g)
        if van_times(low, vans, stop_min).delay_min < delays[g]:
            continue
        high = _rides_at(demand, g + 1) if per_h[g + 1] > 1e-12 else Rides(0.0, low[1], low[2])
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
def serve_door(
    arrays: ProblemArrays,
    equilibrium: Equilibrium,
    area: int,
    vans: int,
    share: float,
    held_min: float,
) -> float:
    """Solve one zone, all else fixed, and return the change that its delay needs.

    The delay moves only a `share` of the way, and not at all for a change under `held_min`.
    """
    tiles, hub = tiles_of(arrays, area), arrays.area_hub[area]
    link, was_min = links_of(arrays, equilibrium, tiles, hub), equilibrium.delay_min[tiles[0]]
    demand = whole_demand(arrays, equilibrium, tiles, hub, link)
    g, delay_min, rides = longest_delay(demand, vans, arrays.stop_min)
    if g >= 0:
        span_min = (demand.delay_min[g], demand.delay_min[g + 1])
        fine = door_demand(arrays, equilibrium, tiles, hub, link, span_min, np.int64(_FINE_POINTS))
        found = longest_delay(fine, vans, arrays.stop_min)
        if found[0] >= 0:
            demand, (g, delay_min, rides) = fine, found
    moved_min = abs(delay_min - was_min)
    if moved_min < held_min:
        return 0.0
    if max(delay_min, was_min) < NEVER_MIN:
        delay_min = was_min + share * (delay_min - was_min)

    (starts, ends), drt_min = _starts_and_ends(demand, max(g, 0)), np.full(len(tiles), NEVER_MIN)
    part = rides.per_h / demand.per_h[g] if g >= 0 else 0.0
    for k, tile in enumerate(tiles):
        if g >= 0 and hub >= 0:
            drt_min[k] = delay_min + demand.drive_min[k, len(tiles)]
        for b, other in enumerate(tiles):
            by_van = delay_min + demand.drive_min[k, b] if b != k else NEVER_MIN
            link.without_min[OUT, k, other] = min(link.without_min[OUT, k, other], by_van)
        # A ride within the zone counts half at each end, so that the tiles add up to the zone.
        by_hub = demand.to_hub[k, max(g, 0)] + demand.from_hub[k, max(g, 0)]
        equilibrium.drt_trips_per_h[tile] = part * (starts[k] + ends[k] + by_hub) / 2
        equilibrium.area[tile], equilibrium.delay_min[tile] = area, 0.0  # so `retime` takes it
        equilibrium.rides[tile, 0], equilibrium.rides[tile, 1], equilibrium.rides[tile, 2] = rides
    retime(arrays, equilibrium, area, link, drt_min)
    for tile in tiles:
        equilibrium.delay_min[tile] = delay_min
    return float(moved_min)


def running(
    arrays: ProblemArrays, equilibrium: Equilibrium, area: int, vans: int
) -> tuple[Rides, VanTimes]:
    """A served zone as it runs now."""
    rides = Rides(*equilibrium.rides[arrays.tiles(area)[0]].tolist())
    return rides, van_times(rides, int(vans), arrays.stop_min)
