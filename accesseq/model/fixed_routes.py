"""A city's fixed routes: their bus-hours, and the city with some of them changed."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from accesseq.city import LAYOVER_SHARE, SHARED, City
from accesseq.errors import AccesseqWarning
from accesseq.model.route_names import calls_by_route, modes, route_of_lines
from accesseq.model.route_names import factors_of as factors_of

_NO_BUS = ("tram", "metro", "train", "ferry", "cable", "other")


def is_bus(city: City) -> "pd.Series[bool]":
    """By route. One whose mode the city does not state is taken for a bus."""
    return ~modes(city).isin(_NO_BUS)


def bus_hours_per_h(city: City) -> "pd.Series[Any]":
    """By route, in the window: each line's running time over its headway, and the layovers."""
    headway_min = city.lines["headway_min"].where(city.lines["board"])
    calls = calls_by_route(city).assign(headway_min=headway_min.groupby(city.lines["line"]).ffill())
    calls = calls.reset_index(drop=True)
    line, board = calls.groupby(["line", "route"]).ngroup(), calls["board"] & calls["departs"]
    following = calls.groupby(line)[["stop_id", "arrival_min", "departure_min"]].shift(-1)
    # Past its last boarding, a line may go on round its ring or as another line: that counts there.
    hop = calls["stop_id"] + "\n" + following["stop_id"].fillna("")
    if SHARED in calls or len(city.routes):  # it would say so if the line went on as another route
        hop += "\n" + calls["route"]
    is_tail = ~board[::-1].groupby(line[::-1]).cummax()[::-1].astype(bool)
    is_repeat = (is_tail & hop.isin(hop[board])).groupby(line).cummax().astype(bool)
    is_driven = ~is_repeat & following["stop_id"].notna()
    # The wait at the end of a trip is a layover, and no running time.
    goes_on = is_driven.groupby(line).shift(-1, fill_value=False)
    end_min = following["departure_min"].where(goes_on, following["arrival_min"])
    hours = (end_min - calls["departure_min"]) / calls["headway_min"]
    hours = hours.where(is_driven & calls["departs"], 0).fillna(0)
    return hours.groupby(calls["route"], sort=False).sum() * (1 + LAYOVER_SHARE)


def bus_hours_per_year(city: City) -> "pd.Series[Any]":
    """By route of the window, from its trips over the feed's calendar; NaN if that is not known."""
    known = city.routes.set_index("route")["bus_hours_per_year"].astype(float)
    return known.reindex(calls_by_route(city)["route"].unique())


def further_bus_hours(city: City, factors: Mapping[str, float]) -> float:
    """In an hour of the window; below 0 if some are saved."""
    hours: Any = bus_hours_per_h(city) if factors else {}
    return float(sum(hours[route] * (factor - 1) for route, factor in factors.items()))


def further_bus_hours_per_year(
    city: City, factors: Mapping[str, float], hours_per_year: float | None
) -> float | None:
    """Below 0 if some are saved. A changed route is changed on all its days and at all hours.

    A route whose year is not known is taken to run as in the window for `hours_per_year`, which
    are the vans'. Without those, the answer is then None.
    """
    if not factors:
        return 0.0
    hours = bus_hours_per_year(city).fillna(bus_hours_per_h(city) * (hours_per_year or np.nan))
    total = float(sum(hours[route] * (factor - 1) for route, factor in factors.items()))
    return None if np.isnan(total) else total


def changed(city: City, factors: Mapping[str, float]) -> City:
    """Its tiles, stops and hubs stay today's."""
    if not factors:
        return city
    lines, calls = city.lines, calls_by_route(city)
    is_touched = calls["line"].isin(calls["line"][calls["route"].isin(factors)])
    is_shared = calls.groupby("line")["route"].transform("nunique") > 1
    factor = route_of_lines(city).map(factors).astype(np.float64).fillna(1.0)
    shared = calls[is_touched.to_numpy() & is_shared.to_numpy()]
    lines = lines.assign(headway_min=lines["headway_min"] / factor)
    parts = [lines[(factor > 0) & ~lines["line"].isin(shared["line"])]]
    for name, own in shared.groupby("line", sort=False):
        for number, part in enumerate(_what_remains(own, factors), start=1):
            parts.append(part.assign(line=f"{name} /{number}")[lines.columns])
    with warnings.catch_warnings(action="ignore", category=AccesseqWarning):  # said of today's
        return replace(city, lines=pd.concat(parts))


def _what_remains(calls: pd.DataFrame, factors: Mapping[str, float]) -> Iterator[pd.DataFrame]:
    """The lines that take the place of one which several routes share.

    If route 1 runs twice as often and route 2 as today, one line has both as today, and another
    has route 1 alone.
    """
    factor = calls["route"].map(factors).astype(np.float64).fillna(1.0).to_numpy()
    levels = np.unique(np.append(factor, 0))
    for level, share in zip(levels[1:], np.diff(levels), strict=True):
        running = calls[factor >= level]
        for routes in _meeting(running):
            own = running[running["route"].isin(routes)]
            line = own[~own.index.duplicated()].assign(route=min(routes), **{SHARED: ""})
            line["board"] &= own["departs"].groupby(level=0).any()
            if ((line["board"].cumsum() > line["board"]) & line["alight"]).any():
                yield line.assign(headway_min=line["headway_min"] / share)


def _meeting(calls: pd.DataFrame) -> list[set[str]]:
    """Sets of routes between which riders can stay aboard, since they make some call together."""
    sets: list[set[str]] = []
    for routes in dict.fromkeys(calls["route"].groupby(level=0).agg(frozenset)):
        met = set(routes).union(*(own for own in sets if own & routes))
        sets = [*(own for own in sets if not own & routes), met]
    return sets
