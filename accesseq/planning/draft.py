"""A plan that is not yet settled, as one part of a planner hands it to the next."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from accesseq.model.curves import Curves
from accesseq.model.problem import Problem
from accesseq.planning.packing.program import gain_at
from accesseq.planning.state import PlanState
from accesseq.support.arrays import Floats, Ints


class Draft(NamedTuple):
    buses: Ints  # [A]
    order: Ints  # the areas that get some, the best first
    shortlist: Ints | None = None  # the candidates that its maker thinks worth a look
    contenders: Ints | None = None  # all but those that are certainly beaten
    # Whether its curves were found in a plan like itself. A zone may then do harm at its step of
    # the trace, where the standards refuse it, and still be right in the whole.
    stands_whole: bool = True

    @classmethod
    def from_curves(cls, buses: Ints, curves: Curves, **others: Any) -> "Draft":
        """In the order of gain per bus."""
        rows = np.flatnonzero(buses[curves.areas])
        served = curves.areas[rows]
        per_bus = [
            gain_at(curves, r, n) / n for r, n in zip(rows.tolist(), buses[served], strict=True)
        ]
        return cls(buses, served[np.argsort(per_bus)[::-1]], **others)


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
