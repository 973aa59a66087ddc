"""The stops and lines of a city, from one or more feeds."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from accesseq.city import MAX_STOPS
from accesseq.errors import InputError, SettingError, some
from accesseq.inputs.gtfs import hubs
from accesseq.inputs.gtfs.calendar import ordinary_day, parse_date
from accesseq.inputs.gtfs.clock import Window
from accesseq.inputs.gtfs.feed import Feed, check_excluded
from accesseq.inputs.gtfs.lines import lines_of
from accesseq.inputs.gtfs.modes import RAIL, SPECIAL, chosen_modes
from accesseq.inputs.gtfs.routes import named_routes
from accesseq.inputs.gtfs.runs import IdleError, Run, runs_in_window
from accesseq.inputs.gtfs.stops import (
    all_stops,
    clipped,
    feed_names,
    hops_of,
    middle,
    misplaced,
    shared_platforms,
    within_reach,
)
from accesseq.inputs.plane import Plane, great_circle_km
from accesseq.inputs.recipe import Clip, Files
from accesseq.support.arrays import Bools, Floats, Ints
from accesseq.support.progress import progress

_MORNING = Window.of(Files.start, Files.end)
_REGULAR_SHARE = 0.4  # of a feed's days: more than its weekends, and fewer than its school days


@dataclass(frozen=True)
class Network:
    stops: pd.DataFrame
    lines: pd.DataFrame
    plane: Plane
    facts: dict[str, Any]
    dropped_hubs: pd.DataFrame  # name, x_km and y_km of those outside city.clip
    centres_km: Floats  # [N, 2] the study area lies around these
    routes: pd.DataFrame = field(default_factory=pd.DataFrame)  # these two as in `City`
    all_stops: pd.DataFrame = field(default_factory=pd.DataFrame)

    @classmethod
    def without_lines(cls, plane: Plane, centres_km: Floats) -> "Network":
        dropped = pd.DataFrame(columns=["name", "x_km", "y_km"])
        return cls(pd.DataFrame(), pd.DataFrame(), plane, {}, dropped, centres_km)


class _Service(NamedTuple):
    """What runs at some time. Stops are rows of all feeds' stops."""

    calls: pd.DataFrame  # with `stop` and `mode`; for a window, its lines
    stands_for: Ints  # by stop, the platform under which it is listed


