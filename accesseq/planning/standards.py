"""Keeping a plan to the standards: as an area gets its buses, and once all have settled."""

import numpy as np

from accesseq.errors import SettingError
from accesseq.model.problem import Problem
from accesseq.model.standards import (
    fewest_for,
    most_now,
    needs_enough_buses,
    strains_now,
)
from accesseq.model.trips import Equilibrium, copied
from accesseq.settings import DOOR
from accesseq.support.arrays import Bools, Floats, Ints

_ANY_FLEET = 10_000


def admit(
    problem: Problem, equilibrium: Equilibrium, area: int, had: int, wanted: int, left: int
) -> int:
    """Serve an area with about `wanted` further buses, and return how many it took.

    That is as many as the standards need and allow, and none if they would do harm.
    """
    standards, arrays, taken, fewest = problem.standards, problem.arrays, wanted, 1
    if not had:
        fewest = fewest_for(standards, arrays, equilibrium, area, left)
        taken = max(taken, fewest) * (fewest <= left)
    while taken >= fewest:
        trial = copied(equilibrium)
        problem.serve(trial, area, had + taken)
        most = most_now(standards, arrays, trial, np.array([area]), np.array([had + taken])).item()
        if most >= had + taken:
            break
        taken = max(most - had, taken // 2, min(fewest, taken - 1))
    if taken < fewest:
        return 0
    gain = problem.cost(equilibrium) - problem.cost(trial)
    if not (gain > 0 if arrays.is_door[area] else gain >= 0):  # no headway limits idle vans
        return 0
    for mine, new in zip(equilibrium, trial, strict=True):
        mine[:] = new  # type: ignore[index]
    return taken


def settle_to_standards(problem: Problem, buses: Ints, fleet: int) -> tuple[Ints, Equilibrium]:
    """The plan, changed as little as the standards need, and its equilibrium.

    Areas take riders from one another and bring them, which only shows once all have settled.
    """
    buses, raised = buses.copy(), np.zeros(len(buses), bool)
    while True:
        equilibrium, served = problem.settle(buses), np.flatnonzero(buses)
        if not problem.settings.has_standards:
            return buses, equilibrium
        had = buses[served]
        runs = problem.standards, problem.arrays, equilibrium, served, had
        # Fewer buses make longer detours, so an area far over its limit comes down in steps.
        allowed = np.maximum(most_now(*runs), had - 1 - had // 8)
        allowed *= problem.zones.tiles.rows(served).sums(equilibrium.drt_trips_per_h) > 0
        allowed[raised[served] & (allowed < had)] = 0  # no number suits both standards
        if (allowed < had).any():
            buses[served] = np.minimum(had, allowed)
            continue
        strain = strains_now(*runs)
        if not (strain > 1).any():
            return buses, equilibrium
        _relieve(buses, raised, served, strain, fleet, problem.arrays.is_door)


def _relieve(
    buses: Ints, raised: Bools, served: Ints, strain: Floats, fleet: int, is_door: Bools
) -> None:
    """Give each strained area a spare bus, or one that another can do without; else close it.

    A door-to-door zone may hold half the plan, so the smallest zone is closed in its place.
    """
    without_one = strain * (buses[served] / (buses[served] - 1).clip(1e-9)) ** 2
    can_give = np.flatnonzero((without_one <= 1) & ~raised[served])
    donors = served[can_give[np.argsort(-without_one[can_give], kind="stable")]].tolist()
    strained = served[strain > 1]
    for area in strained[np.argsort(buses[strained], kind="stable")]:
        donors = [donor for donor in donors if buses[donor]]
        if not buses[area]:
            continue
        if buses.sum() >= fleet and donors:
            buses[donors.pop()] -= 1
        elif buses.sum() >= fleet and is_door[area]:
            running = served[buses[served] > 0]
            if buses[smallest := running[np.argmin(buses[running])]] < buses[area]:
                buses[smallest] = 0
        buses[area] = buses[area] + 1 if buses.sum() < fleet else 0
        raised[area] = True


def require_attainable(problem: Problem, fleet: int) -> None:
    """For a plan that came out empty: raise if that is because no area can meet the standards."""
    standards, drt = problem.standards, problem.settings.drt
    has_doors = DOOR in problem.settings.areas.services
    if not (fleet and (has_doors or needs_enough_buses(standards))):
        return
    fewest = _ANY_FLEET + 1
    for area in np.argsort(
        problem.arrays.access_min[: len(problem.candidates)], kind="stable"
    ).tolist():
        fewest = fewest_for(standards, problem.arrays, problem.start, area, fewest - 1)
        if fewest <= fleet:
            return
    named = [f"drt.max_wait_min={drt.max_wait_min:g}"] if drt.max_wait_min else []
    named += [f"drt.capacity={drt.capacity}"] * drt.enforce_capacity
    named += ["a load that its vans can carry"] * has_doors
    needed = f"{fewest:,}" if fewest <= _ANY_FLEET else f"more than {_ANY_FLEET:,}"
    raise SettingError(
        f"No area can keep to {' and '.join(named)}: the least demanding one would need {needed} "
        f"buses, and there are {fleet:,}. Relax the standard, or raise fleet."
    )
