"""What only the earlier networks use of the core."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from accesseq.for_learning import Curves, Instance
from accesseq.model.areas import nearest
from accesseq.model.demand import GRID_MIN, riders
from accesseq.model.measures import gradient
from accesseq.model.problem import Problem
from accesseq.model.service import loop_terms
from accesseq.model.trips import (
    IN,
    NEVER_MIN,
    OUT,
    Equilibrium,
    ProblemArrays,
    links,
    loop_of,
    tiles_of,
)
from accesseq.planning.curves.estimated import Details, estimate_curves
from accesseq.planning.curves.gains import accessibility_rise
from accesseq.planning.packing import duals as packing
from accesseq.planning.packing.program import pack
from accesseq.planning.scorers.estimated import draft_from
from accesseq.planning.scorers.lookahead import Outlook
from accesseq.planning.scorers.paper import ranks
from accesseq.planning.shortlist import (
    Estimate,
    ReducedGains,
    duals_of,
    make_estimate,
    price_candidates,
)
from accesseq.planning.state import PlanState
from accesseq.support.arrays import Bools, Floats, Floats32, Ints
from accesseq.support.jit import in_threads, kernel
from accesseq.support.sets import Sets

__all__ = [
    "EarlierInstance",
    "Estimate",
    "Outlook",
    "Probes",
    "Service",
    "draft_from",
    "first_fit",
    "nearest",
    "probe",
    "ranks",
]  # fmt: skip

# Beyond the drive to the hub, in units of the drive along both rows of a window.
PROBE_TIMES = np.array([0.4, 0.9, 1.5, 2.2])


def first_fit(cells: Ints, order: Ints) -> Bools:
    return packing.first_fit(Sets.of(cells, np.full(len(cells), cells.shape[1])), order)


class EarlierInstance(Instance):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        size, cells = len(self.population), np.array(self.settings.areas.sizes[-1:])
        usual = loop_terms(self.settings.drt, np.array([self.city.tile_km]), cells)[0].tolist()
        _, self.rows_min, self.per_stop_min = usual  # of the largest window, on a grid of streets
        self.hub_to_tile_min: Floats32 = self.minutes[OUT, size:, :size]  # [H, M]
        self.tile_to_hub_min: Floats32 = self.minutes[IN, size:, :size]  # [H, M]
        self.hub_to_hub_min: Floats32 = self.minutes[OUT, size:, size:]  # [H, H]

    def unscaled_gradient(self, accessibility: Floats) -> Floats:
        return gradient(self._problem.objective, accessibility)

    def make_estimate(self, fleet: int) -> Estimate:
        return make_estimate(self._problem, fleet)

    def details(self, estimate: Estimate) -> Details:
        areas, bus_counts = estimate.curves[:2]
        return estimate_curves(self._problem, estimate.tables, areas, bus_counts, True, True)[1]

    def repacked(self, estimate: Estimate, curves: Curves, fleet: int) -> Estimate:
        return replace(estimate, curves=curves, buses=pack(curves, self._problem, fleet))

    def reduced_gains(self, curves: Curves, estimate: Estimate | None = None) -> ReducedGains:
        """How the candidates stand at the prices of an estimate, or at those of these curves."""
        fleet = int(curves.bus_counts[-1])
        duals = estimate.duals if estimate else duals_of(curves, self._problem, fleet)
        return price_candidates(curves, self._problem, duals)


@dataclass(frozen=True)
class Service:
    """DRT so far, by tile [M]."""

    served: Bools
    drt_min: Floats  # infinite where nobody rides
    trips_per_h: Floats
    cycle_pickups: Floats

    @classmethod
    def of(cls, state: PlanState) -> "Service":
        equilibrium = state.equilibrium
        drt_min = np.where(equilibrium.drt_min < NEVER_MIN, equilibrium.drt_min, np.inf)
        return cls(
            equilibrium.area >= 0, drt_min, equilibrium.drt_trips_per_h, equilibrium.cycle_pickups
        )


class Probes(NamedTuple):
    """What DRT at a few fixed times would be worth at each tile of each window, and
    who would ride."""

    own_rise: Floats  # [A, K, times] in the tile's own accessibility
    others_worth: Floats  # [A, K, times] of the rise in everyone else's, weighted by their need
    trips_per_h: Floats  # [A, K, times]
    slack_min: Floats  # [A, K] the slowest DRT that anyone would take, less the drive to the hub


def probe(state: PlanState) -> Probes:
    problem = state.problem
    shape = (*problem.candidates.on_windows.tiles.shape, len(PROBE_TIMES))
    probes = Probes(np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros(shape[:2]))
    weight = gradient(problem.objective, problem.no_drt.accessibility) * problem.objective.share

    def fill(part: slice) -> None:
        _probe(
            problem.arrays, problem.no_drt, weight.astype(np.float32), part.start, part.stop, probes
        )

    in_threads(fill, len(problem.candidates), chunk=64)
    return probes


@kernel
def _probe(
    arrays: ProblemArrays,
    equilibrium: Equilibrium,
    weight: Floats32,
    start: int,
    stop: int,
    out: Probes,
) -> None:
    opportunities = arrays.opportunities.astype(np.float32)
    for area in range(start, stop):
        link = links(arrays, equilibrium, area)
        table, end, _ = riders(arrays, equilibrium, area, link, np.bool_(False))
        without_min, beyond_min = link
        for k, tile in enumerate(tiles_of(arrays, area)):
            if tile < 0:
                continue
            out.slack_min[area, k] = end[k] * GRID_MIN - arrays.access_min[area]
            for level, time in enumerate(PROBE_TIMES):
                minutes = np.float32(
                    arrays.access_min[area] + time * loop_of(arrays, area).rows_min
                )
                if minutes < end[k] * GRID_MIN:
                    own = accessibility_rise(
                        arrays.time_weight,
                        opportunities,
                        without_min[OUT, k],
                        beyond_min[OUT],
                        minutes,
                    )
                    others = accessibility_rise(
                        arrays.time_weight, weight, without_min[IN, k], beyond_min[IN], minutes
                    )
                    out.own_rise[area, k, level] = own
                    out.others_worth[area, k, level] = opportunities[tile] * others
                    out.trips_per_h[area, k, level] = table[k, int(minutes / GRID_MIN)]