class _Timetables:
    """The feeds as one, from which any window can be read."""

    def __init__(
        self, feeds: Sequence[Feed], recipe: Files, excluded: Sequence[str], date: dt.date
    ) -> None:
        self.feeds, self.clip = feeds, recipe.clip
        self.modes, self.excluded = chosen_modes(recipe.modes), excluded
        self.stops = all_stops(feeds)
        self.lon_lat = self.stops[["lon", "lat"]].to_numpy()
        self.routes, self.route_names = named_routes(feeds, self.modes, excluded, date)
        self._first_stop = np.cumsum([0, *(len(feed.stops) for feed in feeds)]).tolist()

    def in_window(
        self, date: dt.date, window: Window, notes: list[str], fates: Counter[str]
    ) -> _Service:
        """Raises the first feed's IdleError if nothing runs."""
        runs: list[Run] = []
        idle = []
        for number, (feed, names) in enumerate(zip(self.feeds, self.route_names, strict=True)):
            try:
                own = runs_in_window(feed, names, date, window, self.modes, self.excluded, fates)
            except IdleError as error:
                idle.append(error)
                continue
            for run in own:
                calls = run.calls._replace(stop=run.calls.stop + self._first_stop[number])
                runs.append(run._replace(route=f"{number}:{run.route}", calls=calls))
            notes += feed.source.notes + _unusual_service(feed, {run.route for run in own})
        if not runs:
            raise idle[0]
        notes += [f"Left out, as it gives no service: {error}" for error in idle]

        usable = _served(runs, len(self.stops)) & ~misplaced(self.stops, hops_of(runs), notes)
        usable = self._near(usable, notes)
        if usable.sum() > MAX_STOPS:
            raise InputError(
                f"The feeds serve {usable.sum():,} stops; the limit is {MAX_STOPS:,}. "
                "Narrow them with city.clip or city.modes."
            )
        places = np.where(usable[:, None], self.lon_lat, np.nan)
        stands_for = shared_platforms(self.stops, runs, places)
        runs = [r._replace(calls=r.calls._replace(stop=stands_for[r.calls.stop])) for r in runs]
        lines = lines_of(runs, window, usable, self.lon_lat, notes)
        if lines.empty:
            raise InputError(
                f"No ride is possible from {window} on {date}: no vehicle picks up at one stop and "
                "drops off at another. Check city.clip, and pickup_type in stop_times.txt."
            )
        return _Service(lines, stands_for)

    def at_any_time(self, recipe: Files) -> _Service:
        """Rail counts as such if it runs on many mornings: a Sunday steam train is no backbone."""
        tables, hops, has_rail = [], [], False
        for feed, first in zip(self.feeds, self._first_stop, strict=False):
            services = feed.services(self.modes, self.excluded)
            running = services["trip"][services["service_id"].isin(feed.calendar.in_use())]
            trips = np.setdiff1d(running, list(feed.faults)).astype(np.int64)
            calls = feed.calls[feed.calls["trip"].isin(trips)]
            trip, stop = calls["trip"].to_numpy(), calls["stop"].to_numpy() + first
            hop_s = calls["arrival_s"].to_numpy()[1:] - calls["departure_s"].to_numpy()[:-1]
            same = trip[1:] == trip[:-1]
            own = pd.DataFrame({"from": stop[:-1], "to": stop[1:], "s": np.abs(hop_s)})
            hops.append(own[same].drop_duplicates())  # of millions, few differ
            public = calls.assign(stop=stop)[calls["board"] | calls["alight"]]
            public = public.assign(mode=pd.factorize(feed.trips["mode"])[0][public["trip"]])
            public = public.drop_duplicates(["stop", "mode"])
            modes = feed.trips["mode"].to_numpy()
            tables.append(pd.DataFrame({"stop": public["stop"], "mode": modes[public["trip"]]}))
            early = calls["departure_s"].between(*_MORNING) | calls["trip"].isin(feed.bands)
            rail = np.intersect1d(trip[early], np.flatnonzero(np.isin(modes, RAIL)))
            has_rail = has_rail or _runs_regularly(feed, services, rail)
        served = pd.concat(tables, ignore_index=True)
        origin, destination, hop_s = (column.to_numpy() for _, column in pd.concat(hops).items())
        usable = np.isin(np.arange(len(self.stops)), served["stop"])
        usable = self._near(usable & ~misplaced(self.stops, (origin, destination, hop_s), []), [])
        if not has_rail and recipe.hubs is None:
            served["mode"] = ""
        return _Service(served[usable[served["stop"]]], np.arange(len(self.stops)))

    def _near(self, usable: Bools, notes: list[str]) -> Bools:
        return within_reach(self.lon_lat, clipped(self.lon_lat, usable, self.clip, notes), notes)

    def stop_table(self, rows: Ints, plane: Plane, **flags: Ints) -> pd.DataFrame:
        """Each flag is given as the stops that have it."""
        x_km, y_km = plane.from_crs(self.lon_lat[rows]).round(6).T
        ids, names = self.stops["stop_id"].iloc[rows], self.stops["stop_name"].iloc[rows]
        table = {"stop_id": ids, "x_km": x_km, "y_km": y_km, "name": names.mask(names == "", ids)}
        return pd.DataFrame(table | {flag: np.isin(rows, own) for flag, own in flags.items()})


def _runs_regularly(feed: Feed, services: pd.DataFrame, trips: Ints) -> bool:
    """Whether one of `trips` runs on many of the days on which any of `services` does."""
    if not len(trips):
        return False
    days = np.array(sorted(feed.calendar.sample_days()), np.int64)
    days = days[::5] if len(days) > 100 else days  # five at a time meets every day of the week
    own, every = (
        np.count_nonzero(feed.calendar.trips_on(days, dict.fromkeys(rows["service_id"], 1)))
        for rows in (services[services["trip"].isin(trips)], services)
    )
    return bool(own >= _REGULAR_SHARE * every)


