"""Exact gain curves of door-to-door zones, whether or not they are among the candidates."""

import numpy as np

from accesseq.model.accessibility import weight_rise
from accesseq.model.doors import DoorDemand, longest_delay, van_times, whole_demand
from accesseq.model.measures import Objective, cost
from accesseq.model.problem import Problem
from accesseq.model.standards import PLANNED_STRAIN, Standards, fewest_vans, van_strain
from accesseq.model.trips import (
    OUT,
    Equilibrium,
    Links,
    ProblemArrays,
    links_of,
    without_overlapping,
)
from accesseq.planning.curves.gains import SATURATED, Curves, raised
from accesseq.support.arrays import Floats, Ints
from accesseq.support.jit import in_threads, kernel, subkernel

_MOST_KEPT = 200  # equilibria, each without some of the served zones


class DoorValuer:
    """What a door-to-door zone would gain in an equilibrium in which its tiles are not served."""

    def __init__(self, problem: Problem, cleared: Equilibrium) -> None:
        order = np.argsort(cleared.accessibility)
        self._given = (problem.arrays, cleared, problem.objective, order, problem.standards)

    def gains(
        self, tiles: Ints, hub: int, vans: Ints, most_strain: float = PLANNED_STRAIN
    ) -> tuple[Floats, int]:
        """[R] with each of the rising numbers of `vans`; and the fewest that keep the standards.

        `hub` is a place. Too few have the gain of the fewest, and the list ends once it levels off.
        """
        return _gains(*self._given, tiles, hub, vans, most_strain)


def fill_door_curves(problem: Problem, equilibrium: Equilibrium, base: Ints, out: Curves) -> None:
    arrays, valuers = problem.arrays, dict[bytes, DoorValuer]()

    def fill(part: slice) -> None:
        for row in range(part.start, part.stop):
            tiles, had = arrays.tiles(area := out.areas[row]), base[area]
            key = np.unique(equilibrium.area[tiles]).tobytes()
            if (valuer := valuers.get(key)) is None:
                valuer = DoorValuer(problem, without_overlapping(arrays, equilibrium, tiles))
                if len(valuers) < _MOST_KEPT:
                    valuers[key] = valuer
            gains, fewest = valuer.gains(tiles, arrays.area_hub[area], had + out.bus_counts)
            out.fewest[row], out.most[row] = max(fewest - had, 1), out.bus_counts[len(gains) - 1]
            if out.fewest[row] > out.most[row]:
                out.most[row] = 0
                continue
            start = gains[0] if had else 0.0
            out.gains[row, 1:], out.gains[row, 1 : len(gains)] = (
                gains[-1] - start,
                gains[1:] - start,
            )

    in_threads(fill, len(out.areas), chunk=32)


@kernel
def _gains(
    arrays: ProblemArrays,
    cleared: Equilibrium,
    objective: Objective,
    order: Ints,
    standards: Standards,
    tiles: Ints,
    hub: int,
    counts: Ints,
    most_strain: float,
) -> tuple[Floats, int]:
    link, ranking = links_of(arrays, cleared, tiles, hub), order.copy()
    demand, gains = whole_demand(arrays, cleared, tiles, hub, link), np.zeros(len(counts))
    fewest = fewest_vans(standards, demand, arrays.stop_min, counts[-1], most_strain)
    idle, last = cost(objective, cleared.accessibility, ranking), 0
    for column in range(len(counts) * (fewest <= counts[-1])):
        if not counts[column]:
            continue
        vans, gains[column] = max(counts[column], fewest), gains[max(column - 1, 0)]
        point, delay_min, rides = longest_delay(demand, vans, arrays.stop_min)
        times = van_times(rides, vans, arrays.stop_min)
        if vans > last and point >= 0 and van_strain(standards, times) <= most_strain:
            after = _accessibility(arrays, cleared, tiles, link, demand, delay_min)
            before, gains[column] = gains[column], idle - cost(objective, after, ranking)
            if last and gains[column] - before < SATURATED * abs(before):
                return gains[: column + 1], fewest
        last = vans
    return gains, fewest


@subkernel
def _accessibility(
    arrays: ProblemArrays,
    cleared: Equilibrium,
    tiles: Ints,
    link: Links,
    demand: DoorDemand,
    delay_min: float,
) -> Floats:
    """[M] once the zone runs with that delay."""
    weight, sigma = arrays.time_weight, arrays.opportunities.astype(np.float32)
    drt_min = np.empty(len(tiles))
    for k in range(len(tiles)):
        drt_min[k] = delay_min + demand.drive_min[k, len(tiles)]
    after = raised(weight, cleared.accessibility, sigma, tiles, link, drt_min)
    for k, tile in enumerate(tiles):
        for b, other in enumerate(tiles):
            if demand.slack_min[k, b] > delay_min:
                was_min, is_min = (
                    link.without_min[OUT, k, other],
                    delay_min + demand.drive_min[k, b],
                )
                after[tile] += sigma[other] * weight_rise(weight, float(was_min), is_min)
    return after
