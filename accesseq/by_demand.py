"""A plan at half to three times its demand, and the buses that it would then need."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from accesseq.errors import warn
from accesseq.model.allocation import Allocation
from accesseq.model.equilibrium import UnsettledError, settle
from accesseq.model.measures import all_measures
from accesseq.model.needed import needed_buses
from accesseq.model.prepared import PreparedCity
from accesseq.model.trips import recount
from accesseq.result import driven_wait_min, mean_of_riders
from accesseq.result_tables import service_table

FACTORS = (0.5, 1.0, 2.0, 3.0)
_COLUMNS = [
    "factor", "after", "wait_min", "driven_wait_min", "riders_per_h", "load", "buses_needed",
    "buses_by_zone",
]  # fmt: skip


def demand_table(city: PreparedCity, served: Allocation) -> pd.DataFrame | None:
    """None without a zone, and for a demand far above that of real services, as the paper's is."""
    demand, drt, rows = city.settings.demand, city.settings.drt, []
    if demand.is_far_above_observed or not len(served.rows):
        return None
    for factor in FACTORS:
        other = city.assuming(replace(demand, transit_share=factor * demand.transit_share), drt)
        try:
            rows.append({"factor": factor} | _outcome(other, served))
        except UnsettledError:
            warn(f"At {factor:g} times the demand this plan reaches no equilibrium.")
            rows.append({"factor": factor})
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"buses_needed": "Int64"})


def _outcome(city: PreparedCity, served: Allocation) -> dict[str, Any]:
    now, objective = settle(city, served), city.objective
    recount(city.arrays, now)
    zones, needed = service_table(city, served, now), needed_buses(city, served, now)
    measures = all_measures(now.accessibility, objective.share, city.measure_settings)
    return {
        "after": measures[objective.name],
        "wait_min": mean_of_riders(zones, "wait_min"),
        "driven_wait_min": driven_wait_min(zones),
        "riders_per_h": zones["drt_trips_per_h"].sum(),
        "load": zones["load"].max(),
        "buses_needed": np.nan if needed is None else needed.sum(),
        "buses_by_zone": None if needed is None else needed.tolist(),
    }
