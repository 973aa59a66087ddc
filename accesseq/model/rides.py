"""Stop-to-stop times on one vehicle, the wait included."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from accesseq.city import City
from accesseq.support.arrays import Bools, Floats, Ints
from accesseq.support.jit import kernel

# Whoever times a trip to a rare bus waits this long, and this share of the headway.
_TIMED_WAIT_MIN, _TIMED_SHARE = 5.0, 1 / 6


class Hops(NamedTuple):
    """Directed edges between stops."""

    origin: Ints
    destination: Ints
    minutes: Floats

    def joined(self, other: "Hops") -> "Hops":
        return Hops(
            np.append(self.origin, other.origin),
            np.append(self.destination, other.destination),
            np.append(self.minutes, other.minutes),
        )


def rides(city: City, waits: str = "random") -> Hops:
    """One edge for each pair of stops that some line joins without a change."""
    lines = city.lines
    if lines.empty:
        return Hops(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
    stop = city.line_stops
    line = pd.factorize(lines["line"])[0].astype(np.int64)
    board_row, alight_row = _row_pairs(
        line, stop, np.array(lines["board"]), np.array(lines["alight"]), len(city.stops)
    )
    ride_min = (
        lines["arrival_min"].to_numpy()[alight_row] - lines["departure_min"].to_numpy()[board_row]
    )
    pair = stop[board_row] * len(city.stops) + stop[alight_row]
    order = np.lexsort((ride_min, pair))
    if pd.Series((line * len(city.stops) + stop)[lines["board"]]).duplicated().any():
        # A vehicle counts once towards a pair of stops, by its shortest ride between them.
        once = ~pd.DataFrame({"pair": pair[order], "line": line[board_row[order]]}).duplicated()
        order = order[once.to_numpy()]
    pairs, first = np.unique(pair[order], return_index=True)
    minutes = _first_worth_taking(
        np.append(first, len(order)),
        ride_min[order],
        1 / lines["headway_min"].to_numpy()[board_row][order],
        _TIMED_WAIT_MIN if waits == "timed" else np.inf,
    )
    return Hops(pairs // len(city.stops), pairs % len(city.stops), minutes)


@kernel
def _row_pairs(
    line: Ints, stop: Ints, board: Bools, alight: Bools, stops: int
) -> tuple[Ints, Ints]:
    """Each boarding row, with its nearest later visit to each other stop of its line."""
    boardings, alightings = [], []
    reached_from = np.full(stops, -1)
    for row in range(len(line)):
        if not board[row]:
            continue
        reached_from[stop[row]] = row
        for later in range(row + 1, len(line)):
            if line[later] != line[row]:
                break
            if alight[later] and reached_from[stop[later]] != row:
                reached_from[stop[later]] = row
                boardings.append(row)
                alightings.append(later)
    return np.array(boardings), np.array(alightings)


@kernel
def _first_worth_taking(
    starts: Ints, ride_min: Floats, per_min: Floats, timed_min: float
) -> Floats:
    """The least wait + sum f * ride / sum f over the prefixes of each pair's sorted lines."""
    minutes = np.full(len(starts) - 1, np.inf)
    for pair in range(len(minutes)):
        frequency, weighted = 0.0, 0.5
        for option in range(starts[pair], starts[pair + 1]):
            frequency += per_min[option]
            weighted += per_min[option] * ride_min[option]
            timed = timed_min + (weighted - 0.5 + _TIMED_SHARE) / frequency
            minutes[pair] = min(minutes[pair], weighted / frequency, timed)
    return minutes
