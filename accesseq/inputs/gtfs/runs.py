"""The vehicles that run in the window on one date, each with its times at its stops."""

import datetime as dt
import re
from collections import Counter, defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from accesseq.errors import some
from accesseq.inputs.gtfs.clock import DAY_S, Window
from accesseq.inputs.gtfs.feed import MOST_DROPPED, Band, Feed
from accesseq.inputs.gtfs.modes import RAIL
from accesseq.inputs.plane import great_circle_km
from accesseq.support.arrays import Bools, Floats, Ints

_MOST_CONTINUATIONS = 20
_NO_TIME = "stop_times.txt: the whole trip takes no time"


class Calls(NamedTuple):
    """One trip, by position along it."""

    stop: Ints
    arrival_s: Floats
    departure_s: Floats
    board: Bools
    alight: Bools


class Run(NamedTuple):
    """A trip, and the shifts of its times that put it on the date's clock: one per vehicle."""

    route: str
    route_name: str
    mode: str
    service: str
    calls: Calls
    shifts_s: Floats


def runs_in_window(
    feed: Feed, date: dt.date, window: Window, modes: Collection[str], excluded: Collection[str]
) -> list[Run]:
    services, day = feed.services(modes, excluded), date.toordinal()
    latest_s = _latest_s(feed)
    days_back: dict[int, list[int]] = defaultdict(list)  # by trip
    service_of: dict[int, str] = {}
    # Times past 24:00 belong to an earlier service day; a window past it reaches the next.
    for back in range(-int((window.end_s - 1) // DAY_S), int(latest_s.max() // DAY_S) + 1):
        running = services[services["service_id"].isin(feed.calendar.running(day - back))]
        for trip, service in zip(running["trip"].tolist(), running["service_id"], strict=True):
            if back == 0 or latest_s[trip] - back * DAY_S >= window.start_s:
                days_back[trip].append(back)
                service_of[trip] = service

    columns = [feed.calls[name].to_numpy() for name in Calls._fields]
    lon_lat = feed.stops[["lon", "lat"]].to_numpy()
    sound, faults = {}, {}
    for trip in days_back:
        rows = slice(feed.first_call[trip], feed.first_call[trip + 1])
        mended = feed.faults.get(trip) or _mended(Calls(*(c[rows] for c in columns)), lon_lat)
        if isinstance(mended, str):
            faults[trip] = mended
        else:
            sound[trip] = mended
    _report(feed, faults, sound)

    runs = []
    labels = feed.trips[["route_id", "route_name", "mode"]].to_numpy().tolist()
    for trip, calls in sound.items():
        starts = _starts(feed.bands[trip]) - calls.departure_s[0] if trip in feed.bands else [0.0]
        shifts_s = np.add.outer(-DAY_S * np.array(days_back[trip]), starts).ravel()
        shifts_s = shifts_s[
            (shifts_s + calls.departure_s[0] < window.end_s)
            & (shifts_s + calls.departure_s[-2] >= window.start_s)
        ]
        if len(shifts_s):
            route, name, mode = labels[trip]
            runs.append(
                Run(route, name, mode, service_of[trip], _ridden_on(feed, sound, trip), shifts_s)
            )

    when = f"{date} ({date:%A})"
    if not runs and not services["service_id"].isin(feed.calendar.running(day)).any():
        raise feed.source.fault(
            f"no service runs on {when}; the feed covers {feed.calendar.covered()}. "
            "Change city.date, or leave it out to get an ordinary working day."
        )
    if not runs:
        raise feed.source.fault(
            f"no trip departs from {window} on {when}. Change city.start and city.end, or "
            f"city.date; the feed covers {feed.calendar.covered()}."
        )
    silent = set(feed.trips["mode"].iloc[services["trip"]]) & set(RAIL) - {run.mode for run in runs}
    if silent:
        feed.source.note(
            f"it has {some(sorted(silent))} lines, but none runs from {window} on {when}."
        )
    return runs


def _latest_s(feed: Feed) -> Floats:
    """By trip, a time that none of its vehicles passes."""
    times = feed.calls.groupby("trip")["departure_s"].agg(["min", "max"]).fillna(0)
    times = times.reindex(range(len(feed.trips)), fill_value=0)
    span_s = (times["max"] - times["min"]).to_numpy()
    latest_s = times["max"].to_numpy() + DAY_S * (span_s > DAY_S / 2)  # it may wrap at midnight
    for trip, bands in feed.bands.items():
        latest_s[trip] = np.nan_to_num(max(end_s for _, end_s, _ in bands)) + span_s[trip]
    return np.asarray(latest_s).clip(0)


def _mended(calls: Calls, lon_lat: Floats) -> Calls | str:
    """The trip with a time at every stop and in order; or what is wrong with it."""
    times_s = np.column_stack([calls.arrival_s, calls.departure_s]).ravel()
    timed = ~np.isnan(times_s)
    if not (timed[0] and timed[-1]):
        return "stop_times.txt: the first or last stop has no arrival_time or departure_time"
    steps_s = np.diff(times_s[timed])
    if steps_s.min() < 0:
        wraps = (steps_s < -0.75 * DAY_S) & (steps_s >= -DAY_S)
        if (steps_s[~wraps] < 0).any():
            return "stop_times.txt: times decrease along the trip"
        times_s[timed] += DAY_S * np.append(0, np.cumsum(wraps))
    if not timed.all():
        places = lon_lat[calls.stop]
        hop_km = great_circle_km(places[:-1], places[1:]) + 1e-6
        along = np.append(0, np.cumsum(np.ones_like(hop_km) if np.isnan(hop_km).any() else hop_km))
        along = np.repeat(along, 2) + np.tile([0, 1e-9], len(along))
        times_s = np.rint(np.interp(along, along[timed], times_s[timed]))
    if times_s[-2] == times_s[1]:
        return _NO_TIME
    return calls._replace(arrival_s=times_s[::2], departure_s=times_s[1::2])


def _report(feed: Feed, faults: dict[int, str], sound: Collection[int]) -> None:
    """A few faulty trips are dropped with a count; many are an error."""
    kinds = {trip: re.sub(r"'.*'|\d+", "", fault) for trip, fault in faults.items()}
    total = len(faults) + len(sound)
    # Trips of no length are placeholders: dropping them loses no service.
    lost_trips = sum(fault != _NO_TIME for fault in faults.values())
    too_many = not sound or lost_trips > MOST_DROPPED * (lost_trips + len(sound))
    for kind, count in Counter(kinds.values()).most_common():
        trip = next(trip for trip in kinds if kinds[trip] == kind)
        problem = f"{faults[trip]} (trip_id {feed.trips['trip_id'].iloc[trip]!r})"
        if too_many:
            raise feed.source.fault(
                f"{problem}. {len(faults):,} of the day's {total:,} trips are faulty, "
                "too many to drop."
            )
        feed.source.note(f"dropped {count:,} of the day's {total:,} trips: {problem}.")
    routes = feed.trips["route_id"]
    lost = set(routes.iloc[list(faults)]) - set(routes.iloc[list(sound)])
    if lost:
        feed.source.note(f"that leaves no trip on route {some(sorted(lost))}.")


def _starts(bands: list[Band]) -> Floats:
    """Departures from the first stop. Where bands overlap, the later one holds while it lasts."""
    starts_s = np.empty(0)
    for start_s, end_s, headway_s in bands:
        outside = (starts_s < start_s) | (starts_s >= end_s)
        starts_s = np.append(starts_s[outside], np.arange(start_s, end_s, headway_s))
    return starts_s


def _ridden_on(feed: Feed, sound: dict[int, Calls], trip: int) -> Calls:
    """The trip, followed by those that its riders stay aboard for. Boarding those is their own."""
    calls = sound[trip]
    for _ in range(_MOST_CONTINUATIONS):
        onward = [later for later in feed.continues_as.get(trip, ()) if later in sound]
        if not onward:
            break
        trip = min(onward, key=lambda t: (sound[t].departure_s[0] - calls.arrival_s[-1]) % DAY_S)
        following = sound[trip]
        # A vehicle that turns back takes nobody anywhere new.
        if following.stop[1] == calls.stop[-2] or np.isin(following.stop, calls.stop).all():
            break
        layover_s = (following.departure_s[0] - calls.arrival_s[-1]) % DAY_S
        calls = continued(calls, following, 0.0 if trip in feed.bands else layover_s)
    return calls


def continued(calls: Calls, following: Calls, layover_s: float) -> Calls:
    """`calls`, then the stops of `following` with no boarding."""
    shift_s = calls.arrival_s[-1] + layover_s - following.departure_s[0]
    return Calls(
        np.append(calls.stop, following.stop[1:]),
        np.append(calls.arrival_s, following.arrival_s[1:] + shift_s),
        np.append(calls.departure_s[:-1], following.departure_s + shift_s),
        np.append(calls.board[:-1], np.zeros_like(following.board)),
        np.append(calls.alight, following.alight[1:]),
    )
