"""A planning problem from what a user gives: a city, settings, and perhaps maps."""

from collections.abc import Sequence
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd

from accesseq.city import City
from accesseq.errors import SettingError, some, warn
from accesseq.inputs.allocation import match_allocation, read_allocation
from accesseq.inputs.catalogue import load_city
from accesseq.model.areas import window_zones
from accesseq.model.problem import Problem, prepare
from accesseq.model.windows import numbered
from accesseq.model.zones import Zone, Zones
from accesseq.settings import Settings
from accesseq.support.arrays import Ints
from accesseq.support.memory import require_memory
from accesseq.support.storage import PathLike


def as_city(city: City | PathLike) -> City:
    return city if isinstance(city, City) else load_city(city)


def problem_to_plan(
    city: City | PathLike,
    settings: Settings | None,
    objective: str,
    focus: str | None = None,
    keep: pd.DataFrame | PathLike | None = None,
) -> Problem:
    """Its candidates stay clear of the zones to `keep` and of `areas.forbid`."""
    given = None if keep is None else read_allocation(keep, "keep")
    city, settings = as_city(city), settings or Settings()
    require_memory(len(city.tiles), hubs=0)
    kept = [] if given is None else match_allocation(given, city, settings).zones
    areas = window_zones(city, settings)
    if kept or settings.areas.forbid:
        cells = areas.windows.cells()
        barred = [zone.cells for zone in kept]
        if settings.areas.forbid:
            barred.append(_forbidden(np.unique(cells.reshape(-1, 2), axis=0), city, settings))
            if not len(barred[-1]):
                warn(f"areas.forbid={settings.areas.forbid} covers no part of any candidate area.")
        clear = ~np.isin(numbered(cells), numbered(np.vstack(barred))).any(axis=1)
        if not clear.any():
            raise SettingError("keep and areas.forbid leave no candidate area to plan with.")
        areas = areas.rows(np.flatnonzero(clear))
    _warn_if_forbidden(kept, city, settings)
    return prepare(city, settings, objective, focus, Zones(areas), kept)


def problem_to_evaluate(
    city: City | PathLike, allocation: pd.DataFrame | PathLike, settings: Settings, objective: str
) -> tuple[Problem, Ints, dict[int, str]]:
    """Also the buses [A] that the allocation gives its candidates, and their names."""
    given, city = read_allocation(allocation), as_city(city)
    require_memory(len(city.tiles), hubs=0)
    areas, rows, zones = match_allocation(given, city, settings)
    _warn_if_forbidden(zones, city, settings)
    candidates = Zones(areas).plus(zone for row, zone in zip(rows, zones, strict=True) if row < 0)
    buses, names, drawn = np.zeros(len(candidates), np.int64), {}, count(len(areas))
    for row, zone in zip(rows, zones, strict=True):
        area = row if row >= 0 else next(drawn)
        buses[area], names[area] = zone.buses, zone.name
    return prepare(city, settings, objective, None, candidates), buses, names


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
