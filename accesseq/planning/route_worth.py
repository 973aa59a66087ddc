"""What the fixed routes are worth: each alone, and as a use for further bus-hours."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from accesseq.model.accessibility import TimeWeight
from accesseq.model.areas import nearest
from accesseq.model.fixed_routes import bus_hours_per_h, bus_hours_per_year, changed, is_bus
from accesseq.model.hubs import hub_accessibility
from accesseq.model.measures import changed_reach, cost, gradient
from accesseq.model.problem import Problem
from accesseq.model.route_names import calls_by_route, modes
from accesseq.model.travel import Travel
from accesseq.model.trips import NEVER_MIN
from accesseq.support.arrays import Floats, Ints
from accesseq.support.progress import progress
from accesseq.support.sampling import importance_sample

_FACTORS = (1.1, 1.25, 1.5, 2.0, 3.0)  # an hourly bus comes every 20 minutes at best
_LEAST_HEADWAY_MIN = 5.0
_ORIGINS = 160  # tiles that stand for all while the steps are chosen
_MOST_TRIED = 40  # routes; a large network's others are passed over


class _Origins:
    """Today's city as some tiles see it, with the routes at other frequencies."""

    def __init__(self, today: Problem, tiles: Ints, weight: Floats | float = 1.0) -> None:
        self.today, self.tiles = today, tiles
        share = today.objective.share[tiles] * weight
        self.objective = today.objective._replace(share=share / share.sum())

    def sums(self, factors: Mapping[str, float]) -> tuple[Floats, Floats]:
        """[tiles] accessibility, and reach."""
        today, places_km = self.today, self.today.city.tile_xy_km
        minutes = Travel(changed(today.city, factors), today.settings).search(
            places_km[self.tiles], places_km
        )
        minutes[np.arange(len(minutes)), self.tiles] = NEVER_MIN
        sigma = today.arrays.opportunities
        first, second = (
            hub_accessibility(own, minutes, sigma, np.zeros(1))[:, 0]
            + own.own_tile * sigma[self.tiles]
            for own in (today.arrays.time_weight, TimeWeight.within(today.settings.accessibility))
        )
        return first, second

    def cost(self, accessibility: Floats) -> float:
        return cost(self.objective, accessibility, np.argsort(accessibility))


def route_table(today: Problem) -> pd.DataFrame:
    """A row for each route, the weakest first: that which does least for a bus-hour."""
    hours, rows = bus_hours_per_h(today.city), []
    everyone = _Origins(today, np.flatnonzero(today.population + today.objective.share))
    accessibility, reach = everyone.sums({})
    start = everyone.cost(accessibility)
    with progress("Dropping and doubling each route", len(hours)) as advance:
        for route, own_hours in hours.items():
            (dropped, without), (doubled, _) = (everyone.sums({str(route): by}) for by in (0, 2))
            losers = today.population[everyone.tiles] @ (changed_reach(reach, without) < 0)
            gains = (start - everyone.cost(own) for own in (dropped, doubled))
            rows.append((route, own_hours, losers, *gains))
            advance(1)
    columns = [
        "route",
        "bus_hours_per_h",
        "losers_if_dropped",
        "gain_if_dropped",
        "gain_if_doubled",
    ]
    table = pd.DataFrame(rows, columns=columns)
    table["mode"] = table["route"].map(modes(today.city))
    table["bus_hours_per_year"] = table["route"].map(bus_hours_per_year(today.city))
    long_names = today.city.routes.set_index("route")["long_name"]
    table["long_name"] = [long_names.get(route, "") for route in table["route"]]
    loss = -table["gain_if_dropped"] / table["bus_hours_per_h"].clip(1e-9)
    return table.iloc[np.lexsort((-table["bus_hours_per_h"], loss))].reset_index(drop=True)


class SameMoney(NamedTuple):
    """The best use found for a plan's bus-hours on today's bus routes."""

    bus_hours_per_h: float
    factors: dict[str, float]  # by route: how many times as often it would run
    after: float  # the objective
    unspent_per_h: float = 0.0  # of those bus-hours; no further step fits into them


def same_money(today: Problem, further_h: float) -> SameMoney | None:
    """None without a route or bus-hours. Those buy no train or ferry, so all may stay unspent.

    Routes go up in steps that an agency would take, first the one that gains most for its hours.
    """
    hours, objective = bus_hours_per_h(today.city), today.objective
    if further_h <= 0 or not (hours > 0).any():
        return None
    hours = hours[is_bus(today.city)[hours.index] & (hours > 0)]
    need = np.abs(gradient(objective, today.no_drt.accessibility)) * objective.share
    sample = _Origins(today, *importance_sample(_ORIGINS, need, need, objective.share))
    headway_min = calls_by_route(today.city).query("board").groupby("route")["headway_min"].min()
    steps = {
        route: _steps(hours[route], headway_min.get(route, np.inf))
        for route in _likeliest(today, hours, need)
    }
    factors, left_h = dict[str, float](), further_h

    def step_h(route: str) -> float:
        more = steps[route][0] - factors.get(route, 1) if steps[route] else np.inf
        return float(more * hours[route])

    # A step's worth changes little with the others, so only the one that leads is tried again.
    worth, tried = dict.fromkeys(steps, np.inf), dict[str, float]()
    with progress("Trying the same bus-hours on the fixed routes", None):
        now = sample.cost(sample.sums({})[0])
        while fitting := [route for route in steps if step_h(route) <= left_h + 1e-9]:
            if (route := max(fitting, key=worth.__getitem__)) in tried:
                now, left_h = tried[route], left_h - step_h(route)
                factors[route], worth[route], tried = steps[route].pop(0), np.inf, {}
            else:
                tried[route] = sample.cost(sample.sums(factors | {route: steps[route][0]})[0])
                worth[route] = (now - tried[route]) / step_h(route)
        everyone = _Origins(today, np.flatnonzero(objective.share))
        after = everyone.cost(everyone.sums(factors)[0])
    return SameMoney(further_h, factors, abs(after), max(left_h, 0.0))


def _steps(bus_hours_per_h: float, headway_min: float) -> list[float]:
    """How many times as often a route may run. Less than twice must add half a bus."""
    return [
        factor
        for factor in _FACTORS
        if (factor >= 2 or (factor - 1) * bus_hours_per_h >= 0.5)
        and headway_min / factor >= _LEAST_HEADWAY_MIN
    ]


def _likeliest(today: Problem, hours: "pd.Series[float]", need: Floats) -> list[str]:
    """Those with long waits where the `need` [M] is great, for their bus-hours."""
    city, calls = today.city, calls_by_route(today.city)
    at_stop = np.bincount(nearest(city.tile_xy_km, city.stop_xy_km)[0], need, len(city.stops))
    boards = calls["board"] & calls["departs"]
    waiting = at_stop[city.stop_rows(calls["stop_id"])] * calls["headway_min"] * boards
    merit = (waiting.groupby(calls["route"]).sum() / hours).dropna()
    return list(merit.nlargest(_MOST_TRIED).index)