def read_network(paths: Sequence[Path], recipe: Files, notes: list[str]) -> Network:
    window, modes = Window.of(recipe.start, recipe.end), chosen_modes(recipe.modes)
    date = None if recipe.date is None else parse_date(recipe.date)
    area_date = None if recipe.area_date is None else parse_date(recipe.area_date, "area_date")
    excluded = [str(service) for service in np.atleast_1d(recipe.exclude_services)]
    every_feed = []
    with progress("Reading GTFS", len(paths)) as advance:
        for path in paths:
            every_feed.append(Feed(path, recipe.clip))
            advance(1)
    check_excluded(every_feed, excluded)
    _check_clip(every_feed, recipe.clip)
    fates = Counter[str]()
    feeds = _usable(every_feed, modes, excluded, notes, fates)
    if date is None:
        trips = [dict(f.services(modes, excluded)["service_id"].value_counts()) for f in feeds]
        date = ordinary_day(
            [(f.source.name, f.calendar, n) for f, n in zip(feeds, trips, strict=True)]
        )
    timetables = _Timetables(feeds, recipe, excluded, date)
    today = _today(timetables, date, window, recipe, notes, fates)

    # The study area must be the same whatever the date and the window.
    ever = usual = timetables.at_any_time(recipe)
    if today is None and ever.calls.empty:
        raise InputError(
            f"No trip of {some(f.source.name for f in feeds)} can be ridden on any day."
        )
    if today and ((area_date, _MORNING) == (date, window) or ever.calls.empty):
        usual = today
    elif area_date:
        usual = _on_a_morning(timetables, area_date, notes) or ever
    stops, lon_lat = timetables.stops, timetables.lon_lat
    known = np.union1d(ever.calls["stop"], (today or usual).calls["stop"])
    named = hubs.named_stops(recipe, stops, np.isin(np.arange(len(stops)), known))

    def hubs_of(service: _Service, notes: list[str]) -> tuple[Ints, str]:
        chosen = hubs.platforms_in_use(named, service.stands_for, service.calls)
        return hubs.choose_hubs(service.calls, chosen, lon_lat, recipe, notes)

    usual_hubs, hubs_are = hubs_of(usual, [])
    centres, fed = usual_hubs, hubs.hub_modes(recipe)
    if recipe.radius_from == "stops" or hubs_are.startswith(hubs.ALL_STOPS):
        centres, fed = np.union1d(usual_hubs, usual.calls["stop"]), modes
    plane = Plane.around(*middle(lon_lat[usual_hubs]))
    any_hub = np.union1d(usual_hubs, hubs_of(ever, [])[0])
    every_stop = timetables.stop_table(
        np.union1d(known, centres), plane, hub=any_hub, centre=centres
    )

    facts: dict[str, Any] = {
        "date": date.isoformat(),
        "date_chosen": recipe.date is None,
        "window": str(window),
        "feeds": feed_names(feeds) if len(feeds) > 1 else [],
        "timezone": _timezone(feeds[0]),
        "agency": feeds[0].agency("agency_name"),
    }
    in_use, lines = pd.DataFrame(), pd.DataFrame()
    if today:
        own_hubs, facts["hubs"] = hubs_of(today, notes)
        in_use = timetables.stop_table(
            np.union1d(today.calls["stop"], own_hubs), plane, hub=own_hubs
        )
        lines = today.calls.assign(stop_id=stops["stop_id"].to_numpy()[today.calls["stop"]])
        facts["routes"] = lines.groupby("mode")["route"].nunique().to_dict()
        facts["stops_unserved"] = len(stops) - len(in_use)
        facts["trips"] = {
            "in_files": sum(len(feed.trips) for feed in every_feed),
            "counted": fates.pop("", 0),
            "left_out": {cause: int(count) for cause, count in fates.items() if count},
        }
    return Network(
        in_use,
        lines,
        plane,
        facts,
        hubs.dropped_hubs(every_feed, recipe.clip, set(fed) & set(modes), plane),
        every_stop.loc[every_stop["centre"], ["x_km", "y_km"]].to_numpy(),
        timetables.routes,
        every_stop,
    )


def _today(
    timetables: _Timetables,
    date: dt.date,
    window: Window,
    recipe: Files,
    notes: list[str],
    fates: Counter[str],
) -> _Service | None:
    """None for a window without service, if that was asked for."""
    try:
        return timetables.in_window(date, window, notes, fates)
    except IdleError as idle:
        if not any(feed.calendar.covers(date.toordinal()) for feed in timetables.feeds):
            raise
        if recipe.date is None and window == _MORNING and recipe.radius_from != "stops":
            raise InputError(f"{idle} To plan for a time without service, set city.date.") from idle
        notes.append(f"Today people can only walk, since no fixed line runs. {idle}")
        return None


