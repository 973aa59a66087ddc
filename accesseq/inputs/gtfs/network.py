"""The stops and lines of a city, from one or more feeds."""

import difflib
import re
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from accesseq.city import MAX_STOPS
from accesseq.errors import InputError, SettingError, some
from accesseq.inputs.gtfs.calendar import ordinary_day, parse_date
from accesseq.inputs.gtfs.clock import Window
from accesseq.inputs.gtfs.feed import MOST_DROPPED, Feed, check_excluded
from accesseq.inputs.gtfs.lines import lines_of
from accesseq.inputs.gtfs.modes import RAIL, SPECIAL, chosen_modes
from accesseq.inputs.gtfs.runs import IdleError, Run, runs_in_window
from accesseq.inputs.gtfs.stops import all_stops, feed_names, misplaced, shared_platforms
from accesseq.inputs.plane import Plane, great_circle_km
from accesseq.inputs.recipe import Clip, Files
from accesseq.inputs.text import column_key
from accesseq.support.arrays import Bools, Floats, Ints
from accesseq.support.progress import progress

_TOKEN_STATIONS, _STATION_KM = 2, 0.15  # a people mover is no backbone
MAX_REACH_KM = 500  # from the middle of the network; one plane cannot serve more


@dataclass(frozen=True)
class Network:
    stops: pd.DataFrame
    lines: pd.DataFrame
    plane: Plane
    facts: dict[str, Any]
    dropped_hubs: pd.DataFrame  # name, x_km and y_km of those outside city.clip
    centres_km: Floats  # [N, 2] the study area lies around these

    @classmethod
    def without_lines(cls, plane: Plane, centres_km: Floats, **facts: Any) -> "Network":
        dropped = pd.DataFrame(columns=["name", "x_km", "y_km"])
        return cls(pd.DataFrame(), pd.DataFrame(), plane, facts, dropped, centres_km)


