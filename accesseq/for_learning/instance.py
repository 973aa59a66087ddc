"""A planning problem as `learn` may see it."""

from typing import NamedTuple, Self

import numpy as np

from accesseq.city import City
from accesseq.errors import SettingError
from accesseq.model.areas import WindowZones
from accesseq.model.curves import Curves
from accesseq.model.door.sampled import DoorSums, door_sums
from accesseq.model.equilibrium import UnsettledError
from accesseq.model.far_ends import FarEnds, by_drt_so_far
from accesseq.model.feeder.sampled import through_hubs, within_zones
from accesseq.model.hubs import hub_accessibility
from accesseq.model.kinds import KINDS
from accesseq.model.measures import cost, gradient
from accesseq.model.problem import Problem, prepare
from accesseq.model.trips import NEVER_MIN, OUT
from accesseq.model.zones import Zones
from accesseq.planning.curves.exact import gain_curves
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
from accesseq.settings import DOOR, SERVICES, Settings
from accesseq.support.arrays import Bools, Floats, Floats32, Ints

_ONLY_FEEDERS = (
    "This network knows only feeder zones, and areas.service offers door. Set "
    "areas.service=feeder, or use the shipped model or one that was trained on towns."
)


class DrtSoFar(NamedTuple):
    """The service in a plan as it stands, by tile [M]."""

    served: Bools
    hub: Ints  # a row of `Instance.minutes`
    drt_min: Floats  # to that hub; NEVER_MIN where nobody rides
    trips_per_h: Floats
    cycle_pickups: Floats
    denominator: Floats  # of Eq. 7

    @classmethod
    def of(cls, state: PlanState) -> Self:
        now = state.equilibrium
        by_tile = now.drt_min, now.drt_trips_per_h, now.cycle_pickups, now.denominator
        return cls(now.zone >= 0, now.hub.astype(np.int64), *by_tile)


class Instance:
    """One city under one set of settings: what may be read of it, and the experiments on it.

    It has M tiles, A candidate areas, and H hubs that some candidate or kept zone feeds.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, arrays, size = problem, problem.arrays, len(problem.population)
        self.city, self.settings = problem.city, problem.settings
        self.objective = problem.objective.name
        self._arrays, zones = arrays, problem.zone_arrays
        self.areas: WindowZones = problem.candidates.on_windows  # the candidates that are feeders
        self.zones: Zones = problem.candidates  # of both kinds
        self.population: Floats = problem.population  # [M]
        self.share: Floats = problem.objective.share  # [M] each tile's weight in the objective
        self.opportunities: Floats = arrays.opportunities  # [M]
        self.trips_per_h: Floats = arrays.trips_per_h  # [M]
        self.accessibility_before: Floats = problem.no_drt.accessibility  # [M]
        self.area_hub: Ints = zones.hub[: len(self.zones)] - size  # [A] negative for none
        self.access_min: Floats = problem.access_min  # [A]
        self.loops: Floats = zones.loops[: len(self.zones)]  # [A, 4] the fields of `Loop`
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
    def is_door(self) -> Bools:
        """[A]"""
        return np.asarray(self.zones.service == SERVICES.index(DOOR))

    @property
    def has_doors(self) -> bool:
        return bool(self.is_door.any())

    @property
    def is_large(self) -> Bools:
        """[A] whether the candidate may hold half of a plan's buses and ground."""
        return np.asarray(np.array([KINDS[name].is_large for name in SERVICES])[self.zones.service])

    def require_feeders(self) -> None:
        if self.has_doors:
            raise SettingError(_ONLY_FEEDERS)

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

    def hub_accessibility(self, before_min: Floats) -> Floats:
        """[H, times] of someone who takes that long to get to the hub."""
        size = len(self.population)
        minutes = np.ascontiguousarray(self.minutes[OUT, size:, :size])
        return hub_accessibility(self.time_weight, minutes, self.opportunities, before_min)

    def rise_by_far_ends(self, ends: FarEnds, tiles: Ints) -> Floats:
        """[tiles] what the DRT at the far ends of their trips adds to their accessibility."""
        no_own_drt = np.zeros(len(self.population), np.int64), np.full(len(self.share), NEVER_MIN)
        return np.asarray(by_drt_so_far(self._arrays, ends, tiles, *no_own_drt)[0])

    def through_hubs(self, ends: FarEnds, tiles: Ints, hubs: Ints, delay_min: Floats) -> Floats32:
        """[6, pairs, delays] the sums of `feeder/sampled.py`, for pairs of a tile and a hub."""
        delays = delay_min.astype(np.float32)
        return through_hubs(self._arrays, ends, tiles, hubs, delays, np.empty(0))

    def within_feeders(
        self, areas: Ints, delay_min: float, worth: Floats, origins: Floats
    ) -> Floats:
        """[2, areas] the worth and the trips per hour in those sums that stay within each area."""
        site = self.areas.tiles[areas], self.area_hub[areas]
        to_hub_min = self.access_min[areas] + delay_min
        return within_zones(self._arrays, *site, to_hub_min, worth, origins).T

    def door_sums(self, ends: FarEnds, areas: Ints, delays_min: Floats) -> DoorSums:
        zones = self._problem.zone_arrays
        return door_sums(self._arrays, ends, zones.tiles.rows(areas), zones.hub[areas], delays_min)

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
            best.repack(best.curves(np.flatnonzero(self.is_door)))
            if not best.gained_since(before):
                break
        return best.buses

    def state(self, fleet: int, buses: Ints | None = None) -> PlanState:
        """A plan in the making, with `buses` [A] placed already."""
        placed = np.zeros(len(self.zones), np.int64) if buses is None else buses
        return PlanState.resumed(self._problem, fleet, placed)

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
