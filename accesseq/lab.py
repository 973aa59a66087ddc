"""The one door from `learn` into the core. What is not named here, `learn` does not use."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from accesseq.api import default_fleet
from accesseq.city import City
from accesseq.inputs.archives import require_exists, require_file, unreadable
from accesseq.inputs.catalogue import catalogue, load_city
from accesseq.inputs.tables import write_table
from accesseq.model.areas import Candidates, nearest
from accesseq.model.equilibrium import UnsettledError
from accesseq.model.measures import need
from accesseq.model.probes import Probes, probe
from accesseq.model.problem import Problem, prepare
from accesseq.model.service import loop_terms
from accesseq.model.trips import IN, NEVER_MIN, OUT
from accesseq.output.drawing import rendered
from accesseq.output.figures import learning_curves
from accesseq.planning.greedy import allocate
from accesseq.planning.lookahead import LookaheadScorer, Outlook
from accesseq.planning.packing import pack
from accesseq.planning.paper import ranks
from accesseq.planning.prices import first_fit
from accesseq.planning.search import Search
from accesseq.planning.state import PlanState, Scorer
from accesseq.settings import Settings
from accesseq.support.arrays import Bools, Floats, Floats32, Ints
from accesseq.synthetic.families import FAMILIES
from accesseq.synthetic.generator import synthetic_city

__all__ = [
    "FAMILIES", "Lab", "LookaheadScorer", "Outlook", "PlanState", "Probes", "Scorer", "Search",
    "Service", "catalogue", "default_fleet", "first_fit", "learning_curves", "load_city", "nearest",
    "pack", "ranks", "rendered", "require_exists", "require_file", "synthetic_city", "unreadable",
    "write_table",
]  # fmt: skip


@dataclass(frozen=True)
class Service:
    """DRT so far, by tile [M]."""

    served: Bools
    drt_min: Floats  # infinite where nobody rides
    trips_per_h: Floats
    cycle_stops: Floats

    @classmethod
    def of(cls, state: PlanState) -> "Service":
        flow = state.flow
        drt_min = np.where(flow.drt_min < NEVER_MIN, flow.drt_min, np.inf)
        return cls(flow.area >= 0, drt_min, flow.drt_trips_per_h, flow.cycle_stops)


class Lab:
    """One city under one set of settings: what may be read of it, and the experiments on it.

    It has M tiles, A candidate areas, and H hubs that some candidate feeds.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, world, size = problem, problem.world, len(problem.population)
        self.city, self.settings = problem.city, problem.settings
        self.objective = problem.objective.name
        self.areas: Candidates = problem.areas
        self.population: Floats = problem.population  # [M]
        self.share: Floats = problem.objective.share  # [M] each tile's weight in the objective
        self.opportunities: Floats = world.opportunities  # [M]
        self.trips_per_h: Floats = world.trips_per_h  # [M]
        self.accessibility_before: Floats = problem.no_drt.accessibility  # [M]
        self.area_hub: Ints = world.area_hub - size  # [A]
        self.access_min: Floats = world.access_min  # [A]
        cells = np.array(self.settings.areas.sizes[-1:])
        usual = loop_terms(self.settings.drt, np.array([self.city.tile_km]), cells)[0].tolist()
        _, self.rows_min, self.per_stop_min = usual  # of the largest window, on a grid of streets
        self.hub_to_tile_min: Floats32 = world.minutes[OUT, size:, :size]  # [H, M]
        self.tile_to_hub_min: Floats32 = world.minutes[IN, size:, :size]  # [H, M]
        self.hub_to_hub_min: Floats32 = world.minutes[OUT, size:, size:]  # [H, H]

    @classmethod
    def of(cls, state: PlanState) -> "Lab":
        return cls(state.problem)

    @classmethod
    def prepare(cls, city: City, settings: Settings, objective: str = "atkinson") -> "Lab":
        return cls(prepare(city, settings, objective))

    def need(self, accessibility: Floats) -> Floats:
        """[M] how much the objective wants more accessibility in each tile, per resident."""
        return need(self._problem.objective, accessibility)

    def probes(self) -> Probes:
        return probe(self._problem)

    def state(self, fleet: int, buses: Ints | None = None) -> PlanState:
        """A plan in the making, with `buses` [A] placed already."""
        state = PlanState(self._problem, fleet)
        for area in [] if buses is None else np.flatnonzero(buses).tolist():
            state._add(area, int(np.asarray(buses)[area]))
        return state

    def steps(self, state: PlanState, scorer: Scorer) -> Iterator[int]:
        """The greedy loop, yielding each area as it gets buses."""
        return allocate(state, scorer)

    def searched(self, buses: Ints, rounds: int) -> Ints:
        return Search(rounds)._improve(self._problem, buses, int(buses.sum()))[0]

    def gain(self, buses: Ints) -> float:
        """The fall in the objective's cost once `buses` [A] have settled; 0 if they never do."""
        problem = self._problem
        try:
            return problem.cost(problem.no_drt) - problem.cost(problem.settle(buses.copy()))
        except UnsettledError:
            return 0.0
