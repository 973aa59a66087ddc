"""What every reader of counts is asked, what it returns, and the checks that they share."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from accesseq.errors import InputError
from accesseq.inputs.plane import WGS84, Bounds, Plane, parse_crs
from accesseq.inputs.recipe import Counts
from accesseq.support.arrays import Bools, Floats

LAPS = (0, 360, -360)  # some files count longitude from 0 to 360, or on past 180


@dataclass(frozen=True)
class Request:
    path: Path
    counts: Counts
    role: str  # population, opportunities, groups.NAME or destinations.NAME
    plane: Plane
    bounds_km: Bounds
    tile_km: float
    notes: list[str]
    shares_file: bool = False  # it is read from the population's file, with the same keys

    @property
    def key(self) -> str:
        return f"city.{self.role}"

    @property
    def is_destination(self) -> bool:
        return self.role.startswith("destinations.")

    def fault(self, problem: str) -> InputError:
        return InputError(f"{self.path}: {problem}")

    def note(self, remark: str) -> None:
        self.notes.append(f"{self.path.name}: {remark}")

    def ignore(self, kind: str, *keys: str) -> None:
        """Warn of each of these keys that is set, since it cannot apply to this kind of file."""
        for key in (key for key in keys if getattr(self.counts, key, None) is not None):
            if not self.shares_file:
                self.note(f"{self.key}.{key} does not apply to {kind}, and was ignored.")


@dataclass(frozen=True)
class Shapes:
    """The file's points and polygons near the city, in its plane."""

    geometry: NDArray[Any]
    value: Floats
    total: float | None  # in the whole file, where that is known
    middle: Floats | None  # longitude and latitude of the file's contents, for messages
    counted: bool = True  # False where each shape counts as one
    unplaced: float = 0.0  # of the total, in rows that have no place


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


def near_city(request: Request, extent: Floats, crs: CRS) -> Bools:
    """Which of the boxes [N, 4] in `crs` touch the study area's bounds."""
    west, south, east, north = request.plane.bounds_in(request.bounds_km, crs)
    laps = LAPS if crs.is_geographic else (0,)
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
