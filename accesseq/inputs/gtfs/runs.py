"""The vehicles that run in the window on one date, each with its times at its stops."""

import datetime as dt
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from accesseq.errors import InputError, some
from accesseq.inputs.gtfs.bands import Band, departures_between
from accesseq.inputs.gtfs.clock import DAY_S, Window
from accesseq.inputs.gtfs.feed import MOST_DROPPED, Feed
from accesseq.inputs.gtfs.modes import RAIL
from accesseq.inputs.plane import great_circle_km
from accesseq.support.arrays import Bools, Floats, Ints

_MOST_CONTINUATIONS = 20
_NO_TIME = "stop_times.txt: the whole trip takes no time"


# The routes whose vehicles make a call, each with whether its departure from there counts here.
Callers = frozenset[tuple[str, bool]]


def only_calling(callers: Callers) -> Callers:
    return frozenset((route, False) for route, _ in callers)


class Calls(NamedTuple):
    """One trip, by position along it."""

    stop: Ints
    arrival_s: Floats
    departure_s: Floats
    board: Bools
    alight: Bools
    callers: NDArray[Any]  # of Callers


class Run(NamedTuple):
    """A trip, and the shifts of its times that put it on the date's clock: one per vehicle."""

    route: str
    route_name: str
    mode: str
    service: str
    calls: Calls
    shifts_s: Floats
    rates: tuple[Band, ...] = ()  # if only a headway is known: its bands, as shifts


class IdleError(InputError):
    """A feed has no vehicle in the window."""


