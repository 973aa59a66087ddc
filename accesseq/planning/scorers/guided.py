"""Two of the planner's parts in a row: the greedy loop under a guide, and the check."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from accesseq.model.problem import Problem
from accesseq.planning.draft import Draft, Drafter
from accesseq.planning.greedy import finish
from accesseq.planning.incumbent import Incumbent, check, checked_count
from accesseq.planning.state import PlanState, TileScorer
from accesseq.support.arrays import Ints


class Guide(TileScorer, Protocol):
    def ranking(self, state: PlanState) -> Ints: ...  # [A] the candidates, the best first

    def likely_areas(self, state: PlanState) -> Ints: ...


@dataclass(frozen=True)
class CheckedScorer(Drafter):
    """The guide's plan, or a better one from the exact curves of its likeliest candidates."""

    guide: Guide

    def draft(self, problem: Problem, fleet: int) -> Draft:
        buses = finish(state := PlanState(problem, fleet), self.guide).buses
        among = np.union1d(self.guide.ranking(state)[: checked_count(problem)], buses.nonzero()[0])
        return check(Incumbent(problem, buses, fleet), among, self.guide.likely_areas(state))
