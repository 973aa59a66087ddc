"""An `Evaluator` for a case that is to be labelled, or has been."""

import numpy as np

from accesseq.evaluator import Evaluator
from accesseq.model.problem import prepare
from accesseq.planning.incumbent import Incumbent
from accesseq.planning.planner import make_plan
from accesseq.planning.scorers.estimated import EstimatedScorer
from accesseq.planning.search import Search
from accesseq.settings import DOOR
from accesseq.support.arrays import Ints


class CaseEvaluator(Evaluator):
    """Cases are odd on purpose, so it takes one whose objective is undefined. It reads no map."""

    _prepared = staticmethod(prepare)

    def best_plan(self, fleet: int, rounds: int, shortlist: bool) -> Ints:
        """[A] the estimate's plan, after at most so many rounds of search.

        No zone is reshaped, since that would add to the candidates.
        """
        problem, scorer, zones = self._problem, EstimatedScorer(), self._problem.candidates
        if not (doors := np.flatnonzero(zones.of_service(DOOR))).size:
            return make_plan(problem, fleet, scorer, Search(rounds, shortlist)).buses
        best = Incumbent(problem, make_plan(problem, fleet, scorer).buses, fleet)
        for _ in range(rounds):
            before = best.gain
            best.repack(best.curves(doors))
            if not best.gained_since(before):
                break
        return best.buses
