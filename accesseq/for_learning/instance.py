"""A planning problem as `learn` may see it."""

from typing import Self

import numpy as np

from accesseq.city import City
from accesseq.errors import SettingError
from accesseq.model.areas import WindowZones
from accesseq.model.equilibrium import UnsettledError
from accesseq.model.measures import cost, gradient
from accesseq.model.problem import Problem, prepare
from accesseq.model.zones import Zones
from accesseq.planning.curves.exact import gain_curves
from accesseq.planning.curves.gains import Curves
from accesseq.planning.draft import Draft
from accesseq.planning.greedy import allocate
from accesseq.planning.incumbent import Incumbent, check, checked_count
from accesseq.planning.planner import make_plan
from accesseq.planning.scorers.estimated import EstimatedScorer
from accesseq.planning.search import Search
from accesseq.planning.shortlist import (
    duals_of,
    price_candidates,
)
from accesseq.planning.standards import settle_to_standards
from accesseq.planning.state import PlanState, Scorer
from accesseq.settings import Settings
from accesseq.support.arrays import Floats, Floats32, Ints

ONLY_FEEDERS = (
    "This network knows only feeder zones, and areas.service offers door. Set "
    "areas.service=feeder, or use the shipped model or one that was trained on towns."
)


class Instance:
    """One city under one set of settings: what may be read of it, and the experiments on it.

    It has M tiles, A candidate areas, and H hubs that some candidate or kept zone feeds. The
    feeders come first, and then any door-to-door zones.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, arrays, size = problem, problem.arrays, len(problem.population)
        self.city, self.settings = problem.city, problem.settings
        self.objective = problem.objective.name
        self.arrays = arrays
        self.areas: WindowZones = problem.candidates.on_windows  # the feeders
        self.zones: Zones = problem.candidates  # of both kinds
        self.population: Floats = problem.population  # [M]
        self.share: Floats = problem.objective.share  # [M] each tile's weight in the objective
        self.opportunities: Floats = arrays.opportunities  # [M]
        self.trips_per_h: Floats = arrays.trips_per_h  # [M]
        self.accessibility_before: Floats = problem.no_drt.accessibility  # [M]
        self.area_hub: Ints = arrays.area_hub[: len(self.zones)] - size  # [A] negative for none
        self.access_min: Floats = arrays.access_min  # [A]
        self.loops: Floats = arrays.loops  # [A, 3] minutes: empty, along both rows, and per stop
        self.minutes: Floats32 = arrays.minutes  # [2, M + H, M + H] D, and its transpose
        self.time_weight, self.standards = arrays.time_weight, problem.standards
        self.beta_per_min = arrays.beta_per_min
        self.hubs: Ints = problem.hubs  # [H] rows of the city's stops

    @classmethod
    def of(cls, state: PlanState) -> Self:
        return cls(state.problem)

    @classmethod
    def prepare(
        cls, city: City, settings: Settings, objective: str = "atkinson", focus: str | None = None
    ) -> Self:
        return cls(prepare(city, settings, objective, focus))

    @property
    def has_doors(self) -> bool:
        return len(self.zones) > len(self.areas)

    def require_feeders(self) -> None:
        if self.has_doors:
            raise SettingError(ONLY_FEEDERS)

    def gradient(self, accessibility: Floats, levels: Floats) -> tuple[Floats, Floats]:
        """How fast the objective improves with a resident's accessibility: [M] in each tile, and
        for someone at each of the `levels`."""
        goal, size = self._problem.objective, len(accessibility)
        padded = goal._replace(share=np.append(goal.share, 0 * levels))
        slopes = gradient(padded, np.append(accessibility, levels))
        # `gradient` leaves out a factor; one small step finds it.
        step = 1e-5 * np.sign(slopes[:size]) * (accessibility + 1e-3 * accessibility.mean())
        order = np.argsort(accessibility)
        fall = cost(goal, accessibility, order) - cost(goal, accessibility + step, order)
        factor = fall / max(goal.share @ (slopes[:size] * step), 1e-300)
        slopes = slopes * (factor if 0 < factor < np.inf else 1.0)
        return slopes[:size], slopes[size:]

    def prices(self, curves: Curves, fleet: int) -> tuple[float, Floats]:
        """The duals of packing these curves: the price of a bus, and [n] that of each's cells."""
        duals = duals_of(curves, self._problem, fleet)
        return duals.bus, price_candidates(curves, self._problem, duals).cell_price

    def exact_curves(self, buses: Ints, areas: Ints, bus_counts: Ints) -> Curves:
        """In the settled plan `buses` [A], with the areas that overlap each candidate withdrawn."""
        return gain_curves(self._problem, self._problem.settle(buses), areas, bus_counts)

    def best_plan(self, fleet: int, rounds: int, shortlist: bool) -> Ints:
        """[A] the estimate's plan, after at most so many rounds of search. No zone is reshaped."""
        problem, scorer = self._problem, EstimatedScorer()
        if not self.has_doors:
            return make_plan(problem, fleet, scorer, Search(rounds, shortlist)).buses
        best = Incumbent(problem, make_plan(problem, fleet, scorer).buses, fleet)
        for _ in range(rounds):
            before = best.gain
            best.repack(best.curves(np.flatnonzero(self.zones.is_door)))
            if not best.gained_since(before):
                break
        return best.buses

    def state(self, fleet: int, buses: Ints | None = None) -> PlanState:
        """A plan in the making, with `buses` [A] placed already."""
        state = PlanState(self._problem, fleet)
        for area in [] if buses is None else np.flatnonzero(buses).tolist():
            state._add(area, int(np.asarray(buses)[area]))
        return state

    @staticmethod
    def finish(state: PlanState, scorer: Scorer) -> Ints:
        """[A] the buses once the greedy loop has run to its end."""
        for _ in allocate(state, scorer):
            pass
        return state.buses.copy()

    def greedy_draft(self, fleet: int, scorer: Scorer) -> Draft:
        state = self.state(fleet)
        order = list(dict.fromkeys(allocate(state, scorer)))
        return Draft(state.buses.copy(), np.array(order, np.int64))

    def checked(self, buses: Ints, fleet: int, ranking: Ints, shortlist: Ints) -> Draft:
        """The plan, or a better one from exact curves of the candidates that lead `ranking`."""
        among = np.union1d(ranking[: checked_count(self._problem)], np.flatnonzero(buses))
        return check(Incumbent(self._problem, buses, fleet), among, shortlist)

    def gain(self, buses: Ints) -> float:
        """The fall in the objective's cost once `buses` [A] have settled; 0 if they never do."""
        problem = self._problem
        try:
            equilibrium = settle_to_standards(problem, buses, int(buses.sum()))[1]
        except UnsettledError:
            return 0.0
        return problem.cost(problem.start) - problem.cost(equilibrium)
