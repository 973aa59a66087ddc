"""Change the zones of a plan whose trips are much quicker by the formula than when driven."""

from itertools import count

import numpy as np

from accesseq.model.allocation import Allocation
from accesseq.model.door.driven import MOST_TOO_QUICK, drive
from accesseq.model.kinds import service_of
from accesseq.planning.incumbent import Incumbent
from accesseq.planning.planner import Plan
from accesseq.planning.reshape import eased, served_doors

_EASING = 0.9  # of its strain, each time that a zone is shaped anew
_TRIES_A_ZONE = 8


def held_to_driven(plan: Plan, fleet: int) -> Plan:
    """The formula errs most where vans are busy. So such a zone gets a spare van, or is shaped
    anew with less to do, until it passes. If nothing helps, it is closed."""
    best = Incumbent(plan.problem, plan.buses, fleet)
    tries = _TRIES_A_ZONE * len(served_doors(best))
    for tried in count():
        one = next((one for one in _zones(best) if _is_too_quick(best, one)), None)
        if one is None:
            break
        problem, area, buses = best.problem, int(one.rows[0]), best.buses.copy()
        if tried < tries and buses.sum() < fleet:
            buses[area] += 1
        else:
            strain = service_of(one.zones, area).strains(problem, one, best.equilibrium).item()
            buses[area] = 0
            if tried < tries and (zone := eased(best, area, _EASING * strain)):
                problem = problem.offering(problem.candidates.plus([zone]))
                buses = np.append(buses, zone.buses)
        best = Incumbent(problem, buses, fleet)
    return plan._replace(problem=best.problem, buses=best.buses, equilibrium=best.equilibrium)


def _zones(best: Incumbent) -> list[Allocation]:
    zones = best.problem.zone_arrays
    return [Allocation(zones, np.array([area]), best.buses[[area]]) for area in served_doors(best)]


def _is_too_quick(best: Incumbent, one: Allocation) -> bool:
    now, tile = best.equilibrium, one.zones.tiles.row(one.rows[0])[0]
    stated_min = now.delay_min[tile] + now.rides[tile, 1]
    return bool(stated_min < (1 - MOST_TOO_QUICK) * drive(best.problem, one, now).trip_min)
