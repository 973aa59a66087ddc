"""The paper's hand-made score."""

from dataclasses import dataclass

import numpy as np

from accesseq.planning.state import PlanState
from accesseq.support.arrays import Floats, Ints
from accesseq.support.checks import check_number
from accesseq.support.jit import kernel


@dataclass(frozen=True)
class PaperScorer:
    """Eq. 15: many residents and little accessibility.

    alpha: the weight of a tile's rank by low accessibility, against its rank by residents.
    """

    alpha: float = 2.0
    follows_objective = False

    def __post_init__(self) -> None:
        check_number("scorer.alpha", self.alpha, 0)

    def score_tiles(self, state: PlanState) -> Floats:
        ranked = state.once("ranked tiles", lambda: np.flatnonzero(~state.city.only_marks_a_place))
        by_residents = state.once("population_rank", lambda: ranks(state.population[ranked]))
        scores = np.zeros(len(state.population))
        scores[ranked] = _score(by_residents, state.accessibility[ranked], self.alpha)
        return scores


def paper_scores(population: Floats, accessibility: Floats) -> Floats:
    """[M] at the default alpha."""
    return _score(ranks(population), accessibility, PaperScorer.alpha)


def _score(population_rank: Floats, accessibility: Floats, alpha: float) -> Floats:
    return population_rank + alpha * (len(population_rank) - ranks(accessibility))


def ranks(values: Floats) -> Floats:
    """1 for the least; ties share their mean rank. Values a rounding error apart are tied."""
    order = np.argsort(values)
    return _mean_ranks(values[order], order)


@kernel
def _mean_ranks(ascending: Floats, order: Ints) -> Floats:
    rank, first = np.empty(len(order)), 0
    for end in range(1, len(order) + 1):
        if end == len(order) or ascending[end] - ascending[first] > 1e-12 * abs(ascending[first]):
            for place in range(first, end):
                rank[order[place]] = (first + 1 + end) / 2
            first = end
    return rank
