"""Change the zones of a plan whose trips are much quicker by the formula than when driven."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from accesseq.model.allocation import Allocation
from accesseq.model.curves import counts_to_try
from accesseq.model.door.driven import MOST_TOO_QUICK, drive
from accesseq.model.needed import strain_of
from accesseq.model.problem import Problem
from accesseq.model.trips import Equilibrium
from accesseq.planning.curves.exact import gain_curves
from accesseq.planning.incumbent import Incumbent
from accesseq.planning.packing.program import pack
from accesseq.planning.planner import Plan
from accesseq.planning.reshape import eased, served_doors
from accesseq.planning.search import Search, search
from accesseq.support.arrays import Ints

# These were set by hand, on the towns that are for training and validation.
_EASING = 0.9  # of its strain, each time that a zone is shaped anew
_TRIES_A_ZONE = 8
_MOST_HELD = 0.6  # of the tiles of a zone that failed, in a candidate that may replace it


def held_to_driven(plan: Plan, fleet: int, refine: Search | None, seed: int) -> Plan:
    """The plan itself if all its zones pass. Else it is mended, and the search goes on from that
    and from a packing of smaller zones, taking only plans that pass."""
    problem, failed = plan.problem, list(_too_quick(plan.problem, plan.buses, plan.equilibrium))
    if not failed:
        return plan
    plans = [_mended(problem, plan.buses, fleet)]
    if refine:
        zones = problem.candidates
        may_replace = (np.arange(len(zones)) >= len(zones.on_windows)) | (plan.buses > 0)
        for one in failed:
            is_held = plan.equilibrium.zone == one.rows[0]
            may_replace &= zones.tiles.sums(is_held) <= _MOST_HELD * is_held.sum()
        if len(among := np.flatnonzero(may_replace)):
            curves = gain_curves(problem, problem.start, among, counts_to_try(fleet))
            plans.append(_mended(problem, pack(curves, problem, fleet), fleet))
            for own in plans:
                search(own, refine.rounds, among, seed)
    best = max(plans, key=lambda own: own.gain)
    return plan._replace(problem=best.problem, buses=best.buses, equilibrium=best.equilibrium)


class _Driven(Incumbent):
    def allows(self, problem: Problem, buses: Ints, equilibrium: Equilibrium) -> bool:
        return not any(_too_quick(problem, buses, equilibrium))


def _mended(problem: Problem, buses: Ints, fleet: int) -> _Driven:
    """The formula errs most where vans are busy. So a zone that fails gets a spare van, or is
    shaped anew with less to do, until it passes. If nothing helps, it is closed."""
    tries, tried = _TRIES_A_ZONE * np.count_nonzero(buses), count()
    while True:
        best = _Driven(problem, buses, fleet)
        if (one := next(_too_quick(problem, best.buses, best.equilibrium), None)) is None:
            return best
        area, buses, may_try = int(one.rows[0]), best.buses.copy(), next(tried) < tries
        if may_try and buses.sum() < fleet:
            buses[area] += 1
            continue
        buses[area], strain = 0, strain_of(problem, one, best.equilibrium)
        if may_try and (zone := eased(best, area, _EASING * strain)):
            problem = problem.offering(problem.candidates.plus([zone]))
            buses = np.append(buses, zone.buses)


def _too_quick(problem: Problem, buses: Ints, now: Equilibrium) -> Iterator[Allocation]:
    """Of the planned zones. Those that are kept stay as they are."""
    for area in served_doors(problem, buses):
        one = Allocation(problem.zone_arrays, np.array([area]), buses[[area]])
        tile = one.zones.tiles.row(area)[0]
        stated_min = now.delay_min[tile] + now.rides[tile, 1]
        if stated_min < (1 - MOST_TOO_QUICK) * drive(problem, one, now).trip_min:
            yield one
