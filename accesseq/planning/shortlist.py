"""Every candidate's estimated curve, in a rough reference plan that stands for the plan to come.

A curve found in the empty city misleads: once the worst-off are served, others are the worst off,
and a trip can have DRT at both ends.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from accesseq.model.curves import Curves, counts_to_try
from accesseq.model.far_ends import MOST_FAR_ENDS
from accesseq.model.problem import Problem
from accesseq.model.trips import NEVER_MIN
from accesseq.planning.curves.estimated import estimate_curves
from accesseq.planning.curves.tables import ReferencePlan, Tables, tabulate
from accesseq.planning.packing.duals import Duals, best_columns, find_duals, rough_plan, surplus
from accesseq.planning.packing.program import pack
from accesseq.support.arrays import Floats, Ints

_SAMPLES = 256  # will do if they are half of the tiles, and windows are of one size
_ROUGH_SAMPLES = 96
_PER_TILE = 3  # the most candidates that are kept
_PRICE_STEPS = 24
_MUCH = 0.3  # of the residents


@dataclass(frozen=True, eq=False)
class Estimate:
    """The n candidates that have the best chance of being chosen."""

    buses: Ints  # [A] the plan that the curves pack to
    curves: Curves
    duals: Duals
    tables: Tables


class ReducedGains(NamedTuple):
    """Of n candidates, at some prices."""

    best_count: Ints  # [n] the column of the best bus count
    reduced_gain: Floats  # [n] its gain there, less the price of its buses and cells
    cell_price: Floats  # [n] the price of its cells
    bus_price: float


def make_estimate(problem: Problem, fleet: int, rehearsals: int | None = None) -> Estimate:
    """In the last of `rehearsals` reference plans: by default one, or two if it serves many."""
    reference, bus_counts = ReferencePlan.of(problem.start), counts_to_try(fleet)
    for _ in range(2 if rehearsals is None else rehearsals):
        reference = _next_reference(problem, reference, bus_counts, fleet)
        if rehearsals is None and problem.objective.share @ (reference.drt_min < NEVER_MIN) < _MUCH:
            break
    return estimate_in(problem, fleet, reference)


def estimate_in(
    problem: Problem, fleet: int, reference: ReferencePlan, buses: Ints | None = None
) -> Estimate:
    """The `buses` [A] of a plan in hand stand in for packing."""
    every, size = np.arange(len(problem.candidates.on_windows)), len(problem.population)
    bus_counts = counts_to_try(fleet)
    may_sample = len(problem.settings.areas.sizes) == 1 and size <= 2 * _SAMPLES
    table = tabulate(problem, every, reference, _SAMPLES if may_sample else MOST_FAR_ENDS)
    curves = estimate_curves(problem, table, every, bus_counts)[0]
    if not (curves.gains > 0).any():  # then it matters where buses do least harm
        curves = estimate_curves(problem, table, every, bus_counts, losers=True)[0]
    duals = duals_of(curves, problem, fleet)
    buses = pack(curves, problem, fleet) if buses is None else buses
    # Prices alone do not do: with an ample fleet they favour areas that neither gain nor cost.
    kept = np.union1d(likeliest(curves, problem, duals, _PER_TILE * size), np.flatnonzero(buses))
    return Estimate(buses, curves.rows(kept), duals, table)


def duals_of(curves: Curves, problem: Problem, fleet: int) -> Duals:
    zones = problem.candidates
    return find_duals(best_columns(curves, zones), zones.cell_count, fleet, _PRICE_STEPS)


def price_candidates(curves: Curves, problem: Problem, duals: Duals) -> ReducedGains:
    cell_price = problem.candidates.cells.rows(curves.areas).sums(duals.cells)
    buses = np.minimum(np.maximum(curves.bus_counts, curves.fewest[:, None]), curves.most[:, None])
    value, best = surplus(curves.gains, buses.clip(1), duals.bus)
    return ReducedGains(best, value - cell_price, cell_price, duals.bus)


def likeliest(curves: Curves, problem: Problem, duals: Duals, count: int) -> Ints:
    """The candidates nearest to paying, against their own size; at least one."""
    best, reduced_gain, _, _ = price_candidates(curves, problem, duals)
    gain = curves.gains[np.arange(len(best)), best]
    usual = np.mean(gain[gain > 0]) if (gain > 0).any() else 1.0
    chance = np.where(
        curves.gains.max(axis=1) > 0, reduced_gain / (gain.clip(0) + 0.2 * usual), -np.inf
    )
    order = np.argsort(-chance, kind="stable")[: max(1, min(count, np.isfinite(chance).sum()))]
    return np.sort(curves.areas[order])


def _next_reference(
    problem: Problem, reference: ReferencePlan, bus_counts: Ints, fleet: int
) -> ReferencePlan:
    """A quick plan from a few of the candidates. Nothing is settled."""
    areas, size = problem.candidates.on_windows, len(problem.population)
    even = areas.windows.corner[np.arange(len(areas)), 1 - areas.windows.orientation] % 2 == 0
    few = np.flatnonzero(areas.is_nearest & (even | (len(areas) < size)))
    table = tabulate(problem, few, reference, _ROUGH_SAMPLES)
    columns = best_columns(estimate_curves(problem, table, few, bus_counts)[0], problem.candidates)
    reference = ReferencePlan.of(problem.start)
    if len(columns.gains):
        *_, taken, column = rough_plan(columns, fleet)
        chosen = few[columns.row[taken, column]]
        drt_min = estimate_curves(problem, table, chosen, bus_counts, detailed=True)[1].drt_min
        area, place = np.nonzero(areas.tiles[chosen] >= 0)
        tiles = areas.tiles[chosen][area, place]
        reference.hub[tiles] = problem.zone_arrays.hub[chosen[area]]
        reference.drt_min[tiles] = drt_min[area, column[area], place]
    return reference
