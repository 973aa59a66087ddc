"""The stops and lines of a city, from one or more feeds."""

from collections.abc import Sequence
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
from accesseq.inputs.gtfs.modes import RAIL, chosen_modes
from accesseq.inputs.gtfs.runs import Run, runs_in_window
from accesseq.inputs.gtfs.stops import all_stops, misplaced, shared_platforms
from accesseq.inputs.plane import Plane, great_circle_km
from accesseq.inputs.recipe import Clip, Files
from accesseq.support.arrays import Bools, Floats
from accesseq.support.progress import progress

MAX_REACH_KM = 500  # from the middle of the network; one plane cannot serve more


@dataclass(frozen=True)
class Network:
    stops: pd.DataFrame
    lines: pd.DataFrame
    plane: Plane
    facts: dict[str, Any]


def read_network(paths: Sequence[Path], recipe: Files, notes: list[str]) -> Network:
    window, modes = Window.of(recipe.start, recipe.end), chosen_modes(recipe.modes)
    date = None if recipe.date is None else parse_date(recipe.date)
    excluded = [str(service) for service in np.atleast_1d(recipe.exclude_services)]
    feeds = []
    with progress("Reading GTFS", len(paths)) as advance:
        for path in paths:
            feeds.append(Feed(path))
            advance(1)
    check_excluded(feeds, excluded)
    feeds = _with_modes(feeds, modes, excluded, notes)
    if date is None:
        trips = [dict(f.services(modes, excluded)["service_id"].value_counts()) for f in feeds]
        date = ordinary_day(
            [(f.source.name, f.calendar, n) for f, n in zip(feeds, trips, strict=True)]
        )

    runs: list[Run] = []
    first_stop = 0
    for number, feed in enumerate(feeds):
        for run in runs_in_window(feed, date, window, modes, excluded):
            calls = run.calls._replace(stop=run.calls.stop + first_stop)
            runs.append(run._replace(route=f"{number}:{run.route}", calls=calls))
        first_stop += len(feed.stops)
        notes += feed.source.notes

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
    rail = np.isin(used, lines["stop"][lines["mode"].isin(RAIL)])
    hub = rail if rail.any() else ~rail
    plane = Plane.around(*_middle(lon_lat[used[hub]]))
    x_km, y_km = plane.from_crs(lon_lat[used]).round(6).T
    ids, names = stops["stop_id"].iloc[used], stops["stop_name"].iloc[used]
    facts = {
        "date": date.isoformat(),
        "date_chosen": recipe.date is None,
        "window": str(window),
        "hubs": "rail stops" if rail.any() else "all stops, as no rail runs",
        "routes": lines.groupby("mode")["route"].nunique().to_dict(),
        "stops_unserved": len(stops) - len(used),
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
    )


def _with_modes(
    feeds: list[Feed], modes: Sequence[str], excluded: Sequence[str], notes: list[str]
) -> list[Feed]:
    kept = []
    for feed in feeds:
        if len(feed.services(modes, excluded)):
            kept.append(feed)
        elif feed.trips["mode"].isin(modes).any():
            raise feed.source.fault("stop_times.txt has no usable trip with two timed stops.")
        else:
            notes.append(f"{feed.source.name} has no {some(modes)} line and was left out.")
    if not kept:
        present = sorted({mode for feed in feeds for mode in feed.trips["mode"]})
        raise SettingError(f"city.modes={some(modes)}: the feed has only {some(present)}.")
    return kept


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
