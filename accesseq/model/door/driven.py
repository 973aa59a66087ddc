"""A settled door-to-door zone, with its vans driven for the very rides that it has."""

import numpy as np

from accesseq.model.allocation import Allocation
from accesseq.model.door.demand import direct_per_h, door_demand
from accesseq.model.door.dispatcher import Driven, dispatch
from accesseq.model.prepared import PreparedCity
from accesseq.model.service import MINUTES_ALLOWED
from accesseq.model.trips import CityArrays, Equilibrium, Site, links, site_of
from accesseq.support.arrays import Floats, Floats32
from accesseq.support.jit import kernel

MOST_TOO_QUICK = 0.15  # the share of a driven trip's time by which the formula may fall short
_REQUESTS, _REQUESTS_A_VAN = 8000, 40
_MOST_VANS = 1000  # of a larger fleet so many are driven, for their share of the rides


def drive(city: PreparedCity, one: Allocation, now: Equilibrium) -> Driven:
    """The seed is fixed, so a plan and its evaluation agree."""
    site, vans = site_of(one.zones, one.rows[0]), int(one.buses[0])
    if not (rides_per_h := now.rides[site.tiles[0], 0]):
        return Driven(np.nan, np.nan, np.nan)
    (per_h, drive_min), driven = _rides(city.arrays, now, site), min(vans, _MOST_VANS)
    return dispatch(
        drive_min,
        per_h * (rides_per_h * driven / vans / max(per_h.sum(), 1e-300)),
        vans=driven,
        seats=city.settings.drt.capacity,
        stop_min=city.arrays.stop_min,
        requests=max(_REQUESTS, _REQUESTS_A_VAN * driven),
    )


@kernel
def _rides(arrays: CityArrays, now: Equilibrium, site: Site) -> tuple[Floats, Floats32]:
    """[N + 1, N + 1] the rides an hour between a zone's places, and R. Tied trips count whole."""
    delay_min = now.delay_min[site.tiles[0]]
    span_min = (max(delay_min - MINUTES_ALLOWED / 2, 0.0), delay_min)
    demand = door_demand(arrays, now, links(arrays, now, site), span_min, np.int64(2))
    hub = len(demand.appeal)
    per_h = np.zeros((hub + 1, hub + 1))
    for a in range(hub):
        per_h[a, hub], per_h[hub, a] = demand.to_hub[a, 0], demand.from_hub[a, 0]
        for b in range(hub):
            per_h[a, b] = direct_per_h(demand, 0, a, b)
    return per_h, demand.drive_min
