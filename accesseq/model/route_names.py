"""What a city's fixed routes are called, and which of them a user means."""

import difflib
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from accesseq.city import SHARED, City, shared_routes
from accesseq.errors import SettingError, some, warn
from accesseq.settings import Routes
from accesseq.support.arrays import Floats

# How built and invented cities, and most people, tell the lines of one route apart.
_DIRECTION = r"(?i)[ _-]+(?:out|back|in|return|up|down|(?:in|out|north|south|east|west)bound)$"
# These may just as well tell two routes apart.
_PERHAPS_DIRECTION = r"(?i)(?: #\d+|[ _-]+(?:[ab]|-?[01]|north|south|east|west))$"
_ACROSS_THE_STREET_KM = 0.25


def route_of_lines(city: City) -> "pd.Series[Any]":
    """For each row of the lines. Where no `route` is given, it is found from the line's name."""
    lines = city.lines
    if "route" in lines and (lines["route"] != "").all():
        return lines["route"]
    rows, places_km = lines.groupby("line", sort=False).indices, city.stop_xy_km[city.line_stops]
    names = pd.Series(list(rows), list(rows), dtype=str)
    route = names.str.replace(_DIRECTION, "", regex=True)
    doubtful = names[names.str.contains(_PERHAPS_DIRECTION)]
    for stem, own in doubtful.groupby(doubtful.str.replace(_PERHAPS_DIRECTION, "", regex=True)):
        is_numbered = {f"{stem} #{n + 1}" for n in range(len(own))} == set(own)
        if is_numbered and (len(own) == 1 or "read" in city.info):  # as we number a route's lines
            route[own.index] = stem
        elif len(own) == 1:
            has_compass = re.search(r"(?i)(north|south|east|west)$", own.iloc[0])
            route[own.index] = stem if has_compass else own
        elif is_numbered or not own.str.contains(r" #\d+$").any():
            is_one = _are_directions([places_km[rows[line]] for line in own])
            route[own.index] = stem if is_one else own
    found = lines["line"].map(route.mask(route == "", names)).astype(str)
    return lines["route"].mask(lines["route"] == "", found) if "route" in lines else found


def _are_directions(lines_km: Sequence[Floats]) -> bool:
    """Whether all follow the first one's road for most of their stops, and one the other way."""
    goes_back = False
    for places_km in lines_km[1:]:
        km = np.linalg.norm(places_km[:, None] - lines_km[0], axis=2)
        along = km.argmin(axis=1)[km.min(axis=1) < _ACROSS_THE_STREET_KM]
        if len(set(along)) < 2 or len(along) < min(km.shape) / 2:
            return False
        goes_back |= bool(np.sign(np.diff(along)).sum() < 0)
    return goes_back


def calls_by_route(city: City) -> pd.DataFrame:
    """The lines, with a row for each `route` that makes a call, and whether it `departs` there.

    The index is the row of the lines.
    """
    calls = city.lines.assign(route=route_of_lines(city), departs=True)
    if SHARED not in calls:
        return calls
    texts = set(calls[SHARED].unique()) - {""}
    callers = pd.DataFrame(
        [(text, *own) for text in texts for own in shared_routes(text).items()],
        columns=[SHARED, "route", "departs"],
    ).set_index(SHARED)
    shared = calls.drop(columns=["route", "departs"]).join(callers, on=SHARED, how="inner")
    whole = pd.concat([calls[calls[SHARED] == ""], shared]).astype({"departs": bool})
    return whole.sort_index(kind="stable")


def title(city: City, route: str) -> str:
    """As a rider knows it: its number, and its long name where that says more."""
    long_name = str(next(iter(city.routes["long_name"][city.routes["route"] == route]), ""))
    long_name = " ".join(long_name.removeprefix(f"{route} -").split())
    says_more = long_name and long_name not in route and not long_name.endswith(f" {route}")
    return f"{route} ({long_name})" if says_more else route


