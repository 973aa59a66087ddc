"""What every reader of counts is asked, what it returns, and the checks that they share."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from accesseq.errors import InputError, some
from accesseq.inputs.plane import WGS84, Bounds, Plane, parse_crs
from accesseq.inputs.recipe import Counts
from accesseq.inputs.tables import Table
from accesseq.inputs.text import column_key
from accesseq.support.arrays import Bools, Floats

COUNT_NAMES = {
    "population": (
        *("population", "pop", "residents", "inhabitants", "people", "persons", "total_population"),
        *("population_total", "total_pop", "pop_total", "tot_pop", "totpop", "tot_p", "pobtot"),
        *("poblacion", "población", "populacao", "população", "popolazione", "habitants", "ind"),
        *("einwohner", "bevölkerung", "inwoners", "t", "count", "total", "value", "obs_value", "z"),
    ),
    "opportunities": (
        *("opportunities", "jobs", "jobs_total", "total_jobs", "employment", "employees"),
        *("workplaces", "emplois", "empleos", "count", "weight", "value"),
    ),
}
_DATED_POPULATION = r"(pop|population|tot_p)_?(\d\d|\d{4})(_\w)?"
_IDENTIFIER = r"(.*_)?([fg]?id|geoid|objectid|code|index)|unnamed.*"


@dataclass(frozen=True)
class Request:
    path: Path
    counts: Counts
    role: str  # population or opportunities
    plane: Plane
    bounds_km: Bounds
    tile_km: float
    notes: list[str]

    @property
    def key(self) -> str:
        return f"city.{self.role}"

    def fault(self, problem: str) -> InputError:
        return InputError(f"{self.path}: {problem}")

    def note(self, remark: str) -> None:
        self.notes.append(f"{self.path.name}: {remark}")


@dataclass(frozen=True)
class Shapes:
    """The file's points and polygons near the city, in its plane."""

    geometry: NDArray[Any]
    value: Floats
    total: float | None  # in the whole file, where that is known
    middle: Floats | None  # longitude and latitude of the file's contents, for messages
    counted: bool = True  # False where each shape counts as one


def crs_of(request: Request, declared: object, xy: Floats) -> CRS:
    """The setting, else what the file declares, else degrees; checked against the coordinates."""
    crs = parse_crs(request.counts.crs or declared or WGS84, f"{request.key}.crs")
    beyond = (np.abs(xy[:, 0]) > 360) | (np.abs(xy[:, 1]) > 90.5)
    if crs.is_geographic and beyond.any():
        x, y = xy[np.argmax(beyond)]
        swapped = " Or x and y may be swapped." if np.abs(xy).max() <= 180 else ""
        raise request.fault(
            f"({x:.10g}, {y:.10g}) is not a longitude and latitude. If the coordinates are "
            f"projected, name their CRS, as in {request.key}.crs=EPSG:3035.{swapped}"
        )
    return crs


def count_values(request: Request, table: Table, taken: tuple[str, ...] = ()) -> Floats | None:
    """The count of each row, 0 where it is unknown; None if the table has no count."""
    column = _count_column(request, table, taken)
    if column is None:
        return None
    values = table.numbers(column, count=True, blanks=True)
    codes = [v for v in np.unique(values[values < 0]) if re.fullmatch(r"-(\d)\1*", f"{v:.12g}")]
    values[np.isin(values, codes) | (values == request.counts.nodata)] = np.nan
    if (values < 0).any():
        table.refuse(
            column,
            values < 0,
            f"but cannot be negative. If it means unknown, set {request.key}.nodata",
        )
    unknown = np.isnan(values)
    if unknown.all():
        raise request.fault(f"{column} has no known value in any row.")
    if unknown.any():
        request.note(
            f"{column} is unknown (blank or a negative code) in {unknown.sum():,} of "
            f"{len(values):,} rows, which were left out."
        )
    if "dens" in column and not request.counts.density:
        request.note(
            f"{column} is read as a count. If it is per km², set {request.key}.density=true."
        )
    return np.nan_to_num(values)


def _count_column(request: Request, table: Table, taken: tuple[str, ...]) -> str | None:
    if request.counts.column is not None:
        table.require([column_key(request.counts.column)])
        return column_key(request.counts.column)
    columns = [str(column) for column in table.cells if column not in taken]
    numeric = [c for c in columns if table.is_numeric(c) and not re.fullmatch(_IDENTIFIER, c)]
    names = COUNT_NAMES[request.role]
    vague = names[names.index("t" if request.role == "population" else "count") :]
    found = [name for name in names if name in columns and name not in vague]
    if request.role == "population":
        found = found or [column for column in numeric if re.fullmatch(_DATED_POPULATION, column)]
    found = found or [name for name in vague if name in numeric]
    found = found or [name for name in ("population", "residents") if name in numeric]
    if len(found) == 1 or (found and found[0] == request.role):
        return found[0]
    if found or (numeric and request.role == "population"):
        raise request.fault(
            f"it is not clear which column holds the {request.role}: {some(found or numeric, 12)}. "
            f"Name it with {request.key}.column."
        )
    hint = f" To weigh them by {some(numeric, 4)}, set {request.key}.column." if numeric else ""
    request.note(f"it has no count column, so each row counts as one.{hint}")
    return None


def near_city(request: Request, extent: Floats, crs: CRS) -> Bools:
    """Which of the boxes [N, 4] in `crs` touch the study area's bounds."""
    west, south, east, north = request.plane.bounds_in(request.bounds_km, crs)
    laps = (0, 360) if crs.is_geographic else (0,)  # some files count longitude from 0 to 360
    across = [(extent[:, 2] >= west + lap) & (extent[:, 0] <= east + lap) for lap in laps]
    return np.asarray(np.any(across, axis=0) & (extent[:, 3] >= south) & (extent[:, 1] <= north))


def in_plane(
    request: Request, geometry: NDArray[Any], value: Floats, crs: CRS, whole: Shapes
) -> Shapes:
    """`whole`, with these shapes projected, repaired, and their densities turned into counts."""
    projected = shapely.transform(geometry, lambda xy: request.plane.from_crs(xy, crs))
    broken = ~shapely.is_valid(projected)
    if broken.any():
        projected[broken] = shapely.make_valid(projected[broken], method="structure")
        request.note(f"repaired {broken.sum():,} invalid polygons.")
    if not request.counts.density:
        return replace(whole, geometry=projected, value=value)
    area_km2 = shapely.area(projected)
    if len(area_km2) and not area_km2.any():
        raise request.fault(f"points have no area for a density. Set {request.key}.cell_m.")
    return replace(whole, geometry=projected, value=value * area_km2, total=None)


def summarised(request: Request, value: Floats | None, xy: Floats, crs: CRS) -> Shapes:
    """What can be said of the whole file, with no shape yet."""
    centre_km = request.plane.from_crs(np.nanmedian(xy, axis=0)[None], crs)
    middle = request.plane.to_crs(centre_km)[0]
    total = float(len(xy) if value is None else value.sum())
    return Shapes(np.empty(0, object), np.empty(0), total, middle, counted=value is not None)
