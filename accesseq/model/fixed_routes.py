"""A city's fixed routes: their names, their bus-hours, and the city with some of them changed."""

import difflib
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from accesseq.city import City
from accesseq.errors import AccesseqWarning, SettingError, some, warn
from accesseq.settings import Routes

LAYOVER_SHARE = 0.15  # of the running time
# How built and invented cities, and most people, tell the lines of one route apart.
_DIRECTION = (
    r"(?i)( #\d+|[ _-]+(out|back|in|return|inbound|outbound|up|down|[ab]|-?[01]"
    r"|(north|south|east|west)(bound)?))$"
)


def route_of_lines(city: City) -> "pd.Series[Any]":
    """For each row of the lines. Where no `route` is given, it is found from the line's name."""
    lines = city.lines
    if "route" in lines and (lines["route"] != "").all():
        return lines["route"]
    stem = lines["line"].str.replace(_DIRECTION, "", regex=True)
    # "Line 1" and "Line 0" are two directions only if they share stops; else two routes.
    ends = lines.groupby("line", sort=False)["stop_id"].agg(frozenset)
    is_numbered = lines["line"].str.contains(r"(?i)[ _-](?:[ab]|[01])$")
    for name, own in lines[is_numbered].groupby(stem[is_numbered])["line"]:
        stops = ends[own.unique()].tolist()
        if len(stops) < 2 or len(frozenset.intersection(*stops)) < 2:
            stem = stem.mask(is_numbered & (stem == name), lines["line"])
    found = stem.mask(stem == "", lines["line"])
    return lines["route"].mask(lines["route"] == "", found) if "route" in lines else found


def bus_hours_per_h(city: City) -> "pd.Series[Any]":
    """By route: each line's running time over its headway, and the layovers."""
    lines = city.lines
    by_line = lines.groupby("line", sort=False)
    hop_min = (by_line["departure_min"].shift(-1) - lines["departure_min"]).fillna(0)
    headway_min = lines["headway_min"].where(lines["board"]).groupby(lines["line"]).ffill()
    # Past its last boarding, a line may go on round its ring or as another line: that counts there.
    hop = lines["stop_id"] + "\n" + by_line["stop_id"].shift(-1).fillna("")
    is_tail = ~lines["board"][::-1].groupby(lines["line"][::-1]).cummax()[::-1].astype(bool)
    is_repeat = (is_tail & hop.isin(hop[lines["board"]])).groupby(lines["line"]).cummax()
    hours = (hop_min / headway_min).mask(is_repeat.astype(bool), 0).fillna(0)
    return hours.groupby(route_of_lines(city), sort=False).sum() * (1 + LAYOVER_SHARE)


def factors_of(city: City, routes: Routes) -> dict[str, float]:
    """By route as `route_of_lines` names it: how many times as often it runs; 0 if dropped."""
    factors: dict[str, float] = {}
    wanted = [("routes.drop", name, 0.0) for name in routes.drop]
    wanted += [("routes.frequency", name, float(by)) for name, by in routes.frequency.items()]
    for key, name, factor in wanted:
        route = _named(city, name, key)
        if factors.setdefault(route, factor) != factor:
            raise SettingError(f"{key}: route {route} is changed twice. Name it once.")
    return factors


def _named(city: City, name: str, key: str) -> str:
    route = route_of_lines(city)
    ids, known = city.lines.get("route_id", route), route.unique().tolist()
    short = route.str.replace(r" \(.*\)$", "", regex=True).mask(route == ids, route)
    by_id = route[ids == name].unique().tolist()
    if name in known:
        if others := [own for own in by_id if own != name]:
            warn(
                f"{key}: {name} is taken as the route of that name, not as the id of "
                f"{some(others)}."
            )
        return name
    for fits in ((short == name) | (ids == name), short.str.casefold() == name.casefold()):
        found = route[fits].unique().tolist()
        if len(found) > 1:
            raise SettingError(f"{key}: {name} fits several routes. Name one of {some(found, 12)}.")
        if found:
            return str(found[0])
    if not known:
        raise SettingError(f"{key}: {city.name} has no fixed route, so none called {name}.")
    likely = [own for own in known if name.casefold() in own.casefold()]
    likely = list(dict.fromkeys(likely + difflib.get_close_matches(name, known, 6, 0.5))) or known
    raise SettingError(
        f"{key}: no route {name} runs in {city.name} in this window. The likeliest are "
        f"{some(likely, 12)}; accesseq routes lists all {len(known)}."
    )


def changed(city: City, factors: Mapping[str, float]) -> City:
    """Its tiles, stops and hubs stay today's."""
    if not factors:
        return city
    factor = route_of_lines(city).map(factors).astype(np.float64).fillna(1.0)
    lines = city.lines.assign(headway_min=city.lines["headway_min"] / factor)[factor > 0]
    with warnings.catch_warnings(action="ignore", category=AccesseqWarning):  # said of today's
        return replace(city, lines=lines)


def further_bus_hours(city: City, factors: Mapping[str, float]) -> float:
    """In an hour of service; below 0 if some are saved."""
    hours: Any = bus_hours_per_h(city) if factors else {}
    return float(sum(hours[route] * (factor - 1) for route, factor in factors.items()))
