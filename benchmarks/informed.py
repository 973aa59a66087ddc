"""Travel times for riders who know when each vehicle comes, on our own lines and walks.

The model's riders wait half a headway for the way that is best on average. A router's take
whichever way is best at that minute. This shows how much of a difference that alone makes.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from accesseq import City
from accesseq.model.travel import shortest_minutes
from accesseq.support.arrays import Bools, Floats, Floats32, Ints
from accesseq.support.graphs import Adjacency
from accesseq.support.jit import kernel

_DRAWS = 12


def on_foot(city: City) -> City:
    return replace(city, lines=city.lines.assign(headway_min=1e9))


def informed_minutes(city: City) -> Floats:
    """[M, M] the mean over timetables in which each line keeps its headway, at a random phase."""
    size, lines, rng = len(city.tiles), city.lines, np.random.default_rng(0)
    walk_min = shortest_minutes(on_foot(city), np.vstack([city.tile_xy_km, city.stop_xy_km]), 4.5)
    line, stop = pd.factorize(lines["line"])[0].astype(np.int64), size + city.line_stops
    rows = np.flatnonzero(lines["board"])
    boarding = Adjacency.of(len(walk_min), stop[rows], rows, lines["headway_min"].to_numpy()[rows])
    times = (np.array(lines[c]) for c in ("arrival_min", "departure_min", "alight"))
    arrival_min, departure_min, alight = times
    total = np.zeros((size, size))
    for _ in range(_DRAWS):
        phase = rng.uniform(0, 1e4, line.max() + 1)[line]
        calls = (line, stop, arrival_min + phase, departure_min + phase, alight)
        total += [_earliest(walk_min, origin, boarding, *calls)[:size] for origin in range(size)]
    return total / _DRAWS


@kernel
def _earliest(
    walk_min: Floats32,
    origin: int,
    boarding: Adjacency,
    line: Ints,
    stop: Ints,
    arrival_min: Floats,
    departure_min: Floats,
    alight: Bools,
) -> Floats:
    at, waiting = walk_min[origin].astype(np.float64), np.zeros(len(walk_min))
    rode = np.zeros(len(at), np.bool_)
    for _ in range(len(at)):
        here = np.argmin(at + waiting)
        waiting[here] = np.inf
        for other in range(len(at) * rode[here]):
            at[other] = min(at[other], at[here] + walk_min[here, other])
        for edge in range(boarding.starts[here], boarding.starts[here + 1]):
            row = boarding.destination[edge]
            leaves = at[here] + (departure_min[row] - at[here]) % boarding.length[edge]
            for later in range(row + 1, len(line)):
                if line[later] != line[row]:
                    break
                arrives = leaves + arrival_min[later] - departure_min[row]
                if alight[later] and arrives < at[stop[later]]:
                    at[stop[later]], rode[stop[later]] = arrives, True
    return np.asarray(at)
