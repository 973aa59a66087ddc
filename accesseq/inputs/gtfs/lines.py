"""From vehicles to lines: one for each route and pattern of stops, with a headway at each stop."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from accesseq.errors import some
from accesseq.inputs.gtfs.bands import departures_between
from accesseq.inputs.gtfs.clock import Window
from accesseq.inputs.gtfs.coupling import uncoupled
from accesseq.inputs.gtfs.runs import Calls, Run, continued
from accesseq.inputs.plane import great_circle_km
from accesseq.support.arrays import Bools, Floats

_SAME_PLACE_KM = 0.1


def lines_of(
    runs: Sequence[Run], window: Window, usable: Bools, lon_lat: Floats, notes: list[str]
) -> pd.DataFrame:
    """The columns of lines.csv, with `stop` for stop_id."""
    patterns: dict[tuple[str, bytes, bytes, bytes], list[Run]] = defaultdict(list)
    for run in uncoupled(runs):
        calls = _public(run.calls, usable)
        if len(calls.stop) > 1:
            key = (run.route, calls.stop.tobytes(), calls.board.tobytes(), calls.alight.tobytes())
            patterns[key].append(run._replace(calls=calls))

    tables, numbers, doubled = [], Counter[str](), Counter[tuple[str, ...]]()
    counted: dict[bytes, set[float]] = defaultdict(set)
    paced: set[object] = set()
    for key in sorted(patterns):
        group = patterns[key]
        calls, departures = _averaged(group, window, counted, paced)
        if not departures.any():
            continue
        doubled[_rival_services(group, window)] += int(departures.max())
        if _is_ring(group[0].calls, lon_lat):
            seam_s = max(calls.departure_s[[0, -1]] - calls.arrival_s[[0, -1]])
            headway_s = (window.end_s - window.start_s) / departures.max()
            calls = continued(calls, calls, max(seam_s, _layover_s(group, headway_s)))
            departures = np.append(departures, np.zeros(len(departures) - 1))
        name, start = group[0].route_name, int(np.argmax(departures > 0))
        numbers[name] += 1
        calls.arrival_s[start] = first_s = calls.departure_s[start]
        table = {
            "line": f"{name} #{numbers[name]}",
            "stop": calls.stop,
            "arrival_min": np.round((calls.arrival_s - first_s) / 60, 6),
            "departure_min": np.round((calls.departure_s - first_s) / 60, 6),
            "headway_min": (window.end_s - window.start_s)
            / 60
            / np.where(departures > 0, departures, 1),
            "board": departures > 0,
            "alight": calls.alight,
            "route": name,
            "route_id": group[0].route,
            "mode": group[0].mode,
        }
        tables.append(pd.DataFrame(table).iloc[start:])
    for services, count in doubled.items():
        if services and count > doubled.total() / 2:
            notes.append(
                f"The services {some(services)} each run a full timetable on the same lines, and "
                "all are counted. If they are alternatives, set city.exclude_services."
            )
    return _told_apart(pd.concat(tables, ignore_index=True)) if tables else pd.DataFrame()


def _told_apart(lines: pd.DataFrame) -> pd.DataFrame:
    """Routes that share a name get their id after it; and their feed's number, if need be."""
    keyed = lines["route_id"]  # the feed's number, a colon, and the feed's own id
    own_id, name = keyed.str.partition(":")[2], lines["route"]
    for shown in (own_id, keyed):
        is_shared = keyed.groupby(lines["route"]).transform("nunique") > 1
        lines = lines.assign(route=lines["route"].mask(is_shared, name + " (" + shown + ")"))
    return lines.assign(route_id=own_id)


def _public(calls: Calls, usable: Bools) -> Calls:
    """The calls at which a ride can begin or end."""
    board, alight = calls.board & usable[calls.stop], calls.alight & usable[calls.stop]
    alight = alight & (np.cumsum(board) > board)
    board = board & (np.cumsum(alight[::-1])[::-1] > alight)
    # Some feeds write a dwell as two calls at one stop. That is one departure, the later.
    board[:-1] &= ~(board[1:] & (calls.stop[:-1] == calls.stop[1:]))
    keep = board | alight
    return Calls(
        calls.stop[keep], calls.arrival_s[keep], calls.departure_s[keep], board[keep], alight[keep]
    )


