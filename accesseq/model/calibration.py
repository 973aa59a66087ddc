"""How many people would ride: scaled to a real count, or as a range where there is none."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from accesseq.errors import InputError, counted, warn
from accesseq.model.equilibrium import UnsettledError, settle
from accesseq.model.needed import needed_buses, strain_of
from accesseq.model.problem import Problem
from accesseq.model.zones import Zone
from accesseq.settings import OBSERVED_TRANSIT_SHARE
from accesseq.support.arrays import Ints

# Of `demand=observed`: a young pilot has had a tenth, and the busiest services three times as much.
OBSERVED_RANGE = (0.1, 3.0)
_LEAST_SHARE = 1e-9
_HALVINGS = 13


def _with_share(problem: Problem, share: float) -> Problem:
    return problem.assuming(
        replace(problem.settings.demand, transit_share=share), problem.settings.drt
    )


def calibrated(problem: Problem, buses: Ints, zones: Mapping[int, Zone]) -> Problem:
    """With the share of trips at which the user's `zones` carry their `rides_per_h` in all.

    Rides were counted on today's service. So if some zones were kept in a plan, those that the plan
    added are left out.
    """
    from scipy.optimize import brentq

    areas = [area for area, zone in zones.items() if np.isfinite(zone.rides_per_h)]
    if not areas:
        return problem
    wanted, share = sum(zones[a].rides_per_h for a in areas), problem.settings.demand.transit_share
    served = problem.allocation(buses)
    if today := [area for area, zone in zones.items() if zone.was_kept]:
        served = served.part(np.flatnonzero(np.isin(served.rows, today + areas)))

    def rides(log_share: float, has_enough: bool) -> tuple[float, Ints]:
        """Those of the counted zones; and all zones' buses, theirs or enough for the standards."""
        city, own = _with_share(problem, min(np.exp(log_share), 1)), served.buses
        now = settle(city, served)
        if has_enough and (needed := needed_buses(city, served, now)) is not None:
            now, own = settle(city, served._replace(buses=needed)), needed
        return float(now.drt_trips_per_h[np.isin(now.zone, areas)].sum()), own

    @cache
    def excess(log_share: float) -> float:
        return rides(log_share, False)[0] / wanted - 1

    def enough_buses() -> str:
        """A sentence; empty if no number of buses would have so many riders."""
        low, high = np.log(_LEAST_SHARE), 0.0
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (middle, high) if rides(middle, True)[0] < wanted else (low, middle)
        carried, needed = rides(high, True)
        if carried < wanted:
            return ""
        count = counted(needed[np.isin(served.rows, areas)].sum(), "bus", "buses")
        return f" It would take {count} to carry them within the standards."

    low = high = np.log(min(share, OBSERVED_TRANSIT_SHARE))
    while excess(low) > 0 and low > np.log(_LEAST_SHARE):
        low, high = low - 1, low
    while excess(high) < 0 and high < 0:
        low, high = high, min(high + 1, 0)
    if excess(low) > 0:
        raise InputError(
            f"rides_per_h is {wanted:,.4g} in all, but the riders of routes.riders alone make "
            f"{wanted * (1 + excess(low)):,.4g}. Let rides_per_h include them."
        )
    if excess(high) < 0:
        advice = enough_buses() or (
            " Nor do the residents make so many trips. Give the rides of one hour, not of a day."
        )
        raise InputError(
            f"rides_per_h is {wanted:,.4g} in all, but at no demand do these buses carry that: the "
            f"nearest is {wanted * (1 + excess(high)):,.4g}.{advice}"
        )
    found = min(float(np.exp(brentq(excess, low, high, xtol=1e-4) if low < high else low)), 1)
    warn(
        f"Demand was scaled to the {wanted:,.4g} rides an hour of rides_per_h: "
        f"demand.transit_share is {found:.3g}, {found / OBSERVED_TRANSIT_SHARE:.2g} times that of "
        "demand=observed."
    )
    now = settle(scaled := _with_share(problem, found), served)
    if any(one.rows[0] in areas and strain_of(scaled, one, now) > 1 for one in served.each()):
        warn(f"The buses are too few for the {wanted:,.4g} counted rides an hour.{enough_buses()}")
    return scaled


def rides_range(problem: Problem, buses: Ints) -> tuple[float, float] | None:
    """The rides an hour over OBSERVED_RANGE. None for a demand far beyond it, as the paper's is."""
    if problem.settings.demand.is_far_above_observed or not (buses.any() or problem.kept):
        return None
    others = (_with_share(problem, OBSERVED_TRANSIT_SHARE * factor) for factor in OBSERVED_RANGE)
    try:
        low, high = (float(other.settle(buses).drt_trips_per_h.sum()) for other in others)
    except UnsettledError:
        warn("At another demand this plan reaches no equilibrium, so its rides have no range.")
        return None
    return low, high