def read_network(paths: Sequence[Path], recipe: Files, notes: list[str]) -> Network:
    window, modes = Window.of(recipe.start, recipe.end), chosen_modes(recipe.modes)
    date = None if recipe.date is None else parse_date(recipe.date)
    excluded = [str(service) for service in np.atleast_1d(recipe.exclude_services)]
    feeds = []
    with progress("Reading GTFS", len(paths)) as advance:
        for path in paths:
            feeds.append(Feed(path, recipe.clip))
            advance(1)
    check_excluded(feeds, excluded)
    _check_clip(feeds, recipe.clip)
    fates, trips_in_files = Counter[str](), sum(len(feed.trips) for feed in feeds)
    every_feed, feeds = feeds, _usable(feeds, modes, excluded, notes, fates)
    if date is None:
        trips = [dict(f.services(modes, excluded)["service_id"].value_counts()) for f in feeds]
        date = ordinary_day(
            [(f.source.name, f.calendar, n) for f, n in zip(feeds, trips, strict=True)]
        )

    runs: list[Run] = []
    running: list[Feed] = []
    idle = []
    for feed in feeds:
        try:
            own = runs_in_window(feed, date, window, modes, excluded, fates)
        except IdleError as error:
            idle.append(error)
            continue
        for run in own:
            calls = run.calls._replace(stop=run.calls.stop + sum(len(f.stops) for f in running))
            runs.append(run._replace(route=f"{len(running)}:{run.route}", calls=calls))
        running.append(feed)
        notes += feed.source.notes + _unusual_service(feed, {run.route for run in own})
    if not running:
        if not any(feed.calendar.covers(date.toordinal()) for feed in feeds):
            raise idle[0]
        is_usual = recipe.date is None and window == Window.of(Files.start, Files.end)
        if is_usual and recipe.radius_from != "stops":  # nobody asked for this window
            raise InputError(f"{idle[0]} To plan for a time without service, set city.date.")
        notes.append(f"Today people can only walk, since no fixed line runs. {idle[0]}")
        when = {"date": date.isoformat(), "date_chosen": recipe.date is None, "window": str(window)}
        return _idle(feeds, modes, recipe, when | {"timezone": _timezone(feeds[0])})
    notes += [f"Left out, as it gives no service: {error}" for error in idle]
    feeds = running

    stops = all_stops(feeds)
    lon_lat = stops[["lon", "lat"]].to_numpy()
    usable = _served(runs, len(stops)) & ~misplaced(stops, runs, notes)
    usable = _within_reach(lon_lat, _clipped(lon_lat, usable, recipe.clip, notes), notes)
    if usable.sum() > MAX_STOPS:
        raise InputError(
            f"The feeds serve {usable.sum():,} stops; the limit is {MAX_STOPS:,}. "
            "Narrow them with city.clip or city.modes."
        )
    stands_for = shared_platforms(stops, runs, np.where(usable[:, None], lon_lat, np.nan))
    runs = [run._replace(calls=run.calls._replace(stop=stands_for[run.calls.stop])) for run in runs]
    lines = lines_of(runs, window, usable, lon_lat, notes)
    if lines.empty:
        raise InputError(
            f"No ride is possible from {window} on {date}: no vehicle picks up at one stop and "
            "drops off at another. Check city.clip, and pickup_type in stop_times.txt."
        )

    used = np.unique(lines["stop"])
    if named := [str(name) for name in np.atleast_1d(recipe.hub_stops)]:
        hub, hubs_are = _named_hubs(named, stops, stands_for, used), "as city.hub_stops says"
        if recipe.hubs is not None:
            hub |= _hubs(lines, used, lon_lat, recipe, notes)[0]
    else:
        hub, hubs_are = _hubs(lines, used, lon_lat, recipe, notes)
    plane = Plane.around(*_middle(lon_lat[used[hub]]))
    x_km, y_km = plane.from_crs(lon_lat[used]).round(6).T
    is_centre = hub | (recipe.radius_from == "stops")
    fed = (
        modes
        if hubs_are.startswith("all stops") or recipe.radius_from == "stops"
        else _hub_modes(recipe)
    )
    ids, names = stops["stop_id"].iloc[used], stops["stop_name"].iloc[used]
    facts = {
        "date": date.isoformat(),
        "date_chosen": recipe.date is None,
        "window": str(window),
        "hubs": hubs_are,
        "routes": lines.groupby("mode")["route"].nunique().to_dict(),
        "stops_unserved": len(stops) - len(used),
        "feeds": feed_names(feeds) if len(feeds) > 1 else [],
        "timezone": _timezone(feeds[0]),
        "agency": _agency(feeds[0], "agency_name"),
        "trips": {
            "in_files": trips_in_files,
            "counted": fates.pop("", 0),
            "left_out": {cause: int(count) for cause, count in fates.items() if count},
        },
    }
    return Network(
        pd.DataFrame(
            {
                "stop_id": ids,
                "x_km": x_km,
                "y_km": y_km,
                "name": names.mask(names == "", ids),
                "hub": hub,
            }
        ),
        lines.assign(stop_id=stops["stop_id"].to_numpy()[lines["stop"]]),
        plane,
        facts,
        _dropped_hubs(every_feed, recipe.clip, set(fed) & set(modes), plane),
        np.column_stack([x_km, y_km])[is_centre],
    )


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


def _idle(
    feeds: Sequence[Feed], modes: Sequence[str], recipe: Files, facts: dict[str, Any]
) -> Network:
    """For a window without service. The stops of other times say where the town is."""
    calls = (f.calls[f.trips["mode"].isin(modes).to_numpy()[f.calls["trip"]]] for f in feeds)
    called = (
        f.stops.iloc[np.setdiff1d(own["stop"], -1)] for f, own in zip(feeds, calls, strict=True)
    )
    lon_lat = pd.concat(called)[["lon", "lat"]].dropna().to_numpy()
    usable = _clipped(lon_lat, np.ones(len(lon_lat), bool), recipe.clip, [])
    lon_lat = lon_lat[_within_reach(lon_lat, usable, [])]
    plane, name = Plane.around(*_middle(lon_lat)), _agency(feeds[0], "agency_name")
    return Network.without_lines(plane, plane.from_crs(lon_lat), agency=name, **facts)


def _named_hubs(named: Sequence[str], stops: pd.DataFrame, stands_for: Ints, used: Ints) -> Bools:
    """By used stop. A name or a station's id stands for all its platforms."""
    hub, ids = np.zeros(len(used), bool), stops["stop_id"]
    ways = (ids, ids.str.partition(":")[2], stops["parent_station"], stops["stop_name"])
    for name in named:
        fits = [way == name for way in ways] + [
            ways[-1].map(column_key) == (column_key(name) or None)
        ]
        own = next(
            (o for fit in fits if (o := np.isin(used, stands_for[fit.to_numpy()])).any()), None
        )
        if own is None:
            near = difflib.get_close_matches(
                name, stops["stop_name"].iloc[used].unique().tolist(), 3
            )
            raise SettingError(
                f"city.hub_stops: no stop with service in the window has the id or name {name!r}."
                + f" Did you mean {some(near)}?" * bool(near)
            )
        hub |= own
    return hub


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


