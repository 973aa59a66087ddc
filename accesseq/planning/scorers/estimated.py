"""Scorers that pack estimated curves, and may check the result with the exact model."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from accesseq.model.problem import Problem
from accesseq.planning.curves.exact import Curves
from accesseq.planning.curves.tables import ReferencePlan
from accesseq.planning.draft import Draft
from accesseq.planning.incumbent import Incumbent, check, checked_count
from accesseq.planning.packing.program import pack
from accesseq.planning.scorers.packed import Drafter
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
        estimate = make_estimate(problem, fleet, self.rehearsals)
        return pack_estimate(problem, fleet, estimate, attrgetter("curves"), self.checked)


def pack_estimate(
    problem: Problem,
    fleet: int,
    estimate: Estimate,
    curves_of: Callable[[Estimate], Curves],
    checked: bool,
) -> Draft:
    first = curves_of(estimate)
    buses = pack(first, problem, fleet)
    if not checked:
        return Draft.from_curves(buses, first, shortlist=first.areas)
    best = Incumbent(problem, buses, fleet)
    # With an ample fleet, some areas are worth a look only once that plan runs.
    curves = curves_of(estimate_in(problem, fleet, ReferencePlan.of(best.equilibrium)))
    few = likeliest(curves, problem, duals_of(curves, problem, fleet), checked_count(problem))
    among = np.union1d(few, np.flatnonzero(buses))
    return check(best, among, np.union1d(first.areas, curves.areas))
