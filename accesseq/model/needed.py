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
_PASSES, _ROUNDS = 2, 30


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
    """[S] the fewest found that keep the standards together; None if no number will do.

    A zone without riders, or one to which no standard applies, keeps those that it has.
    """
    # Zones bring one another riders, so each is tried again once the others have enough.
    for _ in range(_PASSES):
        buses = np.array([_fewest(city, one, now) for one in served.each()], np.int64)
        if not (found := _raised_to_standards(city, served._replace(buses=buses))):
            return None
        had, (served, now) = served.buses, found
        if np.array_equal(had, served.buses):
            break
    most = [service_of(one.zones, one.rows[0]).most_buses(city, one, now) for one in served.each()]
    is_too_frequent = (served.buses > np.concatenate(most)).any()
    return None if is_too_frequent else served.buses


def _raised_to_standards(
    city: PreparedCity, served: Allocation
) -> tuple[Allocation, Equilibrium] | None:
    """Settled together, with more buses for each zone that then has too few."""
    for _ in range(_ROUNDS):
        if (served.buses > _MOST_BUSES).any():
            return None
        try:
            now = settle(city, served)
        except UnsettledError:
            return None
        is_short = np.array([strain_of(city, one, now) > 1 for one in served.each()], bool)
        if not is_short.any():
            return served, now
        served = served._replace(buses=served.buses + is_short * (1 + served.buses // 50))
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