def _hub_modes(recipe: Files) -> Sequence[str]:
    return RAIL if recipe.hubs is None else chosen_modes(recipe.hubs, "city.hubs")


def _dropped_hubs(
    feeds: Sequence[Feed], clip: Clip | None, modes: Collection[str], plane: Plane
) -> pd.DataFrame:
    if clip is None:
        return pd.DataFrame(columns=["name", "x_km", "y_km"])
    stops = pd.concat([feed.stops_beyond(clip, modes) for feed in feeds])
    x_km, y_km = plane.from_crs(stops[["lon", "lat"]].to_numpy()).T
    names = stops["stop_name"].mask(stops["stop_name"] == "", stops["stop_id"])
    return pd.DataFrame({"name": names.to_numpy(), "x_km": x_km, "y_km": y_km})


def _hubs(
    lines: pd.DataFrame, used: Ints, lon_lat: Floats, recipe: Files, notes: list[str]
) -> tuple[Bools, str]:
    """Which of the stops in use DRT may feed, and that in words."""
    modes = _hub_modes(recipe)
    hub = np.isin(used, lines["stop"][lines["mode"].isin(modes)])
    if recipe.hubs is not None:
        if not hub.any():
            raise SettingError(
                f"city.hubs={some(modes)}: only {some(lines['mode'].unique())} lines run."
            )
        return hub, "as city.hubs says"
    if not hub.any():
        return ~hub, "all stops, as no rail runs"
    rest = lon_lat[used[hub]]
    for _ in range(_TOKEN_STATIONS):
        rest = rest[great_circle_km(rest, rest[0]) > _STATION_KM] if len(rest) else rest
    if len(rest) or hub.mean() >= 0.5:
        return hub, "rail stops"
    notes.append(
        "The only rail has two stations, so every stop is a hub. city.hubs=rail feeds those alone."
    )
    return np.ones(len(used), bool), "all stops, as hardly any rail runs"


def _agency(feed: Feed, column: str) -> str:
    with suppress(InputError):  # nothing else needs agency.txt
        return str(next(iter(feed.source.table("agency", (), (column,))[column]), ""))
    return ""


def _timezone(feed: Feed) -> str | None:
    zone = _agency(feed, "agency_timezone")
    return zone if re.fullmatch(r"[A-Z]\w+(/[\w+-]+)*", zone) else None


def _served(runs: Sequence[Run], size: int) -> Bools:
    served = np.zeros(size, bool)
    for run in runs:
        served[run.calls.stop[run.calls.board | run.calls.alight]] = True
    return served


def _clipped(lon_lat: Floats, usable: Bools, clip: Clip | None, notes: list[str]) -> Bools:
    if clip is None:
        return usable
    distance_km = great_circle_km(lon_lat, np.array([clip.lon, clip.lat]))
    inside: Bools = usable & (distance_km <= clip.km)
    if not inside.any():
        raise SettingError(
            f"city.clip: no stop lies within {clip.km:g} km of lon {clip.lon:g}, lat {clip.lat:g}; "
            f"the nearest is {distance_km[usable].min():,.0f} km away."
        )
    if (usable & ~inside).any():
        notes.append(f"Dropped {(usable & ~inside).sum():,} stops outside city.clip.")
    return inside


def _within_reach(lon_lat: Floats, usable: Bools, notes: list[str]) -> Bools:
    if not usable.any():
        return usable
    far = usable & (great_circle_km(lon_lat, _middle(lon_lat[usable])) > MAX_REACH_KM)
    problem = (
        f"{far.sum():,} served stops lie over {MAX_REACH_KM} km from the middle of the network."
    )
    if far.sum() > MOST_DROPPED * usable.sum():
        raise InputError(f"{problem} Choose one region with city.clip.lon, .lat and .km.")
    if far.any():
        notes.append(f"{problem} They were dropped.")
    return np.asarray(usable & ~far)


def _middle(lon_lat: Floats) -> Floats:
    return np.asarray(np.quantile(lon_lat, 0.5, axis=0, method="lower"))
