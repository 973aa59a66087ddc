"""The one place that looks at what a scorer offers, and turns it into what the planner calls."""

from numbers import Real
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from accesseq.errors import SettingError
from accesseq.model.problem import Problem
from accesseq.planning.draft import Drafter
from accesseq.planning.state import PlanState, Scorer
from accesseq.support.arrays import Floats, Ints


class AdaptedScorer:
    """It has every method, and checks what the scorer gives. `step` stands in for `buses_for`."""

    def __init__(self, scorer: Scorer, step: int = 1) -> None:
        self._scorer: Any = scorer
        self.name, self._step = type(scorer).__name__, step
        self.scores_tiles = hasattr(scorer, "score_tiles")
        if not (self.scores_tiles or hasattr(scorer, "score_areas")):
            raise SettingError(
                f"{scorer!r} is not a scorer: it needs a method score_tiles(state) or "
                "score_areas(state)."
            )
        self.follows_objective: bool = getattr(scorer, "follows_objective", True)
        self.tuned_on: list[str] = getattr(scorer, "tuned_on", [])  # cities that it was fitted to
        self.trained_by: dict[str, Any] = getattr(scorer, "trained_by", {})  # a recipe and a seed
        # A subclass of Drafter that scores in its own way is a scorer like any other.
        drafts = all(
            getattr(type(scorer), name, None) is getattr(Drafter, name)
            for name in ("score_areas", "buses_for")
        )
        self.draft = cast(Drafter, scorer).draft if drafts else None

    def score_tiles(self, state: PlanState) -> Floats:
        """[M] a copy."""
        return self._checked(self._scorer.score_tiles(state), len(state.population), "tiles").copy()

    def score_areas(self, state: PlanState) -> Floats:
        """[A]"""
        scorer, areas = self._scorer, (len(state.buses), "candidate areas")
        if hasattr(scorer, "score_areas"):
            return self._checked(scorer.score_areas(state), *areas)
        scores = self.score_tiles(state)
        if state.first_tile_scores is None:  # asking again might draw other random numbers
            state.first_tile_scores = scores
        means = state.area_means(scores)  # Eq. 16
        if hasattr(scorer, "area_terms"):
            means += self._checked(scorer.area_terms(state), *areas)
        return means

    def buses_for(self, state: PlanState, area: int) -> int:
        if not hasattr(self._scorer, "buses_for"):
            return self._step
        buses = self._scorer.buses_for(state, area)
        if isinstance(buses, bool) or not isinstance(buses, Real) or buses < 1 or buses % 1:
            raise SettingError(
                f"The scorer {self.name} asked for {buses!r} buses; buses_for must give a whole "
                "number of 1 or more."
            )
        return int(float(buses))

    def with_drawn_zones(self, problem: Problem, fleet: int) -> Problem:
        """A scorer may draw door-to-door zones of its own, before the first bus."""
        if not (fleet and problem.candidates.ground and hasattr(self._scorer, "drawn_zones")):
            return problem
        drawn = self._scorer.drawn_zones(PlanState(problem, fleet))
        return problem.offering(problem.candidates.plus(drawn)) if drawn else problem

    def likely_areas(self, state: PlanState) -> Ints | None:
        """The candidates to which `Search(shortlist=True)` keeps."""
        return self._scorer.likely_areas(state) if hasattr(self._scorer, "likely_areas") else None

    def _checked(self, given: ArrayLike, size: int, of: str) -> Floats:
        scores = np.require(given, np.float64, ["C", "W"])
        if scores.shape != (size,):
            raise SettingError(
                f"The scorer {self.name} gave scores of shape {scores.shape}; it must give one for "
                f"each of the {size} {of}."
            )
        return scores
