"""Keeping a settled plan to the standards of `drt`."""

import numpy as np

from accesseq.errors import SettingError
from accesseq.model.equilibrium import timetables
from accesseq.model.problem import Problem
from accesseq.model.standards import fewest_for, needs_enough_buses, peak_loads
from accesseq.model.trips import Equilibrium
from accesseq.support.arrays import Bools, Floats, Ints

_ANY_FLEET = 10_000


def most_buses(problem: Problem, equilibrium: Equilibrium, served: Ints, buses: Ints) -> Ints:
    """How many buses fit into each served area's cycle as it is now."""
    cycle_min = timetables(problem.arrays, equilibrium, served, buses)[:, 0]
    return (cycle_min / max(problem.standards.least_headway_min, 1e-9)).astype(np.int64)


def settle_to_standards(problem: Problem, buses: Ints, fleet: int) -> tuple[Ints, Equilibrium]:
    """The plan, changed as little as the standards need, and its equilibrium.

    Areas take riders from one another and bring them, which only shows once all have settled.
    """
    buses, raised = buses.copy(), np.zeros(len(buses), bool)
    while True:
        equilibrium, served = problem.settle(buses), np.flatnonzero(buses)
        if not problem.settings.drt.has_standards:
            return buses, equilibrium
        had = buses[served]
        # Fewer buses make longer detours, so an area far over its limit comes down in steps.
        allowed = np.maximum(most_buses(problem, equilibrium, served, had), had - 1 - had // 8)
        allowed *= equilibrium.cycle_stops[problem.areas.tiles[served].max(axis=1)] > 0
        allowed[raised[served] & (allowed < had)] = 0  # no number suits both standards
        if (allowed < had).any():
            buses[served] = np.minimum(had, allowed)
            continue
        strain = _strain(problem, equilibrium, served, had)
        if not (strain > 1).any():
            return buses, equilibrium
        _relieve(buses, raised, served, strain, fleet)


def _strain(problem: Problem, equilibrium: Equilibrium, served: Ints, buses: Ints) -> Floats:
    """[served] the wait or the load, whichever is higher, over its limit."""
    standards = problem.standards
    headway_min = timetables(problem.arrays, equilibrium, served, buses)[:, 1].copy()
    strain = headway_min / 2 / standards.max_wait_min
    if standards.capacity < np.inf:
        peaks = peak_loads(problem.arrays, equilibrium, served, headway_min)
        strain = np.maximum(strain, peaks / standards.capacity)
    return strain


def _relieve(buses: Ints, raised: Bools, served: Ints, strain: Floats, fleet: int) -> None:
    """Give each strained area a spare bus, or one that another can do without; else close it."""
    without_one = strain * (buses[served] / (buses[served] - 1).clip(1e-9)) ** 2
    can_give = np.flatnonzero((without_one <= 1) & ~raised[served])
    donors = served[can_give[np.argsort(-without_one[can_give], kind="stable")]].tolist()
    strained = served[strain > 1]
    for area in strained[np.argsort(buses[strained], kind="stable")]:
        if buses.sum() >= fleet and donors:
            buses[donors.pop()] -= 1
        buses[area] = buses[area] + 1 if buses.sum() < fleet else 0
        raised[area] = True


def require_attainable(problem: Problem, fleet: int) -> None:
    """For a plan that came out empty: raise if that is because no area can meet the standards."""
    standards, drt = problem.standards, problem.settings.drt
    if not (fleet and needs_enough_buses(standards)):
        return
    fewest = _ANY_FLEET + 1
    for area in np.argsort(problem.arrays.access_min, kind="stable").tolist():
        fewest = fewest_for(standards, problem.arrays, problem.start, area, fewest - 1)
        if fewest <= fleet:
            return
    named = [f"drt.max_wait_min={drt.max_wait_min:g}"] if drt.max_wait_min else []
    named += [f"drt.capacity={drt.capacity}"] * drt.enforce_capacity
    needed = f"{fewest:,}" if fewest <= _ANY_FLEET else f"more than {_ANY_FLEET:,}"
    raise SettingError(
        f"No area can keep to {' and '.join(named)}: the least demanding one would need {needed} "
        f"buses, and there are {fleet:,}. Relax the standard, or raise fleet."
    )
