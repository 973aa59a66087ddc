"""Vans that are driven request by request, to hold the door-to-door formula against.

Each request goes where it adds least to all riders' time, and none is refused. It shares no code
with the model.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from accesseq.support.arrays import Floats


class Call(NamedTuple):
    place: int
    rider: int
    boards: bool


@dataclass
class Van:
    place: int  # where it is, or the call to which it is already bound
    free_min: float = 0.0  # when it can leave there
    aboard: int = 0
    calls: list[Call] = field(default_factory=list)


class Trips(NamedTuple):
    """Minutes, by rider."""

    wait: Floats
    whole: Floats  # from the request until the van arrives
    direct: Floats


def drive(
    rides_per_h: Floats,
    drive_min: Floats,
    vans: int,
    stop_min: float,
    seats: int = 8,
    riders: int = 1500,
    seed: int = 0,
) -> Trips:
    """`rides_per_h` and `drive_min` are [places, places]. The first tenth of the riders warm up."""
    rng, places, drives = np.random.default_rng(seed), len(drive_min), drive_min.tolist()
    chance = rides_per_h.ravel() / rides_per_h.sum()
    origin, destination = np.divmod(rng.choice(len(chance), riders, p=chance), places)
    asked = np.cumsum(rng.exponential(60 / rides_per_h.sum(), riders))
    fleet = [Van(int(place)) for place in rng.choice(origin, vans)]
    reached = np.zeros((2, riders))  # when the van came to the destination, and to the origin

    def advance(van: Van, now_min: float) -> None:
        while van.calls and van.free_min <= now_min:  # once under way, it does not turn round
            call = van.calls.pop(0)
            arrival = van.free_min + drives[van.place][call.place]
            reached[int(call.boards), call.rider] = arrival
            van.place, van.free_min = call.place, arrival + stop_min
            van.aboard += 1 if call.boards else -1
        van.free_min = max(van.free_min, now_min)

    def riders_min(van: Van, calls: list[Call], now_min: float) -> float:
        place, clock, aboard, total = van.place, van.free_min, van.aboard, 0.0
        for call in calls:
            clock += drives[place][call.place]
            aboard += 1 if call.boards else -1
            if aboard > seats:
                return np.inf
            total += 0 if call.boards else clock - now_min
            place, clock = call.place, clock + stop_min
        return total

    for rider, now_min in enumerate(asked.tolist()):
        on, off = Call(origin[rider], rider, True), Call(destination[rider], rider, False)
        options = []
        for number, van in enumerate(fleet):
            advance(van, now_min)
            old, before = van.calls, riders_min(van, van.calls, now_min)
            for i in range(len(old) + 1):
                for j in range(i, len(old) + 1):
                    calls = [*old[:i], on, *old[i:j], off, *old[j:]]
                    options.append((riders_min(van, calls, now_min) - before, number, calls))
        _, number, calls = min(options, key=lambda option: option[0])
        fleet[number].calls = calls
    for van in fleet:
        advance(van, np.inf)
    kept = slice(riders // 10, None)
    whole, wait = (reached - asked)[:, kept]
    return Trips(wait, whole, drive_min[origin, destination][kept])