def runs_in_window(
    feed: Feed,
    route_names: Sequence[str],
    date: dt.date,
    window: Window,
    modes: Collection[str],
    excluded: Collection[str],
    fates: Counter[str],
) -> list[Run]:
    """`route_names` is by trip. Also counts, in `fates`, what became of the usable trips."""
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

    columns = [feed.calls[name].to_numpy() for name in Calls._fields[:-1]]
    lon_lat = feed.stops[["lon", "lat"]].to_numpy()
    sound, faults = {}, {}
    for trip in days_back:
        rows = slice(feed.first_call[trip], feed.first_call[trip + 1])
        callers = np.full(rows.stop - rows.start, frozenset([(route_names[trip], True)]), object)
        calls = Calls._make([*(column[rows] for column in columns), callers])
        mended = feed.faults.get(trip) or _mended(calls, lon_lat)
        if isinstance(mended, str):
            faults[trip] = mended
        else:
            sound[trip] = mended
    trips = np.array(list(sound), np.int64)
    ends = np.array([feed.first_call[trips], feed.first_call[trips + 1] - 1])
    untimed = np.isnan(columns[1][ends]).any(axis=0).sum()
    if untimed:
        feed.source.note(
            f"{untimed:,} trips have no time at an end; it was estimated from their speed."
        )
    if days_back:
        _report(feed, faults, sound)

    runs, counted, hours = [], 0, set[int]()
    labels = feed.trips["route_id"].tolist(), route_names, feed.trips["mode"].tolist()
    for trip, calls in sound.items():
        own = _vehicles(calls, feed.bands.get(trip), days_back[trip])
        hours.update(
            int(s // 3600) for shifts_s, _ in own for s in shifts_s + calls.departure_s[0] if s >= 0
        )
        own = [within for vehicles in own if (within := _in_window(calls, *vehicles, window))]
        if own:
            route, name, mode = (label[trip] for label in labels)
            ridden = _ridden_on(feed, sound, trip)
            runs += [
                Run(route, name, mode, service_of[trip], ridden, *vehicles) for vehicles in own
            ]
            counted += 1
    fates["not running on that day"] += services["trip"].nunique() - len(days_back)
    fates.update({"faulty": len(faults), "outside the window": len(sound) - counted, "": counted})

    when = f"{date} ({date:%A})"
    if not runs and not services["service_id"].isin(feed.calendar.running(day)).any():
        raise IdleError(
            f"{feed.source.name}: no service runs on {when}; the feed covers "
            f"{feed.calendar.covered()}. Change city.date, or leave it out to get an ordinary "
            "working day."
        )
    if not runs:
        raise IdleError(
            f"{feed.source.name}: no trip departs from {window} on {when}; that day they leave "
            f"{_spans(hours)}. Change city.start and city.end, or city.date."
        )
    if not feed.calendar.vouched[0] <= day <= feed.calendar.vouched[1]:
        feed.source.note(
            f"{date} lies outside the dates of feed_info.txt, so service may be missing."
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
        latest_s[trip] = (
            np.nan_to_num(max((band.end_s for band in bands), default=0)) + span_s[trip]
        )
    return np.asarray(latest_s).clip(0)


def _mended(calls: Calls, lon_lat: Floats) -> Calls | str:
    """The trip with a time at every stop and in order; or what is wrong with it."""
    times_s = np.column_stack([calls.arrival_s, calls.departure_s]).ravel()
    timed = ~np.isnan(times_s)
    if timed.sum() < 4:
        return "stop_times.txt: fewer than two stops have an arrival_time or departure_time"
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
        known = along[timed]
        beyond = along - along.clip(known[0], known[-1])  # an end without a time, at the mean pace
        pace = np.ptp(times_s[timed]) / max(np.ptp(known), 1e-3)
        times_s = np.rint(np.interp(along, known, times_s[timed]) + beyond * pace)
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


Vehicles = tuple[Floats, tuple[Band, ...]]  # the last two fields of a Run


def _vehicles(calls: Calls, bands: list[Band] | None, days_back: list[int]) -> list[Vehicles]:
    """Those with times of their own, and those of which only the rate is known."""
    days_s = -DAY_S * np.array(days_back, np.float64)
    if bands is None:
        return [(days_s, ())]
    offsets_s = (days_s - calls.departure_s[0]).tolist()
    shifted = [
        b._replace(start_s=b.start_s + s, end_s=b.end_s + s) for b in bands for s in offsets_s
    ]
    found: list[Vehicles] = []
    for exact in (True, False):
        if own := tuple(band for band in shifted if band.exact == exact):
            found.append(
                (np.concatenate([np.arange(*band[:3]) for band in own]), () if exact else own)
            )
    return found


def _in_window(
    calls: Calls, shifts_s: Floats, rates: tuple[Band, ...], window: Window
) -> Vehicles | None:
    first_s, last_s = window.start_s - calls.departure_s[-2], window.end_s - calls.departure_s[0]
    within = shifts_s[(first_s <= shifts_s) & (shifts_s < last_s)]
    if rates and departures_between(rates, np.array(first_s), np.array(last_s)) > 0:
        return within if len(within) else shifts_s[:1], rates
    return (within, ()) if len(within) and not rates else None


def _spans(hours: set[int]) -> str:
    starts, ends = (
        sorted(h for h in hours if h - 1 not in hours),
        sorted(h + 1 for h in hours if h + 1 not in hours),
    )
    return (
        " and ".join(f"from {a:02}:00 to {b:02}:00" for a, b in zip(starts, ends, strict=True))
        or "at no hour"
    )


def _ridden_on(
    feed: Feed, sound: dict[int, Calls], trip: int, before: tuple[int, ...] = ()
) -> Calls:
    """The trip, followed by those that its riders stay aboard for. Boarding those is their own."""
    calls, branches = sound[trip], dict[bytes, Calls]()
    onward = [t for t in feed.continues_as.get(trip, ()) if t in sound and t not in (trip, *before)]
    layover_s = {t: (sound[t].departure_s[0] - calls.arrival_s[-1]) % DAY_S for t in onward}
    for later in (
        sorted(onward, key=layover_s.__getitem__) if len(before) < _MOST_CONTINUATIONS else ()
    ):
        stops = sound[later].stop
        # A vehicle that turns back takes nobody anywhere new.
        if not (
            stops[1] == calls.stop[-2]
            or np.isin(stops, calls.stop).all()
            or stops.tobytes() in branches
        ):
            following = _ridden_on(feed, sound, later, (*before, trip))
            branches[stops.tobytes()] = continued(
                calls, following, layover_s[later] * (later not in feed.bands)
            )
    return branched(list(branches.values()), len(calls.stop)) if branches else calls


def branched(trips: Sequence[Calls], trunk: int) -> Calls:
    """The first `trunk` calls, which the trips share; then all later stops in the order of time.

    Nobody boards at those, so this one list gives the right ride from the trunk to each branch.
    """
    if len(trips) == 1:
        return trips[0]
    first = trips[0]
    parting_s = min(trip.departure_s[trunk - 1] for trip in trips)
    stop, arrival_s, alight, callers = (
        np.concatenate([getattr(trip, name)[trunk:] for trip in trips])
        for name in ("stop", "arrival_s", "alight", "callers")
    )
    order = np.argsort(arrival_s, kind="stable")
    tail = (
        stop[order],
        arrival_s[order],
        arrival_s[order],
        np.zeros(len(order), bool),
        alight[order],
        callers[order],
    )
    merged = Calls(*(np.append(own[:trunk], more) for own, more in zip(first, tail, strict=True)))
    merged.departure_s[trunk - 1] = parting_s
    merged.callers[trunk - 1] = frozenset().union(*(trip.callers[trunk - 1] for trip in trips))
    return merged


def continued(calls: Calls, following: Calls, layover_s: float) -> Calls:
    """`calls`, then the stops of `following` with no boarding."""
    shift_s = calls.arrival_s[-1] + layover_s - following.departure_s[0]
    callers = np.append(calls.callers, following.callers[1:])
    callers[len(calls.stop) - 1] |= following.callers[0]
    return Calls(
        np.append(calls.stop, following.stop[1:]),
        np.append(calls.arrival_s, following.arrival_s[1:] + shift_s),
        np.append(calls.departure_s[:-1], following.departure_s + shift_s),
        np.append(calls.board[:-1], np.zeros_like(following.board)),
        np.append(calls.alight, following.alight[1:]),
        callers,
    )
