"""Scorers that pack the whole fleet at once, and then lead the greedy loop through that plan."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from accesseq.planning.curves.exact import Curves, counts_to_try, gain_curves
from accesseq.planning.packing.program import contenders, gain_at, pack
from accesseq.planning.search import CONTENDERS
from accesseq.planning.state import PlanState
from accesseq.support.arrays import Floats, Ints


class _Order(NamedTuple):
    buses: Ints  # [A]
    served: Ints  # the areas that get some
    ranks: Floats  # theirs, above 0 and up to 1
    scores: Floats  # [A]


class PackingScorer(ABC):
    """The areas that pack best come first, in the order of their gain per bus."""

    @abstractmethod
    def _packed(self, state: PlanState) -> tuple[Ints, Curves]:
        """[A] the buses for the whole fleet, and the curves that were packed."""

    def score_areas(self, state: PlanState) -> Floats:
        order = self._order(state)
        done = state.buses[order.served] >= order.buses[order.served]
        last = -np.inf if state.may_spare else order.ranks - 2
        order.scores[order.served] = np.where(done, last, order.ranks)
        return order.scores

    def buses_for(self, state: PlanState, area: int) -> int:
        return max(1, int(self._order(state).buses[area] - state.buses[area]))

    def _order(self, state: PlanState) -> _Order:
        key = f"order {id(self)}"
        if key not in state.memo:
            buses, curves = self._packed(state)
            rows = np.flatnonzero(buses[curves.areas])
            served = curves.areas[rows]
            per_bus = [
                gain_at(curves, r, n) / n for r, n in zip(rows.tolist(), buses[served], strict=True)
            ]
            ranks = (1 + np.argsort(np.argsort(per_bus))) / max(len(rows), 1)
            state.memo[key] = _Order(buses, served, ranks, np.full(len(buses), -np.inf))
        order: _Order = state.memo[key]
        return order


@dataclass(frozen=True)
class PackedScorer(PackingScorer):
    """Every candidate's exact gain curve, found once in the city without DRT."""

    def _packed(self, state: PlanState) -> tuple[Ints, Curves]:
        problem, every = state.problem, np.arange(len(state.buses))
        curves = gain_curves(problem, problem.start, every, counts_to_try(state.fleet))
        state.memo[CONTENDERS] = contenders(curves, problem.areas)
        return pack(curves, problem.areas, state.fleet, state.may_spare), curves
