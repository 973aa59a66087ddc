"""Planners that draft the whole fleet at once, and how they pass for scorers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TypeGuard

import numpy as np

from accesseq.model.curves import counts_to_try
from accesseq.model.problem import Problem
from accesseq.planning.curves.exact import gain_curves
from accesseq.planning.draft import Draft
from accesseq.planning.packing.program import contenders, pack
from accesseq.planning.state import PlanState
from accesseq.support.arrays import Floats, Ints


class Drafter(ABC):
    """The planner asks for its draft. The other methods serve a user's scorer that wraps it."""

    @abstractmethod
    def draft(self, problem: Problem, fleet: int) -> Draft: ...

    def score_areas(self, state: PlanState) -> Floats:
        """The drafted areas in their order, each until it has its buses."""
        draft, scores = self._draft(state), np.full(len(state.buses), -np.inf)
        ranks = np.linspace(1, 0, len(draft.order), endpoint=False)
        done = state.buses[draft.order] >= draft.buses[draft.order]
        scores[draft.order] = np.where(done, -np.inf if state.may_spare else ranks - 2, ranks)
        return scores

    def buses_for(self, state: PlanState, area: int) -> int:
        return max(1, int(self._draft(state).buses[area] - state.buses[area]))

    def likely_areas(self, state: PlanState) -> Ints | None:
        return self._draft(state).shortlist

    def _draft(self, state: PlanState) -> Draft:
        return state.once(f"draft {id(self)}", lambda: self.draft(state.problem, state.fleet))


def drafts(scorer: object) -> TypeGuard[Drafter]:
    """A subclass that scores in its own way is a scorer like any other."""
    return isinstance(scorer, Drafter) and all(
        getattr(type(scorer), name) is getattr(Drafter, name)
        for name in ("score_areas", "buses_for")
    )


@dataclass(frozen=True)
class PackedScorer(Drafter):
    """Every candidate's exact gain curve, found once in the city without DRT."""

    def draft(self, problem: Problem, fleet: int) -> Draft:
        zones = problem.candidates
        curves = gain_curves(problem, problem.start, np.arange(len(zones)), counts_to_try(fleet))
        buses = pack(curves, problem, fleet)
        return Draft.from_curves(
            buses, curves, contenders=contenders(curves, zones), stands_whole=False
        )