def _averaged(
    group: Sequence[Run], window: Window, counted: dict[bytes, set[float]], paced: set[object]
) -> tuple[Calls, Floats]:
    """The pattern with its mean times in the window, and its departures from each stop.

    A vehicle is counted once at a stop, whatever services, routes or feeds repeat it. Vehicles
    known only by their rate add up, unless the very same route repeats them.
    """
    pattern = group[0].calls
    arrival_s = np.vstack([run.shifts_s[:, None] + run.calls.arrival_s for run in group])
    departure_s = np.vstack([run.shifts_s[:, None] + run.calls.departure_s for run in group])
    within = (window.start_s <= departure_s) & (departure_s < window.end_s)  # [vehicles, calls]
    timed = np.concatenate([np.full(len(run.shifts_s), not run.rates) for run in group])
    departures = np.zeros(len(pattern.stop))
    for call in np.flatnonzero(pattern.board):
        seen = counted[pattern.stop[call:].tobytes()]
        before = len(seen)
        seen.update(departure_s[within[:, call] & timed, call].tolist())
        departures[call] = len(seen) - before
    for run in group:
        leaves_s = run.calls.departure_s
        for band in run.rates:
            first_s = band.start_s + leaves_s[0]
            same = (run.route.partition(":")[2], pattern.stop.tobytes(), first_s, band.headway_s)
            if same not in paced:
                paced.add(same)
                departures += pattern.board * departures_between(
                    [band], window.start_s - leaves_s, window.end_s - leaves_s
                )

    weight = np.where(within.any(axis=0), within, True)  # beyond the window, every vehicle counts
    dwell_s = np.average(departure_s - arrival_s, axis=0, weights=weight)
    hop_s = np.average(arrival_s[:, 1:] - departure_s[:, :-1], axis=0, weights=weight[:, :-1])
    times_s = np.cumsum(np.column_stack([np.append(0, hop_s), dwell_s]).ravel())
    return pattern._replace(arrival_s=times_s[::2], departure_s=times_s[1::2]), departures


def _is_ring(calls: Calls, lon_lat: Floats) -> bool:
    """It ends where it began, and not by coming back the way it went."""
    if len(calls.stop) < 4:
        return False
    first, second, before_last, last = lon_lat[calls.stop[[0, 1, -2, -1]]]
    closed = great_circle_km(first, last) < _SAME_PLACE_KM
    retraces = great_circle_km(second, before_last) < 0.3 * great_circle_km(first, second)
    return bool(closed and not retraces and calls.board[-2])


def _layover_s(group: Sequence[Run], headway_s: float) -> float:
    """On a ring: the usual time from the end of a lap until the next vehicle sets out."""
    timed = [run for run in group if not run.rates]
    starts_s = np.sort([s for run in timed for s in run.shifts_s + run.calls.departure_s[0]])
    ends_s = np.array([s for run in timed for s in run.shifts_s + run.calls.arrival_s[-1]])
    following = np.searchsorted(starts_s, ends_s)
    if (has_next := following < len(starts_s)).any():
        return float(np.median(starts_s[following[has_next]] - ends_s[has_next]))
    calls = group[0].calls
    paces_s = [band.headway_s for run in group for band in run.rates]
    return float((calls.departure_s[0] - calls.arrival_s[-1]) % min(paces_s, default=headway_s))


def _rival_services(group: Sequence[Run], window: Window) -> tuple[str, ...]:
    """Services that share a pattern about evenly, at different times: summer and winter, say."""
    starts: dict[str, set[float]] = defaultdict(set)
    for run in group:
        starts[run.service].update((run.shifts_s + run.calls.departure_s[0]).tolist())
    total = len(set().union(*starts.values()))
    half_s = (window.end_s - window.start_s) / 2
    rivals = sorted(
        service
        for service, times in starts.items()
        if 0.3 * total < len(times) < 0.9 * total and max(times) - min(times) > half_s
    )
    return tuple(rivals) if len(rivals) > 1 else ()
