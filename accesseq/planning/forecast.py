"""Every candidate's estimated curve, in a rough rehearsal of the plan to come.

A curve found in the empty city misleads: once the worst-off are served, others are the worst off,
and a trip can have DRT at both ends.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from accesseq.model.estimates import Details, estimated
from accesseq.model.gains import Curves, ladder
from accesseq.model.problem import Problem
from accesseq.model.tables import Supposed, Tables, tables
from accesseq.model.trips import NEVER_MIN
from accesseq.planning.prices import Prices, best_offers, prices, rough_plan
from accesseq.support.arrays import Floats, Ints

_SAMPLES = 256, 512  # with one size of window, and with several: small ones pick up more noise
_ROUGH_SAMPLES = 96
_PER_TILE = 3  # the most candidates that are kept
_PRICE_STEPS = 24
_MUCH = 0.3  # of the residents


@dataclass(frozen=True, eq=False)
class Forecast:
    """The n candidates that have the best chance of being chosen."""

    curves: Curves
    details: Details
    prices: Prices
    tables: Tables
    supposed: Supposed


class Standing(NamedTuple):
    """Of n candidates, at some prices."""

    rung: Ints  # [n] the best
    profit: Floats  # [n] at that rung
    rent: Floats  # [n] the price of its cells
    bus_price: float


def forecast(problem: Problem, fleet: int, rehearsals: int | None = None) -> Forecast:
    """By default it rehearses once, and again if that serves much of the city."""
    supposed, rungs = Supposed.none(len(problem.population)), ladder(fleet)
    for _ in range(2 if rehearsals is None else rehearsals):
        supposed = _rehearsed(problem, supposed, rungs, fleet)
        if rehearsals is None and problem.objective.share @ (supposed.drt_min < NEVER_MIN) < _MUCH:
            break
    return forecast_in(problem, fleet, supposed)


def forecast_in(problem: Problem, fleet: int, supposed: Supposed) -> Forecast:
    every, size, rungs = np.arange(len(problem.areas)), len(problem.population), ladder(fleet)
    table = tables(problem, every, supposed, _SAMPLES[len(problem.settings.areas.sizes) > 1])
    few = len(every) <= _PER_TILE * size  # then their details fit in memory, and save a pass
    curves, details = estimated(problem, table, every, rungs, detailed=few)
    market = market_of(curves, problem, fleet)
    kept = likeliest(curves, problem, market, _PER_TILE * size)
    if few and curves.gains[kept].any():
        curves = Curves(kept, rungs, curves.gains[kept], curves.most[kept])
        details = Details(details.drt_min[kept], details.parts[kept])
    else:
        curves, details = estimated(problem, table, kept, rungs, detailed=True, losers=True)
    return Forecast(curves, details, market, table, supposed)


def market_of(curves: Curves, problem: Problem, fleet: int) -> Prices:
    areas = problem.areas
    offers = best_offers(curves, areas.footprint, areas.cells, areas.windows.size)
    if not len(offers.size):
        return Prices(0.0, np.zeros(areas.cell_count))
    return prices(offers, areas.cell_count, fleet, _PRICE_STEPS)


def standing(curves: Curves, problem: Problem, market: Prices) -> Standing:
    cells, size = problem.areas.cells[curves.areas], problem.areas.windows.size[curves.areas]
    rent = (market.cells[cells] * (np.arange(cells.shape[1]) < size[:, None])).sum(axis=1)
    surplus = curves.gains[:, 1:] - market.bus * np.minimum(
        curves.rungs[1:], curves.most[:, None].clip(1)
    )
    best = surplus.argmax(axis=1)
    return Standing(best + 1, surplus[np.arange(len(best)), best] - rent, rent, market.bus)


def likeliest(curves: Curves, problem: Problem, market: Prices, count: int) -> Ints:
    """The candidates nearest to paying, against their own size; at least one."""
    best, profit, _, _ = standing(curves, problem, market)
    gain = curves.gains[np.arange(len(best)), best]
    usual = np.mean(gain[gain > 0]) if (gain > 0).any() else 1.0
    chance = np.where(curves.gains.max(axis=1) > 0, profit / (gain.clip(0) + 0.2 * usual), -np.inf)
    order = np.argsort(-chance, kind="stable")[: max(1, min(count, np.isfinite(chance).sum()))]
    return np.sort(curves.areas[order])


def _rehearsed(problem: Problem, supposed: Supposed, rungs: Ints, fleet: int) -> Supposed:
    """A quick plan from a few of the candidates. Nothing is settled."""
    areas, size = problem.areas, len(problem.population)
    even = areas.windows.corner[np.arange(len(areas)), 1 - areas.windows.orientation] % 2 == 0
    few = np.flatnonzero(areas.is_nearest & (even | (len(areas) < size)))
    table = tables(problem, few, supposed, _ROUGH_SAMPLES)
    offers = best_offers(
        estimated(problem, table, few, rungs)[0], areas.footprint, areas.cells, areas.windows.size
    )
    supposed = Supposed.none(size)
    if len(offers.size):
        _, taken, column = rough_plan(offers, fleet)
        chosen = few[offers.row[taken, column]]
        drt_min = estimated(problem, table, chosen, rungs, detailed=True)[1].drt_min
        area, place = np.nonzero(areas.tiles[chosen] >= 0)
        tiles = areas.tiles[chosen][area, place]
        supposed.hub[tiles] = problem.world.area_hub[chosen[area]]
        supposed.drt_min[tiles] = drt_min[area, column[area], place]
    return supposed
