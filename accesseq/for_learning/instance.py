"""A prepared city and its candidates, as `learn` may read them."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from accesseq.errors import SettingError
from accesseq.evaluator import Evaluator
from accesseq.model.areas import WindowZones
from accesseq.model.curves import Curves
from accesseq.model.door.sampled import DirectTrips, DoorSums, direct_trips, door_sums
from accesseq.model.far_ends import FarEnds, by_drt_so_far
from accesseq.model.feeder.sampled import through_hubs, within_zones
from accesseq.model.hubs import hub_accessibility
from accesseq.model.kinds import KINDS
from accesseq.model.measures import Objective, cost, gradient
from accesseq.model.problem import Problem
from accesseq.model.trips import NEVER_MIN, OUT
from accesseq.model.zones import Zone, Zones
from accesseq.planning.shortlist import duals_of, price_candidates
from accesseq.planning.state import PlanState
from accesseq.settings import DOOR, SERVICES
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


class HubSums(NamedTuple):
    """[pairs, delays] what would change for a tile that was so long a ride from a hub."""

    rise: Floats32  # in its accessibility
    wanted: Floats32  # the rise in other tiles', under each of the far ends' two weights
    unwanted: Floats32
    leaving: Floats32  # trips per hour by way of the hub
    arriving: Floats32
    denominator: Floats32  # of Eq. 7


class Instance:
    """One city under one set of settings: the arrays that features and back ends may read.

    It has M tiles, A candidate areas, and H hubs that some candidate or kept zone feeds.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, arrays, size = problem, problem.arrays, len(problem.population)
        self.city, self.settings = problem.city, problem.settings
        self.objective = problem.objective.name
        self.objective_terms: Objective = problem.objective
        self._arrays, zones = arrays, problem.zone_arrays
        self.areas: WindowZones = problem.candidates.on_windows  # feeders: the first candidates
        self.zones: Zones = problem.candidates  # of both kinds
        self.population: Floats = problem.population  # [M]
        self.share: Floats = problem.objective.share  # [M] each tile's weight in the objective
        self.opportunities: Floats = arrays.opportunities  # [M]
        self.trips_per_h: Floats = arrays.trips_per_h  # [M]
        self.accessibility_before: Floats = problem.no_drt.accessibility  # [M]
        self.denominator_before: Floats = problem.no_drt.denominator  # [M] of Eq. 7
        self.area_hub: Ints = zones.hub[: len(self.zones)] - size  # [A] negative for none
        self.access_min: Floats = problem.access_min  # [A]
        self.loops: Floats = zones.loops[: len(self.zones)]  # [A, 4] the fields of `Loop`
        self.minutes: Floats32 = arrays.minutes  # [2, M + H, M + H] D, and its transpose
        self.time_weight, self.standards = arrays.time_weight, problem.standards
        self.beta_per_min = arrays.beta_per_min
        self.hubs: Ints = problem.hubs  # [H] rows of the city's stops

    @classmethod
    def of(cls, source: Evaluator | PlanState) -> Self:
        return cls(source._problem if isinstance(source, Evaluator) else source.problem)

    @property
    def is_door(self) -> Bools:
        """[A]"""
        return self.zones.of_service(DOOR)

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

    def cost(self, accessibility: Floats, order: Ints | None = None) -> float:
        """The objective, signed so that less is better. `order` [M] nearly sorts the tiles."""
        order = np.argsort(accessibility) if order is None else order
        return float(cost(self.objective_terms, accessibility, order))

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

    def through_hubs(self, ends: FarEnds, tiles: Ints, hubs: Ints, delay_min: Floats) -> HubSums:
        delays = delay_min.astype(np.float32)
        return HubSums(*through_hubs(self._arrays, ends, tiles, hubs, delays, np.empty(0)))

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

    def direct_trips(self, tiles: Ints, delay_min: float) -> DirectTrips:
        return direct_trips(self._arrays, tiles, delay_min)

    def van_min(self, tiles: Ints, hub: int) -> Floats:
        """[tiles] the drive to a hub, if the city has door-to-door zones."""
        km = self._arrays.van_km[tiles, len(self.population) + hub]
        return np.asarray(np.minimum(self._arrays.min_per_km * km, 1e3), np.float64)

    def offered(self, further: Sequence[Zone], fleet: int) -> PlanState:
        """The state before the first bus, with these candidates after the others."""
        return PlanState(self._problem.offering(self.zones.plus(further)), fleet)

    def prices(self, curves: Curves, fleet: int) -> tuple[float, Floats]:
        """The duals of packing these curves: the price of a bus, and [n] that of each's cells."""
        duals = duals_of(curves, self._problem, fleet)
        return duals.bus, price_candidates(curves, self._problem, duals).cell_price
