"""The lower level: the times at which all zones and their riders agree (Algorithm 2)."""

from accesseq.errors import AccesseqError
from accesseq.model.allocation import Allocation
from accesseq.model.kinds import by_service
from accesseq.model.prepared import PreparedCity
from accesseq.model.trips import Equilibrium, copied

SETTLED_MIN = 0.01
_MAX_SWEEPS = 400


class UnsettledError(AccesseqError):
    """The sweeps over the served zones reached no fixed point."""


def settle(city: PreparedCity, allocation: Allocation) -> Equilibrium:
    """The equilibrium of zones that share no cell. Neither argument is changed.

    It starts from no service and takes the zones in an order of its own, so history cannot matter.
    """
    equilibrium, kinds = copied(city.no_drt), by_service(allocation.in_order())
    sweeps = [service.sweeps(city, served, equilibrium) for service, _, served in kinds]
    for _ in range(_MAX_SWEEPS):
        if max(map(next, sweeps), default=0.0) < SETTLED_MIN:
            return equilibrium
    raise UnsettledError(
        f"This allocation reached no equilibrium in {_MAX_SWEEPS} sweeps. "
        "One bus more or fewer usually does."
    )
