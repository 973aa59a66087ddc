"""A planning problem from what a user gives: a city, settings, and perhaps maps."""

from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from accesseq.city import City
from accesseq.errors import some, warn
from accesseq.inputs.allocation import match_allocation, read_allocation
from accesseq.inputs.catalogue import load_city
from accesseq.inputs.hub_names import with_idle_hubs
from accesseq.inputs.route_riders import counted_trips
from accesseq.inputs.tables import Table
from accesseq.model.calibration import calibrated
from accesseq.model.candidates import candidates_of
from accesseq.model.fixed_routes import changed
from accesseq.model.problem import Problem, prepare
from accesseq.model.windows import numbered, offered
from accesseq.model.zones import Zone, Zones
from accesseq.settings import FEEDER, Settings
from accesseq.support.arrays import Ints
from accesseq.support.memory import require_memory
from accesseq.support.storage import PathLike

if TYPE_CHECKING:
    from accesseq.inputs.gis import Features


def as_city(city: City | PathLike) -> City:
    return city if isinstance(city, City) else load_city(city)


def problem_to_plan(
    city: City | PathLike,
    settings: Settings | None,
    objective: str,
    focus: str | None = None,
    keep: pd.DataFrame | PathLike | None = None,
    factors: Mapping[str, float] | None = None,
    riders_per_h: Mapping[str, float] | None = None,
) -> Problem:
    """Its candidates stay clear of the zones to `keep` and of `areas.forbid`.

    `factors` change the frequencies of fixed routes, and `riders_per_h` lose their bus by that.
    """
    given = None if keep is None else read_allocation(keep, "keep")
    today, settings = as_city(city), settings or Settings()
    if given is not None:
        today = with_idle_hubs(today, given if isinstance(given, Table) else given.table)
    city = changed(today, factors or {})
    require_memory(len(city.tiles), hubs=0)
    kept = [] if given is None else match_allocation(given, city, settings).zones
    barred = [np.empty((0, 2), np.int64), *(zone.cells for zone in kept)]
    if settings.areas.forbid:
        barred.append(_forbidden(_cells_in_reach(city, settings), city, settings))
        if not len(barred[-1]):
            warn(f"areas.forbid={settings.areas.forbid} covers no part of any candidate area.")
    _warn_if_forbidden(kept, city, settings)
    candidates = candidates_of(city, settings, np.vstack(barred))
    problem = prepare(
        city, settings, objective, focus, candidates, kept, today if factors else None
    )
    if riders_per_h:
        problem = problem.with_counted(counted_trips(today, settings, riders_per_h))
    by_area = dict(enumerate(kept, start=len(candidates)))
    return calibrated(problem, np.zeros(len(candidates), np.int64), by_area)


def _cells_in_reach(city: City, settings: Settings) -> Ints:
    """[N, 2] all that a candidate could cover."""
    low, high = city.tile_cells.min(axis=0), city.tile_cells.max(axis=0) + 1
    if settings.areas.services == (FEEDER,):
        return np.unique(offered(city, settings.areas).cells().reshape(-1, 2), axis=0)
    margin = settings.areas.sizes[-1] // 2
    return (
        np.mgrid[low[0] - margin : high[0] + margin, low[1] - margin : high[1] + margin]
        .reshape(2, -1)
        .T
    )


def problem_to_evaluate(
    today: City,
    given: "Table | Features",
    settings: Settings,
    objective: str,
    fleet: int | None,
    factors: Mapping[str, float],
    riders_per_h: Mapping[str, float],
) -> tuple[Problem, Ints, dict[int, Zone]]:
    """Also the buses [A] that the allocation gives its candidates, and its zones by candidate."""
    today = with_idle_hubs(today, given if isinstance(given, Table) else given.table)
    city = changed(today, factors)
    require_memory(len(city.tiles), hubs=0)
    areas, rows, zones = match_allocation(given, city, settings, fleet)
    _warn_if_forbidden(zones, city, settings)
    candidates = Zones(areas).plus(zone for row, zone in zip(rows, zones, strict=True) if row < 0)
    buses, drawn = np.zeros(len(candidates), np.int64), count(len(areas))
    by_area = {row if row >= 0 else next(drawn): z for row, z in zip(rows, zones, strict=True)}
    buses[list(by_area)] = [zone.buses for zone in by_area.values()]
    problem = prepare(city, settings, objective, None, candidates, (), today if factors else None)
    if riders_per_h:
        problem = problem.with_counted(counted_trips(today, settings, riders_per_h))
    return calibrated(problem, buses, by_area), buses, by_area


def _forbidden(cells: Ints, city: City, settings: Settings) -> Ints:
    from accesseq.inputs.polygons import forbidden_cells  # slow to import

    return forbidden_cells(Path(str(settings.areas.forbid)).expanduser(), city, cells)


def _warn_if_forbidden(zones: Sequence[Zone], city: City, settings: Settings) -> None:
    if not (zones and settings.areas.forbid):
        return
    barred = numbered(_forbidden(np.vstack([zone.cells for zone in zones]), city, settings))
    names = [
        zone.name or f"number {number}"
        for number, zone in enumerate(zones, start=1)
        if np.isin(numbered(zone.cells), barred).any()
    ]
    if names:
        warn(
            f"Of the given zones, {some(names)} lie partly in areas.forbid. They stay as they are."
        )
