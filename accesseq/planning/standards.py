"""Keeping a settled plan to the least headway."""

import numpy as np

from accesseq.model.equilibrium import timetables
from accesseq.model.problem import Problem
from accesseq.model.trips import Equilibrium
from accesseq.support.arrays import Ints


def most_buses(problem: Problem, equilibrium: Equilibrium, served: Ints, buses: Ints) -> Ints:
    """How many buses fit into each served area's cycle as it is now."""
    cycle_min = timetables(problem.arrays, equilibrium, served, buses)[:, 0]
    return (cycle_min / max(problem.settings.drt.min_headway_min or 0, 1e-9)).astype(np.int64)


def settle_to_standards(problem: Problem, buses: Ints) -> tuple[Ints, Equilibrium]:
    """The equilibrium, less the buses that the least headway makes spare.

    Other areas take riders away and so shorten a cycle, which only shows once all have settled.
    """
    buses = buses.copy()
    while True:
        equilibrium, served = problem.settle(buses), np.flatnonzero(buses)
        if problem.settings.drt.min_headway_min is None:
            return buses, equilibrium
        allowed = most_buses(problem, equilibrium, served, buses[served])
        # Fewer buses make longer detours, so an area far over its limit comes down in steps.
        allowed = np.maximum(allowed, buses[served] - 1 - buses[served] // 8)
        allowed *= (
            equilibrium.cycle_stops[problem.areas.tiles[served].max(axis=1)] > 0
        )  # nobody rides
        if (allowed >= buses[served]).all():
            return buses, equilibrium
        buses[served] = np.minimum(buses[served], allowed)
