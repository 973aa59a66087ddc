"""The vans of one door-to-door zone, driven request by request.

Requests come at random. Each is put into the stops of one van, where it adds least to the time of
all riders, itself included. None is refused or moved later, a van that is under way to a stop goes
there, and an idle van waits where it is.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from accesseq.support.arrays import Floats, Ints
from accesseq.support.jit import kernel

_WARM_UP_SHARE = 0.1  # of the requests, which find the vans emptier than later ones do
_MOST_STOPS = 200  # ahead of one van. Once all have so many, their queues only grow


class Driven(NamedTuple):
    """In minutes. All are infinite if the vans cannot keep up, and NaN if nobody rides."""

    wait_min: float  # the mean, until the van arrives
    wait_90_min: float  # nine riders in ten wait no longer
    trip_min: float  # the mean, from the request to the destination


class Requests(NamedTuple):
    """[R] each, in the order of time."""

    asked_min: Floats
    origin: Ints
    destination: Ints


def dispatch(
    drive_min: ArrayLike,
    trips_per_h: ArrayLike,
    *,
    vans: int,
    seats: int,
    stop_min: float,
    requests: int = 4000,
    seed: int = 0,
) -> Driven:
    """What riders meet. `drive_min` and `trips_per_h` are [P, P], from each place to each.

    A pickup and a drop-off each take `stop_min`. Near the most that the vans can carry, waits
    grow for as long as the run lasts, so they then depend on `requests`.
    """
    drives, rates = np.ascontiguousarray(drive_min, np.float64), np.asarray(trips_per_h, np.float64)
    if rates.shape != drives.shape or drives.shape != (len(drives),) * 2:
        raise ValueError(f"drive_min {drives.shape} and trips_per_h {rates.shape} must be [P, P].")
    if not all(
        (np.isfinite(own) & (own >= 0)).all() for own in (drives, rates, np.array(stop_min))
    ):
        raise ValueError("drive_min, trips_per_h and stop_min must be finite, and not negative.")
    if min(vans, seats, requests) < 1:
        raise ValueError("vans, seats and requests must each be at least 1.")
    if not rates.any():
        return Driven(np.nan, np.nan, np.nan)

    rng, total = np.random.default_rng(seed), np.cumsum(rates)
    pairs = np.searchsorted(total, total[-1] * rng.random(requests + vans), side="right")
    origin, destination = np.divmod(pairs, len(drives))
    # Given their number, the times of a Poisson process are uniform. So the rate is met exactly.
    asked_min = np.sort(rng.uniform(0, 60 * requests / total[-1], requests))
    asked = Requests(asked_min, origin[:requests], destination[:requests])
    picked_up_min, arrived_min = serve(
        asked, origin[requests:], drives, int(seats), float(stop_min)
    )
    if not np.isfinite(arrived_min).all():
        return Driven(np.inf, np.inf, np.inf)
    counted = slice(int(_WARM_UP_SHARE * requests), None)
    wait_min, trip_min = (picked_up_min - asked_min)[counted], (arrived_min - asked_min)[counted]
    return Driven(float(wait_min.mean()), float(np.quantile(wait_min, 0.9)), float(trip_min.mean()))


@kernel
def serve(
    requests: Requests, van_places: Ints, drive_min: Floats, seats: int, stop_min: float
) -> tuple[Floats, Floats]:
    """[R] when each rider is picked up, and [R] set down; infinite from where the vans give up."""
    size, vans = len(requests.asked_min), len(van_places)
    # Event r sets rider r down, and event R + r picks them up.
    event_min = np.full(2 * size, np.inf)
    # A van's stop 0 is where it stands or is bound for, and stops 1 to `ahead` are still open.
    ahead, shape = np.zeros(vans, np.int64), (vans, _MOST_STOPS + 1)
    event, place = np.zeros(shape, np.int64), np.zeros(shape, np.int64)
    aboard, leaves_min = np.zeros(shape, np.int64), np.zeros(shape)  # on leaving each stop
    later = np.zeros(_MOST_STOPS + 1, np.int64)  # the riders who are set down after each stop
    for van in range(vans):
        place[van, 0] = van_places[van]

    for rider in range(size):
        now_min = requests.asked_min[rider]
        start, end = requests.origin[rider], requests.destination[rider]
        least_min, chosen, pickup_after, drop_off_after = np.inf, -1, 0, 0
        for van in range(vans):
            passed = 0
            while passed < ahead[van] and leaves_min[van, passed] <= now_min:
                passed += 1
            last = ahead[van] = ahead[van] - passed
            if passed:
                for k in range(last + 1):
                    event[van, k], place[van, k] = event[van, k + passed], place[van, k + passed]
                    aboard[van, k] = aboard[van, k + passed]
                    leaves_min[van, k] = leaves_min[van, k + passed]
            leaves_min[van, 0] = max(leaves_min[van, 0], now_min)
            if last + 2 > _MOST_STOPS:
                continue
            later[last] = 0
            for k in range(last, 0, -1):
                later[k - 1] = later[k] + (event[van, k] < size)

            for i in range(last + 1):
                to_start_min = drive_min[place[van, i], start] + stop_min
                detour_min = 0.0  # by which the pickup delays all later stops
                if i < last:
                    detour_min = to_start_min + drive_min[start, place[van, i + 1]]
                    detour_min -= drive_min[place[van, i], place[van, i + 1]]
                for j in range(i, last + 1):
                    if aboard[van, j] >= seats:
                        break
                    before = start if j == i else place[van, j]
                    added_min = leaves_min[van, j] + (to_start_min if j == i else detour_min)
                    added_min += drive_min[before, end] - now_min + detour_min * later[i]
                    if j < last:
                        after = place[van, j + 1]
                        round_min = drive_min[before, end] + stop_min + drive_min[end, after]
                        added_min += (round_min - drive_min[before, after]) * later[j]
                    if added_min < least_min:
                        least_min, chosen, pickup_after, drop_off_after = added_min, van, i, j
        if chosen < 0:
            break

        van = chosen
        for k in range(ahead[van], pickup_after, -1):
            event[van, k + (2 if k > drop_off_after else 1)] = event[van, k]
        event[van, pickup_after + 1], event[van, drop_off_after + 2] = size + rider, rider
        ahead[van] += 2
        for k in range(pickup_after + 1, ahead[van] + 1):
            own = event[van, k]
            boards = own >= size
            place[van, k] = requests.origin[own - size] if boards else requests.destination[own]
            aboard[van, k] = aboard[van, k - 1] + (1 if boards else -1)
            event_min[own] = leaves_min[van, k - 1] + drive_min[place[van, k - 1], place[van, k]]
            leaves_min[van, k] = event_min[own] + stop_min
    return event_min[size:], event_min[:size]
