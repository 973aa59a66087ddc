"""A city's fixed routes: their bus-hours, and the city with some of them changed."""

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from accesseq.city import LAYOVER_SHARE, SHARED, City, shared_routes
from accesseq.model.route_names import calls_by_route, modes, route_of_lines
from accesseq.model.route_names import factors_of as factors_of
from accesseq.support.arrays import Bools, Ints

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


def worth_in_buses(city: City, factors: Mapping[str, float], hours_per_year: float | None) -> float:
    """How many on-demand buses the change costs as much as; below 0 if it saves."""
    if not hours_per_year:  # then only the window's hours can be compared
        return further_bus_hours(city, factors)
    return (further_bus_hours_per_year(city, factors, hours_per_year) or 0.0) / hours_per_year


def changed(city: City, factors: Mapping[str, float]) -> City:
    """Its tiles, stops and hubs stay today's."""
    if not factors:
        return city
    lines, route = city.lines, route_of_lines(city).tolist()
    texts = lines[SHARED].tolist() if SHARED in lines else [""] * len(lines)
    parsed = {text: shared_routes(text) for text in set(texts) - {""}}
    callers = [parsed.get(text) or {own: 1} for text, own in zip(texts, route, strict=True)]
    board, alight = lines["board"].to_numpy(), lines["alight"].to_numpy()
    parts: list[_Part] = []
    names: list[str] = []
    for name, found in lines.groupby("line", sort=False).indices.items():
        rows = np.asarray(found)
        own = list(_what_remains(rows, [callers[row] for row in rows], board[rows], factors))
        for number, part in enumerate(own, start=1):
            has_ride = (part.board[:-1].cumsum() * alight[part.rows[1:]]).any()
            if has_ride or len(part.rows) == len(rows):
                parts.append(part)
                names += [f"{name} /{number}" if len(own) > 1 else str(name)] * len(part.rows)
    lines = lines.iloc[[row for part in parts for row in part.rows]].reset_index(drop=True)
    if parts:
        factor = np.concatenate([np.full(len(part.rows), part.factor) for part in parts])
        lines = lines.assign(line=names, headway_min=lines["headway_min"] / factor)
        lines["board"] = np.concatenate([part.board for part in parts])
    after = copy.copy(city)  # not checked again, since a search makes hundreds of these
    object.__setattr__(after, "lines", lines)
    return after


class _Part(NamedTuple):
    """A line made of some rows of today's."""

    rows: Ints
    board: Bools
    factor: float  # how many times as often it runs


def _what_remains(
    rows: Ints, callers: Sequence[Mapping[str, int]], board: Bools, factors: Mapping[str, float]
) -> Iterator[_Part]:
    """The lines that take the place of one, whose rows have these `callers`.

    If it is shared by route 1, which is to run twice as often, and route 2, then one line has
    both as today, and another has route 1 alone.
    """
    together = list(dict.fromkeys(map(frozenset, callers)))
    factor = {route: factors.get(route, 1.0) for routes in together for route in routes}
    levels = sorted({0.0, *factor.values()})
    if len(set(factor.values())) == 1:
        if levels[-1] > 0:
            yield _Part(rows, board, levels[-1])
        return
    for below, level in pairwise(levels):
        running = {route for route in factor if factor[route] >= level}
        for routes in _meeting([own & running for own in together]):
            calls = np.array([not routes.isdisjoint(own) for own in callers])
            departs = np.array([any(own.get(route) for route in routes) for own in callers])
            yield _Part(rows[calls], (board & departs)[calls], level - below)


def _meeting(together: Iterable[frozenset[str]]) -> list[frozenset[str]]:
    """Sets of routes between which riders can stay aboard, since they make some call together."""
    sets: list[frozenset[str]] = []
    for routes in filter(None, together):
        met = routes.union(*(own for own in sets if own & routes))
        sets = [*(own for own in sets if not own & routes), met]
    return sets
