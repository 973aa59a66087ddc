"""Keeping a plan to the standards: as an area gets its buses, and once all have settled."""

import numpy as np

from accesseq.errors import SettingError
from accesseq.model.allocation import Allocation
from accesseq.model.kinds import KINDS, by_service, service_of
from accesseq.model.problem import Problem
from accesseq.model.trips import Equilibrium, copied
from accesseq.support.arrays import Bools, Floats, Ints

_ANY_FLEET = 10_000


def _alone(problem: Problem, area: int, buses: int) -> Allocation:
    return Allocation(problem.zone_arrays, np.array([area]), np.array([buses]))


def serve(problem: Problem, equilibrium: Equilibrium, area: int, buses: int) -> None:
    """Solve one area in place, with all else as it is."""
    service = service_of(problem.zone_arrays, area)
    next(service.sweeps(problem, _alone(problem, area, buses), equilibrium))


def admit(
    problem: Problem, equilibrium: Equilibrium, area: int, had: int, wanted: int, left: int
) -> int:
    """Serve an area with about `wanted` further buses, and return how many it took.

    That is as many as the standards need and allow, and none if they would do harm.
    """
    service, taken, fewest = service_of(problem.zone_arrays, area), wanted, 1
    if not had:
        fewest = service.fewest_buses(problem, _alone(problem, area, left), equilibrium)
        taken = max(taken, fewest) if fewest <= left else 0
    while taken >= fewest:
        trial = copied(equilibrium)
        serve(problem, trial, area, had + taken)
        most = service.most_buses(problem, _alone(problem, area, had + taken), trial).item()
        if most >= had + taken:
            break
        taken = max(most - had, taken // 2, min(fewest, taken - 1))
    if taken < fewest:
        return 0
    gain = problem.cost(equilibrium) - problem.cost(trial)
    if not (gain >= 0 if service.has_headway else gain > 0):  # else nothing limits idle buses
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
        equilibrium = problem.settle(buses)
        if not problem.settings.has_standards:
            return buses, equilibrium
        _, served, had = planned = Allocation.of(problem.zone_arrays, buses)
        kinds, most, strain = list(by_service(planned)), np.empty_like(had), np.empty(len(had))
        for service, own, zones in kinds:
            most[own] = service.most_buses(problem, zones, equilibrium)
        # Fewer buses make longer detours, so an area far over its limit comes down in steps.
        allowed = np.maximum(most, had - 1 - had // 8)
        allowed[problem.zones.tiles.rows(served).sums(equilibrium.drt_trips_per_h) <= 0] = 0
        allowed[raised[served] & (allowed < had)] = 0  # no number suits both standards
        if (allowed < had).any():
            buses[served] = np.minimum(had, allowed)
            continue
        for service, own, zones in kinds:
            strain[own] = service.strains(problem, zones, equilibrium)
        if not (strain > 1).any():
            return buses, equilibrium
        _relieve(problem, buses, raised, strain, fleet)


def _relieve(problem: Problem, buses: Ints, raised: Bools, strain: Floats, fleet: int) -> None:
    """Give each strained area a spare bus, or one that another can do without; else close it.

    A large zone may hold half the plan, so the smallest zone is closed in its place.
    """
    served = np.flatnonzero(buses)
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
        elif buses.sum() >= fleet and service_of(problem.zone_arrays, area).is_large:
            running = served[buses[served] > 0]
            if buses[smallest := running[np.argmin(buses[running])]] < buses[area]:
                buses[smallest] = 0
        buses[area] = buses[area] + 1 if buses.sum() < fleet else 0
        raised[area] = True


def require_attainable(problem: Problem, fleet: int) -> None:
    """For a plan that came out empty: raise if that is because no area can meet the standards."""
    drt, zones = problem.settings.drt, problem.zone_arrays
    named = [f"drt.max_wait_min={drt.max_wait_min:g}"] if drt.max_wait_min else []
    if drt.enforce_capacity:
        named.append(f"drt.capacity={drt.capacity}")
    named += filter(None, (KINDS[name].own_standard for name in problem.settings.areas.services))
    if not (fleet and named):
        return
    fewest = _ANY_FLEET + 1
    for area in np.argsort(problem.access_min, kind="stable").tolist():
        one = _alone(problem, area, fewest - 1)
        fewest = service_of(zones, area).fewest_buses(problem, one, problem.start)
        if fewest <= fleet:
            return
    needed = f"{fewest:,}" if fewest <= _ANY_FLEET else f"more than {_ANY_FLEET:,}"
    raise SettingError(
        f"No area can keep to {' and '.join(named)}: the least demanding one would need {needed} "
        f"buses, and there are {fleet:,}. Relax the standard, or raise fleet."
    )