def modes(city: City) -> "pd.Series[Any]":
    """By route; blank where the city does not say."""
    calls = calls_by_route(city)
    of_lines = calls.get("mode", pd.Series("", calls.index)).groupby(calls["route"], sort=False)
    stated = city.routes.set_index("route")["mode"]
    return stated[stated != ""].combine_first(of_lines.first())


def factors_of(city: City, routes: Routes) -> dict[str, float]:
    """By route as `route_of_lines` names it: how many times as often it runs; 0 if dropped."""
    if not routes.change_anything:
        return {}
    factors: dict[str, float] = {}
    dropped = list(_with_commas(routes.drop, list(calls_by_route(city)["route"].unique())))
    wanted = [("routes.drop", name, 0.0) for name in dropped]
    wanted += [("routes.frequency", name, float(by)) for name, by in routes.frequency.items()]
    for key, name, factor in wanted:
        route = route_called(city, name, key)
        if factors.setdefault(route, factor) != factor:
            raise SettingError(f"{key}: route {route} is changed twice. Name it once.")
    return factors


def _with_commas(names: Sequence[str], known: Sequence[str]) -> Iterator[str]:
    """A list on the command line falls apart at a comma within a name. This puts it together."""
    by_parts = {tuple(map(str.strip, name.split(","))): name for name in known}
    start = 0
    while start < len(names):
        ends = range(len(names), start + 1, -1)
        end = next((end for end in ends if tuple(names[start:end]) in by_parts), None)
        yield by_parts[tuple(names[start:end])] if end else names[start]
        start = end or start + 1


def route_called(city: City, name: str, key: str) -> str:
    """The route with that name or route_id, among those of the window. `key` is for messages."""
    known = calls_by_route(city)["route"].unique().tolist()
    pairs = _ids(city)
    route, ids = pairs["route"], pairs["route_id"]
    short = route.str.replace(r" \(.*\)$", "", regex=True).mask(route == ids, route)
    runs = route.isin(known)
    if name in known:
        if others := route[runs & (ids == name) & (route != name)].tolist():
            warn(
                f"{key}: {name} is taken as the route of that name, not as the id of "
                f"{some(others)}."
            )
        return name
    # Namesakes used to have their id in brackets, and before it perhaps their feed's number.
    by_id = (ids == name) | (short + " (" + ids + ")" == re.sub(r" \(\d+:", " (", name))
    by_name = (short.str.casefold() == name.casefold()) | (route.str.casefold() == name.casefold())
    for fits in ((short == name) | by_id, by_name):
        found = route[runs & fits].unique().tolist()
        if len(found) > 1:
            raise SettingError(f"{key}: {name} fits several routes. Name one of {some(found, 12)}.")
        if found:
            if (route == found[0]).sum() > 1 and not (by_name & (route == found[0])).any():
                warn(f"{key}: {name} is a part of route {found[0]}, which is changed as a whole.")
            return str(found[0])
    if (by_id | by_name).any():
        raise SettingError(
            f"{key}: route {name} does not run in this window, so what its riders would lose or "
            "gain cannot be seen. Choose a city.date, city.start and city.end at which it runs."
        )
    if not known:
        raise SettingError(f"{key}: {city.name} has no fixed route, so none called {name}.")
    likely = [own for own in known if name.casefold() in title(city, own).casefold()]
    likely = list(dict.fromkeys(likely + difflib.get_close_matches(name, known, 6, 0.5))) or known
    raise SettingError(
        f"{key}: no route {name} runs in {city.name} in this window. The likeliest are "
        f"{some(likely, 12)}; accesseq routes lists all {len(known)}."
    )


def _ids(city: City) -> pd.DataFrame:
    """Each `route` of any hour with each of its `route_id`s, or else with its own name."""
    route = route_of_lines(city)
    pairs = list(dict.fromkeys(zip(route, city.lines.get("route_id", route), strict=True)))
    for name, ids in zip(city.routes["route"], city.routes["route_id"], strict=True):
        pairs += [(name, own) for own in ids.split("; ") if own]
    pairs += [(own, own) for own in sorted(set(calls_by_route(city)["route"]) - set(dict(pairs)))]
    return pd.DataFrame(pairs, columns=["route", "route_id"], dtype=str).drop_duplicates()
