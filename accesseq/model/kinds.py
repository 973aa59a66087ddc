"""The one place that chooses between the kinds of service."""

from collections.abc import Iterator

from accesseq.model.allocation import Allocation
from accesseq.model.door.service import DoorToDoor
from accesseq.model.feeder.service import Feeder
from accesseq.model.service import Service
from accesseq.model.trips import ZoneArrays
from accesseq.settings import DOOR, FEEDER, SERVICES
from accesseq.support.arrays import Ints

KINDS: dict[str, Service] = {FEEDER: Feeder(), DOOR: DoorToDoor()}


def service_of(zones: ZoneArrays, row: int) -> Service:
    return KINDS[SERVICES[zones.service[row]]]


def by_service(allocation: Allocation) -> Iterator[tuple[Service, Ints, Allocation]]:
    """Each kind that it has, with the positions of those zones in it, and the zones themselves."""
    codes = allocation.zones.service[allocation.rows]
    for code in sorted(set(codes.tolist())):
        own = (codes == code).nonzero()[0]
        yield KINDS[SERVICES[code]], own, allocation.part(own)
