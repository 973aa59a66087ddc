"""Scorers that pack estimated curves, and may check the result with the exact model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from accesseq.model.problem import Problem
from accesseq.planning.curves.tables import ReferencePlan
from accesseq.planning.draft import Draft, Drafter
from accesseq.planning.incumbent import Incumbent, check, checked_count
from accesseq.planning.scorers.packed import PackedScorer
from accesseq.planning.shortlist import Estimate, duals_of, estimate_in, likeliest, make_estimate
from accesseq.support.checks import check_flag, check_whole


@dataclass(frozen=True)
class EstimatedScorer(Drafter):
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

    def draft(self, problem: Problem, fleet: int) -> Draft:
        if problem.candidates.shaped:  # only windows have an estimate
            return PackedScorer().draft(problem, fleet)
        estimate = make_estimate(problem, fleet, self.rehearsals)
        return draft_from(problem, fleet, estimate, self.checked)


def draft_from(
    problem: Problem,
    fleet: int,
    estimate: Estimate,
    checked: bool,
    revise: Callable[[Estimate], Estimate] = lambda estimate: estimate,
) -> Draft:
    first = revise(estimate)
    if not checked:
        return Draft.from_curves(first.buses, first.curves, shortlist=first.curves.areas)
    best = Incumbent(problem, first.buses, fleet)
    # With an ample fleet, some areas are worth a look only once that plan runs.
    again = revise(estimate_in(problem, fleet, ReferencePlan.of(best.equilibrium), first.buses))
    duals = duals_of(again.curves, problem, fleet)
    few = likeliest(again.curves, problem, duals, checked_count(problem))
    among = np.union1d(few, np.flatnonzero(first.buses))
    return check(best, among, np.union1d(first.curves.areas, again.curves.areas))
