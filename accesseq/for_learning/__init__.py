"""The one door from `learn` into the core. What is not named here, `learn` does not use."""

from typing import Any

import numpy as np

from accesseq.api import default_fleet
from accesseq.city import City
from accesseq.inputs.archives import require_exists, require_file, unreadable
from accesseq.inputs.catalogue import catalogue, load_city
from accesseq.inputs.tables import write_table
from accesseq.model.areas import Candidates
from accesseq.model.equilibrium import UnsettledError
from accesseq.model.measures import NAMES as OBJECTIVES
from accesseq.model.measures import gradient
from accesseq.model.problem import Problem, prepare
from accesseq.model.service import loop_terms
from accesseq.model.trips import IN, OUT
from accesseq.output.drawing import rendered
from accesseq.output.figures import learning_curves
from accesseq.planning.curves.exact import Curves, gain_curves
from accesseq.planning.greedy import allocate
from accesseq.planning.planner import make_plan
from accesseq.planning.scorers.estimated import EstimatedScorer, packed_estimates
from accesseq.planning.scorers.packed import PackingScorer
from accesseq.planning.search import Search
from accesseq.planning.shortlist import (
    Estimate,
    ReducedGains,
    duals_of,
    make_estimate,
    price_candidates,
)
from accesseq.planning.standards import settle_to_standards
from accesseq.planning.state import PlanState, Scorer
from accesseq.settings import Settings
from accesseq.support.arrays import Floats, Floats32, Ints
from accesseq.synthetic.families import FAMILIES
from accesseq.synthetic.generator import synthetic_city

__all__ = [
    "FAMILIES", "OBJECTIVES", "Curves", "Estimate", "Instance", "PackingScorer", "PlanState", "Scorer",
    "catalogue", "default_fleet", "learning_curves", "load_city", "packed_estimates", "rendered",
    "require_exists", "require_file", "synthetic_city", "unreadable", "write_table",
]  # fmt: skip


class Instance:
    """One city under one set of settings: what may be read of it, and the experiments on it.

    It has M tiles, A candidate areas, and H hubs that some candidate feeds.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, arrays, size = problem, problem.arrays, len(problem.population)
        self.city, self.settings = problem.city, problem.settings
        self.objective = problem.objective.name
        self.areas: Candidates = problem.areas
        self.population: Floats = problem.population  # [M]
        self.share: Floats = problem.objective.share  # [M] each tile's weight in the objective
        self.opportunities: Floats = arrays.opportunities  # [M]
        self.trips_per_h: Floats = arrays.trips_per_h  # [M]
        self.accessibility_before: Floats = problem.no_drt.accessibility  # [M]
        self.area_hub: Ints = arrays.area_hub - size  # [A]
        self.access_min: Floats = arrays.access_min  # [A]
        cells = np.array(self.settings.areas.sizes[-1:])
        usual = loop_terms(self.settings.drt, np.array([self.city.tile_km]), cells)[0].tolist()
        _, self.rows_min, self.per_stop_min = usual  # of the largest window, on a grid of streets
        self.hub_to_tile_min: Floats32 = arrays.minutes[OUT, size:, :size]  # [H, M]
        self.tile_to_hub_min: Floats32 = arrays.minutes[IN, size:, :size]  # [H, M]
        self.hub_to_hub_min: Floats32 = arrays.minutes[OUT, size:, size:]  # [H, H]

    @classmethod
    def of(cls, state: PlanState) -> "Instance":
        return cls(state.problem)

    @classmethod
    def prepare(cls, city: City, settings: Settings, objective: str = "atkinson") -> "Instance":
        return cls(prepare(city, settings, objective))

    def gradient(self, accessibility: Floats) -> Floats:
        """[M] how much the objective wants more accessibility in each tile, per resident."""
        return gradient(self._problem.objective, accessibility)

    def make_estimate(self, fleet: int) -> Estimate:
        """Estimated curves for the candidates with the best chance, and how they came about."""
        return make_estimate(self._problem, fleet)

    def reduced_gains(self, curves: Curves, estimate: Estimate | None = None) -> ReducedGains:
        """How the candidates stand at the prices of an estimate, or at those of these curves."""
        duals = (
            estimate.duals
            if estimate
            else duals_of(curves, self._problem, int(curves.bus_counts[-1]))
        )
        return price_candidates(curves, self._problem, duals)

    def exact_curves(self, buses: Ints, areas: Ints, bus_counts: Ints) -> Curves:
        """In the settled plan `buses` [A], with the areas that overlap each candidate withdrawn."""
        return gain_curves(self._problem, self._problem.settle(buses), areas, bus_counts)

    def best_plan(self, fleet: int, rounds: int, shortlist: bool) -> Ints:
        """[A] the estimate's plan, after at most so many rounds of search."""
        return make_plan(self._problem, fleet, EstimatedScorer(), Search(rounds, shortlist))[0]

    def state(self, fleet: int, buses: Ints | None = None) -> PlanState:
        """A plan in the making, with `buses` [A] placed already."""
        state = PlanState(self._problem, fleet)
        for area in [] if buses is None else np.flatnonzero(buses).tolist():
            state._add(area, int(np.asarray(buses)[area]))
        return state

    def gain_of(self, scorer: Scorer, fleet: int, memo: dict[str, Any]) -> float:
        """The settled gain of the scorer's plan. `memo` is what the plan's own starts with."""
        state = self.state(fleet)
        state.memo = dict(memo)
        for _ in allocate(state, scorer):
            pass
        return self.gain(state.buses)

    def gain(self, buses: Ints) -> float:
        """The fall in the objective's cost once `buses` [A] have settled; 0 if they never do."""
        problem = self._problem
        try:
            return problem.cost(problem.no_drt) - problem.cost(
                settle_to_standards(problem, buses)[1]
            )
        except UnsettledError:
            return 0.0
