"""How many buses the zones of an allocation would need to keep the standards."""

import numpy as np

from accesseq.model.allocation import Allocation
from accesseq.model.equilibrium import UnsettledError, settle
from accesseq.model.kinds import service_of
from accesseq.model.prepared import PreparedCity
from accesseq.model.standards import next_count
from accesseq.model.trips import Equilibrium, copied
from accesseq.support.arrays import Ints

_MOST_BUSES = 10_000  # in one zone
_ROUNDS = 30


def solved_alone(city: PreparedCity, one: Allocation, now: Equilibrium) -> Equilibrium:
    """A copy in which one zone is solved again, with all else as it is."""
    next(service_of(one.zones, one.rows[0]).sweeps(city, one, trial := copied(now)))
    return trial


def strain_of(city: PreparedCity, one: Allocation, now: Equilibrium) -> float:
    """Above 1 its buses are too few; NaN if nobody rides."""
    tiles = one.zones.tiles.row(one.rows[0])
    if not now.drt_trips_per_h[tiles[tiles >= 0]].any():
        return np.nan
    return float(service_of(one.zones, one.rows[0]).strains(city, one, now).item())


def needed_buses(city: PreparedCity, served: Allocation, now: Equilibrium) -> Ints | None:
    """[S] the fewest, found zone by zone and then settled together; None if no number will do.

    A zone without riders, or one to which no standard applies, keeps those that it has.
    """
    buses = np.array([_fewest(city, one, now) for one in served.each()], np.int64)
    for _ in range(_ROUNDS):
        if (buses > _MOST_BUSES).any():
            return None
        trial = served._replace(buses=buses)
        try:
            now = settle(city, trial)
        except UnsettledError:
            return None
        short = np.array([strain_of(city, one, now) > 1 for one in trial.each()], bool)
        if not short.any():  # but they may be closer together than the least headway
            most = [service_of(o.zones, o.rows[0]).most_buses(city, o, now) for o in trial.each()]
            return buses if (buses <= np.concatenate(most)).all() else None
        buses = buses + short * (1 + buses // 50)
    return None


def _fewest(city: PreparedCity, one: Allocation, now: Equilibrium) -> int:
    had, strain = int(one.buses[0]), strain_of(city, one, now)
    if not strain > 0:
        return had
    too_few, enough = (had, _MOST_BUSES + 1) if strain > 1 else (0, had)
    while too_few < (buses := next_count(too_few, enough, _MOST_BUSES)) < enough:
        trial = one._replace(buses=np.array([buses]))
        keeps = strain_of(city, trial, solved_alone(city, trial, now)) <= 1
        too_few, enough = (too_few, buses) if keeps else (buses, enough)
    return enough