def _on_a_morning(timetables: _Timetables, date: dt.date, notes: list[str]) -> _Service | None:
    with suppress(IdleError):
        return timetables.in_window(date, _MORNING, [], Counter())
    notes.append(
        f"city.area_date: nothing runs from {_MORNING} on {date}, so the study area lies around "
        "the stops of all days."
    )
    return None


def _unusual_service(feed: Feed, running: Collection[str]) -> list[str]:
    """Notes on routes that are read as ordinary lines, though they are none."""
    remarks = {
        "run some or all of their trips only when booked. They count as lines of today; "
        "routes.drop shows the town without them.": feed.booked,
        "may be hailed between their stops (continuous stops). Here they serve their stops alone, "
        "so today looks worse along them than it is.": feed.hailed,
    }
    runs, name = feed.trips["route_id"].isin(running).to_numpy(), Path(feed.source.name).name
    return [
        f"{name}: the routes {some(feed.trips['route_name'][runs & fits].unique())} {remark}"
        for remark, fits in remarks.items()
        if (runs & fits).any()
    ]


def _check_clip(feeds: Sequence[Feed], clip: Clip | None) -> None:
    if clip and not any(feed.near.any() for feed in feeds):
        lon_lat = pd.concat([feed.stops[["lon", "lat"]] for feed in feeds]).dropna().to_numpy()
        nearest_km = great_circle_km(lon_lat, np.array([clip.lon, clip.lat])).min(initial=np.inf)
        raise SettingError(
            f"city.clip: no stop lies within {clip.km:g} km of lon {clip.lon:g}, lat "
            f"{clip.lat:g} and "
            f"has a trip; the nearest is {nearest_km:,.0f} km away."
        )


def _usable(
    feeds: list[Feed],
    modes: Sequence[str],
    excluded: Sequence[str],
    notes: list[str],
    fates: Counter[str],
) -> list[Feed]:
    """The feeds with a trip to read. Each other trip is counted under its first cause."""
    kept, broken = [], []
    for feed in feeds:
        mode, name = feed.trips["mode"].to_numpy(), feed.source.name
        usable, left = np.zeros(len(mode), bool), np.ones(len(mode), bool)
        usable[feed.services(modes, excluded)["trip"]] = True
        short = np.diff(feed.first_call) < 2
        causes = {
            "outside city.clip": ~feed.near,
            "on demand": feed.on_demand & short,
            "of a special service": (mode == SPECIAL) & (SPECIAL not in modes),
            "of another mode": ~np.isin(mode, [*modes, ""]),
            "without two stops": short,
            "in city.exclude_services": left,
        }
        found = {}
        for cause, fits in causes.items():
            found[cause], left = fits & left & ~usable, left & ~fits
            fates[cause] += int(found[cause].sum())
        if (special := found["of a special service"]).any():
            notes.append(
                f"{Path(name).name}: left out the routes "
                f"{some(feed.trips['route_name'][special].unique())}, "
                "whose route_type marks a school, replacement, tourist or other special service. "
                "city.modes=[all,special] counts them."
            )
        if usable.any():
            kept.append(feed)
        elif len(mode) and causes["on demand"].all():
            notes.append(f"{name} holds only on-demand (GTFS-Flex) service, and was passed over.")
            broken.append(
                feed.source.fault("it holds only on-demand (GTFS-Flex) service, and no fixed line.")
            )
        elif not feed.near.any():
            notes.append(f"{name} has no trip within city.clip and was left out.")
        elif np.isin(mode[feed.near], modes).any():
            broken.append(
                feed.source.fault("stop_times.txt has no usable trip with two timed stops.")
            )
            notes.append(f"Left out: {broken[-1]}")
        else:
            notes.append(f"{name} has no {some(modes)} line and was left out.")
    if not kept:
        present = sorted({mode for feed in feeds for mode in feed.trips["mode"][feed.near]})
        raise (
            *broken,
            SettingError(f"city.modes={some(modes)}: the feed has only {some(present)}."),
        )[0]
    return kept


def _timezone(feed: Feed) -> str | None:
    zone = feed.agency("agency_timezone")
    return zone if re.fullmatch(r"[A-Z]\w+(/[\w+-]+)*", zone) else None


def _served(runs: Sequence[Run], size: int) -> Bools:
    served = np.zeros(size, bool)
    for run in runs:
        served[run.calls.stop[run.calls.board | run.calls.alight]] = True
    return served
