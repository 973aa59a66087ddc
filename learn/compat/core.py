"""What only the earlier networks use of the core."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from accesseq.for_learning import (
    IN,
    OUT,
    Curves,
    Draft,
    Drafter,
    Instance,
    PlanState,
    Problem,
    Scorer,
    finish,
)
from accesseq.model.curves import accessibility_rise
from accesseq.model.feeder.demand import GRID_MIN, riders
from accesseq.model.feeder.timetable import loop_of, window_loops
from accesseq.model.measures import gradient
from accesseq.model.trips import CityArrays, Equilibrium, ZoneArrays, links, site_of
from accesseq.planning.curves.estimated import Details, estimate_curves
from accesseq.planning.packing import duals as packing
from accesseq.planning.packing.program import pack
from accesseq.planning.scorers.estimated import draft_from
from accesseq.planning.scorers.lookahead import Outlook
from accesseq.planning.shortlist import (
    Estimate,
    ReducedGains,
    duals_of,
    make_estimate,
    price_candidates,
)
from accesseq.support.arrays import Bools, Floats, Floats32, Ints
from accesseq.support.jit import in_threads, kernel
from accesseq.support.sets import Sets

__all__ = ["Estimate", "Outlook", "draft_from"]  # besides what is defined here

# Beyond the drive to the hub, in units of the drive along both rows of a window.
PROBE_TIMES = np.array([0.4, 0.9, 1.5, 2.2])


def first_fit(cells: Ints, order: Ints) -> Bools:
    return packing.first_fit(Sets.of(cells, np.full(len(cells), cells.shape[1])), order)


@dataclass(frozen=True)
class GreedyDrafter(Drafter):
    scorer: Scorer

    def draft(self, problem: Problem, fleet: int) -> Draft:
        return finish(PlanState(problem, fleet), self.scorer)


class EarlierInstance(Instance):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        size, cells = len(self.population), np.array(self.settings.areas.sizes[-1:])
        usual = window_loops(self.settings.drt, np.array([self.city.tile_km]), cells, np.zeros(1))
        self.rows_min, self.per_stop_min = usual[0, 1:3].tolist()  # of the largest window
        self.hub_to_tile_min: Floats32 = self.minutes[OUT, size:, :size]  # [H, M]
        self.tile_to_hub_min: Floats32 = self.minutes[IN, size:, :size]  # [H, M]
        self.hub_to_hub_min: Floats32 = self.minutes[OUT, size:, size:]  # [H, H]

    def unscaled_gradient(self, accessibility: Floats) -> Floats:
        return gradient(self.objective_terms, accessibility)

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
    need = gradient(problem.objective, problem.no_drt.accessibility) * problem.objective.share
    areas = np.arange(len(problem.candidates))
    given = problem.arrays, problem.zone_arrays, problem.no_drt, need.astype(np.float32)
    in_threads(lambda part: _probe(*given, areas[part], probes), len(areas), chunk=64)
    return probes


@kernel
def _probe(
    arrays: CityArrays, zones: ZoneArrays, now: Equilibrium, need: Floats32, rows: Ints, out: Probes
) -> None:
    sigma, weight = arrays.opportunities.astype(np.float32), arrays.time_weight
    for area in rows:
        link, loop = links(arrays, now, site_of(zones, area)), loop_of(zones, area)
        table, end, _ = riders(arrays, now, link, loop, np.bool_(False))
        site, without, beyond = link
        for k, tile in enumerate(site.tiles):
            if tile < 0:
                continue
            out.slack_min[area, k] = end[k] * GRID_MIN - loop.access_min
            for level, time in enumerate(PROBE_TIMES):
                minutes = np.float32(loop.access_min + time * loop.rows_min)
                if minutes < end[k] * GRID_MIN:
                    own = accessibility_rise(weight, sigma, without[OUT, k], beyond[OUT], minutes)
                    others = accessibility_rise(weight, need, without[IN, k], beyond[IN], minutes)
                    out.own_rise[area, k, level] = own
                    out.others_worth[area, k, level] = sigma[tile] * others
                    out.trips_per_h[area, k, level] = table[k, int(minutes / GRID_MIN)]
