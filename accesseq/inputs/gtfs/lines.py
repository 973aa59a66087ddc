"""From vehicles to lines: one for each route and pattern of stops, with a headway at each stop."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from accesseq.city import SHARED
from accesseq.errors import some
from accesseq.inputs.gtfs.bands import departures_between
from accesseq.inputs.gtfs.clock import Window
from accesseq.inputs.gtfs.coupling import uncoupled
from accesseq.inputs.gtfs.runs import Callers, Calls, Run, continued, only_calling
from accesseq.inputs.plane import great_circle_km
from accesseq.support.arrays import Bools, Floats

_SAME_PLACE_KM = 0.1


def lines_of(
    runs: Sequence[Run], window: Window, usable: Bools, lon_lat: Floats, notes: list[str]
) -> pd.DataFrame:
    """The columns of lines.csv, with `stop` for stop_id."""
    groups: dict[tuple[str, bytes, bytes, bytes], list[Run]] = defaultdict(list)
    for run in uncoupled(runs):
        calls = _public(run.calls, usable)
        if len(calls.stop) > 1:
            key = (run.route, calls.stop.tobytes(), calls.board.tobytes(), calls.alight.tobytes())
            groups[key].append(run._replace(calls=calls))

    patterns = [_Pattern(groups[key], window) for key in sorted(groups)]
    _count_departures(patterns, window)
    tables, numbers, doubled = [], Counter[str](), Counter[tuple[str, ...]]()
    for pattern in (pattern for pattern in patterns if pattern.departures.any()):
        most = pattern.departures.sum(axis=0).max()
        doubled[_rival_services(pattern.runs, window)] += int(most)
        name = pattern.runs[0].route_name
        for table in _tables(pattern, window, lon_lat):
            numbers[name] += 1
            tables.append(table.assign(line=f"{name} #{numbers[name]}"))
    for services, count in doubled.items():
        if services and count > doubled.total() / 2:
            notes.append(
                f"The services {some(services)} each run a full timetable on the same lines, and "
                "all are counted. If they are alternatives, set city.exclude_services."
            )
    if not tables:
        return pd.DataFrame()
    lines = pd.concat(tables, ignore_index=True)
    return lines if (lines[SHARED] != "").any() else lines.drop(columns=SHARED)


class _Pattern:
    """The vehicles of one route that make the same calls."""

    def __init__(self, runs: Sequence[Run], window: Window) -> None:
        self.runs, self.calls = runs, runs[0].calls
        self.arrival_s = np.vstack([run.shifts_s[:, None] + run.calls.arrival_s for run in runs])
        self.departure_s = np.vstack([r.shifts_s[:, None] + r.calls.departure_s for r in runs])
        # [vehicles, calls], as are those above and below.
        self.within = (window.start_s <= self.departure_s) & (self.departure_s < window.end_s)
        self.callers = np.vstack([np.tile(r.calls.callers, (len(r.shifts_s), 1)) for r in runs])
        self.departures = np.zeros(self.within.shape)

    def averaged(self) -> Calls:
        """With its mean times in the window. Beyond the window, every vehicle counts."""
        weight = np.where(self.within.any(axis=0), self.within, True)
        dwell_s = np.average(self.departure_s - self.arrival_s, axis=0, weights=weight)
        hops_s = self.arrival_s[:, 1:] - self.departure_s[:, :-1]
        hop_s = np.average(hops_s, axis=0, weights=weight[:, :-1])
        times_s = np.cumsum(np.column_stack([np.append(0, hop_s), dwell_s]).ravel())
        return self.calls._replace(arrival_s=times_s[::2], departure_s=times_s[1::2])


def _count_departures(patterns: Sequence[_Pattern], window: Window) -> None:
    """A vehicle is counted once at a stop, whatever services, routes or feeds repeat it.

    Vehicles known only by their rate add up, unless the very same route repeats them.
    """
    # By the stops to come and the time: the callers of the vehicle that was counted, from there on.
    counted: dict[tuple[bytes, float], NDArray[Any]] = {}
    paced: set[object] = set()
    for pattern in patterns:
        calls, sizes = pattern.calls, [len(run.shifts_s) for run in pattern.runs]
        timed = np.repeat([not run.rates for run in pattern.runs], sizes)
        for call in np.flatnonzero(calls.board).tolist():
            onward = calls.stop[call:].tobytes()
            for vehicle in np.flatnonzero(pattern.within[:, call] & timed).tolist():
                own = pattern.callers[vehicle, call:]
                first = counted.setdefault((onward, pattern.departure_s[vehicle, call]), own)
                if first is own:
                    pattern.departures[vehicle, call] = 1
                elif not own[0] <= first[0]:
                    first[0] |= own[0]
                    first[1:] |= np.array([only_calling(later) for later in own[1:]], object)
                    own[0] = only_calling(own[0])
        for run, vehicle in zip(pattern.runs, np.cumsum(sizes) - sizes, strict=True):
            leaves_s = run.calls.departure_s
            for band in run.rates:
                first_s = band.start_s + leaves_s[0]
                same = (run.route.partition(":")[2], calls.stop.tobytes(), first_s, band.headway_s)
                if same not in paced:
                    paced.add(same)
                    pattern.departures[vehicle] += calls.board * departures_between(
                        [band], window.start_s - leaves_s, window.end_s - leaves_s
                    )


def _tables(pattern: _Pattern, window: Window, lon_lat: Floats) -> Iterator[pd.DataFrame]:
    """One line; or one for each set of vehicles that share their calls with the same routes."""
    run, window_s = pattern.runs[0], window.end_s - window.start_s
    total = pattern.departures.sum(axis=0)
    alike: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for vehicle in np.flatnonzero(pattern.departures.any(axis=1)).tolist():
        shared = tuple(_shared_text(own, run.route_name) for own in pattern.callers[vehicle])
        alike[shared].append(vehicle)
    for vehicles in alike.values():
        calls = pattern.averaged()._replace(callers=pattern.callers[vehicles[0]])
        departures = pattern.departures[vehicles].sum(axis=0)
        if _is_ring(run.calls, lon_lat):
            seam_s = max(calls.departure_s[[0, -1]] - calls.arrival_s[[0, -1]])
            layover_s = _layover_s(pattern.runs, window_s / total.max())
            calls = continued(calls, calls, max(seam_s, layover_s))
            departures = np.append(departures, np.zeros(len(departures) - 1))
        start = int(np.argmax(total > 0))
        calls.arrival_s[start] = first_s = calls.departure_s[start]
        table = {
            "stop": calls.stop,
            "arrival_min": np.round((calls.arrival_s - first_s) / 60, 6),
            "departure_min": np.round((calls.departure_s - first_s) / 60, 6),
            "headway_min": window_s / 60 / np.where(departures > 0, departures, 1),
            "board": departures > 0,
            "alight": calls.alight,
            "route": run.route_name,
            "route_id": run.route.partition(":")[2],
            "mode": run.mode,
            SHARED: [_shared_text(own, run.route_name) for own in calls.callers],
        }
        yield pd.DataFrame(table).iloc[start:]


@lru_cache(maxsize=4096)
def _shared_text(callers: Callers, route: str) -> str:
    """As lines.csv has it: blank for a call of the line's own route alone."""
    departs = {name: int(counts) for name, counts in sorted(callers)}
    return "" if departs == {route: 1} else json.dumps(departs, ensure_ascii=False)


def _public(calls: Calls, usable: Bools) -> Calls:
    """The calls at which a ride can begin or end."""
    board, alight = calls.board & usable[calls.stop], calls.alight & usable[calls.stop]
    alight = alight & (np.cumsum(board) > board)
    board = board & (np.cumsum(alight[::-1])[::-1] > alight)
    # Some feeds write a dwell as two calls at one stop. That is one departure, the later.
    board[:-1] &= ~(board[1:] & (calls.stop[:-1] == calls.stop[1:]))
    keep = board | alight
    return Calls._make(column[keep] for column in calls._replace(board=board, alight=alight))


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
