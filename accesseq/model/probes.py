"""What DRT at a few fixed times would be worth at each tile of each window, and who would ride.

No equilibrium is solved. Probes are taken once, before any bus is placed; working out which
times a number of buses can deliver, and which windows fit together, is left to the network.
"""

from typing import NamedTuple

import numpy as np

from accesseq.model.demand import GRID_MIN, riders
from accesseq.model.gains import reach
from accesseq.model.measures import need
from accesseq.model.problem import Problem
from accesseq.model.trips import IN, OUT, Flow, World, links, loop_of
from accesseq.support.arrays import Floats, Floats32
from accesseq.support.jit import in_threads, kernel

# Beyond the drive to the hub, in units of the drive along both rows of a window.
PROBE_TIMES = np.array([0.4, 0.9, 1.5, 2.2])


class Probes(NamedTuple):
    own_rise: Floats  # [A, K, times] in the tile's own accessibility
    others_worth: Floats  # [A, K, times] of the rise in everyone else's, weighted by their need
    trips_per_h: Floats  # [A, K, times]
    slack_min: Floats  # [A, K] the slowest DRT that anyone would take, less the drive to the hub


def probe(problem: Problem) -> Probes:
    shape = (*problem.areas.tiles.shape, len(PROBE_TIMES))
    probes = Probes(np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros(shape[:2]))
    weight = need(problem.objective, problem.no_drt.accessibility) * problem.objective.share

    def fill(part: slice) -> None:
        _probe(
            problem.world, problem.no_drt, weight.astype(np.float32), part.start, part.stop, probes
        )

    in_threads(fill, len(problem.areas), chunk=64)
    return probes


@kernel
def _probe(world: World, flow: Flow, weight: Floats32, start: int, stop: int, out: Probes) -> None:
    opportunities = world.opportunities.astype(np.float32)
    for area in range(start, stop):
        link = links(world, flow, area)
        table, end = riders(world, flow, area, link)
        without_min, beyond_min = link
        for k, tile in enumerate(world.area_tiles[area]):
            if tile < 0:
                continue
            out.slack_min[area, k] = end[k] * GRID_MIN - world.access_min[area]
            for level, time in enumerate(PROBE_TIMES):
                minutes = np.float32(world.access_min[area] + time * loop_of(world, area).rows_min)
                if minutes < end[k] * GRID_MIN:
                    own = reach(opportunities, without_min[OUT, k], beyond_min[OUT], minutes)
                    others = reach(weight, without_min[IN, k], beyond_min[IN], minutes)
                    out.own_rise[area, k, level] = own
                    out.others_worth[area, k, level] = opportunities[tile] * others
                    out.trips_per_h[area, k, level] = table[k, int(minutes / GRID_MIN)]
