"""Scorers that pack estimated curves, and may check the result with the exact model."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from accesseq.planning.curves.exact import Curves, gain_curves
from accesseq.planning.curves.tables import ReferencePlan
from accesseq.planning.packing.program import pack
from accesseq.planning.scorers.packed import PackingScorer
from accesseq.planning.search import SHORTLIST, Incumbent
from accesseq.planning.shortlist import Estimate, duals_of, estimate_in, likeliest, make_estimate
from accesseq.planning.state import PlanState
from accesseq.support.arrays import Ints
from accesseq.support.checks import check_flag, check_whole

_CHECKED_PER_TILE = 0.5, 1.0  # with one size of window, and with several


@dataclass(frozen=True)
class EstimatedScorer(PackingScorer):
    """Packs gain curves that are estimated in linear time.

    rehearsals: how many rough reference plans the curves are estimated in, one after the other;
        by default one, or two if the first serves much of the city.
    checked: then ask the exact model about the likeliest candidates, and pack again.
    """

    rehearsals: int | None = None
    checked: bool = False

    def __post_init__(self) -> None:
        if self.rehearsals is not None:
            check_whole("scorer.rehearsals", self.rehearsals, 0, 10)
        check_flag("scorer.checked", self.checked)

    def _packed(self, state: PlanState) -> tuple[Ints, Curves]:
        estimate = make_estimate(state.problem, state.fleet, self.rehearsals)
        return packed_estimates(state, estimate, attrgetter("curves"), self.checked)


def packed_estimates(
    state: PlanState, estimate: Estimate, curves_of: Callable[[Estimate], Curves], checked: bool
) -> tuple[Ints, Curves]:
    """If `checked`: settle that plan, find exact curves in it for the likeliest, and pack again."""
    problem, fleet, curves = state.problem, state.fleet, curves_of(estimate)
    state.memo[SHORTLIST] = curves.areas
    buses = pack(curves, problem.areas, fleet, state.may_spare)
    if not checked:
        return buses, curves
    best = Incumbent(problem, buses, fleet)
    # With an ample fleet, some areas are worth a look only once that plan runs.
    running = ReferencePlan.of(best.equilibrium)
    curves = curves_of(estimate_in(problem, fleet, running))
    state.memo[SHORTLIST] = np.union1d(state.memo[SHORTLIST], curves.areas)
    count = int(_CHECKED_PER_TILE[len(problem.settings.areas.sizes) > 1] * len(state.population))
    few = likeliest(curves, problem, duals_of(curves, problem, fleet), max(count, 60))
    exact = gain_curves(
        problem, best.equilibrium, np.union1d(few, np.flatnonzero(buses)), curves.bus_counts
    )
    best.repack(exact, biases=(0.01,))
    return best.buses, exact
