"""Which cells of the lattice make the city, and which around it are destinations only."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from accesseq.city import MAX_TILES
from accesseq.errors import InputError, SettingError
from accesseq.inputs.gis import read_features
from accesseq.inputs.plane import WGS84, Bounds, Plane, great_circle_km, parse_crs
from accesseq.inputs.recipe import Files, paths_of
from accesseq.support.arrays import Bools, Floats, Ints

_USUAL_BUFFER_KM = 5.0


@dataclass(frozen=True)
class StudyArea:
    """Cells go by their centres. The lattice starts at the plane's own origin."""

    plane: Plane
    hubs_km: Floats  # [hubs, 2]
    tile_km: float
    cells: Ints  # [cells, 2] ordered by x, then y
    inside: Bools  # [cells]

    @classmethod
    def of(cls, plane: Plane, hubs_km: Floats, recipe: Files) -> "StudyArea":
        tile_km, reach_km = recipe.tile_km, recipe.reach_km
        buffer_km = recipe.buffer_km
        if buffer_km is None:
            buffer_km = _USUAL_BUFFER_KM if recipe.boundary else 0.0
        limits = [] if reach_km is None else [(shapely.multipoints(hubs_km), float(reach_km))]
        if paths := paths_of(recipe.boundary):
            limits.append((shapely.union_all([_boundary(path, plane) for path in paths]), 0.0))
        cells = _cells_near(*limits[0], buffer_km, tile_km)
        centres = shapely.points((cells + 0.5) * tile_km)
        beyond_km = np.max([_distance_km(centres, shape) - km for shape, km in limits], axis=0)
        kept = beyond_km <= buffer_km
        if not (beyond_km <= 0).any():
            if not paths:
                raise SettingError(f"city.radius_km={reach_km:g} holds no tile centre. Raise it.")
            raise no_tile_within(recipe, plane, hubs_km)
        if kept.sum() > MAX_TILES:
            raise _too_many(tile_km)
        return cls(plane, hubs_km, tile_km, cells[kept], beyond_km[kept] <= 0)

    @property
    def centres_km(self) -> Floats:
        return ((self.cells + 0.5) * self.tile_km).round(6).astype(np.float64)

    @property
    def bounds_km(self) -> Bounds:
        west, south = (self.cells.min(axis=0) - 1) * self.tile_km
        east, north = (self.cells.max(axis=0) + 2) * self.tile_km
        return west, south, east, north


def no_tile_within(recipe: Files, plane: Plane, hubs_km: Floats) -> InputError:
    path = paths_of(recipe.boundary)[0]
    shape = _boundary(path, plane)
    middles = np.vstack([shapely.get_coordinates(shape.centroid), np.median(hubs_km, axis=0)])
    near = "" if recipe.reach_km is None else f" within {recipe.reach_km:g} km of a hub"
    return InputError(
        f"city.boundary: {path} holds no centre of an inhabited tile{near}. It covers "
        f"{shape.area:,.2f} km², {great_circle_km(*plane.to_crs(middles)):,.0f} km from the middle "
        "of the stops. Check the file, its CRS and city.tile_km."
    )


def _boundary(path: Path, plane: Plane) -> Any:
    features = read_features(path, "city.boundary")
    crs = parse_crs(features.crs or WGS84, path)
    parts = shapely.get_parts(shapely.get_parts(features.geometry))
    parts = parts[(shapely.get_dimensions(parts) == 2) & ~shapely.is_empty(parts)]
    if not len(parts):
        raise InputError(f"city.boundary: {path} holds no polygon.")
    if crs.is_geographic and np.abs(shapely.total_bounds(parts)[1::2]).max() > 90:
        raise InputError(
            f"city.boundary: {path} is not in degrees of longitude and latitude, and names "
            f"no other "
            "CRS. Save it with its CRS."
        )
    projected = shapely.transform(parts, lambda xy: plane.from_crs(xy, crs))
    if not np.isfinite(shapely.get_coordinates(projected)).all():
        raise InputError(f"city.boundary: {path} holds no tile; it lies far from the stops.")
    return shapely.union_all(shapely.make_valid(projected, method="structure"))


def _cells_near(shape: Any, km: float, buffer_km: float, tile_km: float) -> Ints:
    """[cells, 2] sorted; all that lie within reach of the shape, and some more."""
    reach_km = 1.01 * (km + buffer_km) + tile_km
    blobs = shapely.get_parts(shapely.union_all(shapely.buffer(shapely.get_parts(shape), reach_km)))
    if shapely.area(blobs).sum() > 2 * MAX_TILES * tile_km**2:
        raise _too_many(tile_km)
    found = [np.empty((0, 2), np.int64)]
    for blob in blobs:
        west, south, east, north = np.floor(np.array(blob.bounds) / tile_km).astype(np.int64)
        cells = np.mgrid[west : east + 1, south : north + 1].reshape(2, -1).T
        found.append(cells[shapely.contains_xy(blob, (cells + 0.5) * tile_km)])
    return np.unique(np.vstack(found), axis=0)


def _distance_km(points: Any, shape: Any) -> Floats:
    tree = shapely.STRtree(shapely.get_parts(shape))
    return np.asarray(tree.query_nearest(points, return_distance=True, all_matches=False)[1])


def _too_many(tile_km: float) -> SettingError:
    return SettingError(
        f"With city.tile_km={tile_km:g} the study area has more than {MAX_TILES:,} tiles, the "
        "limit. Use larger tiles, a smaller city.radius_km or city.boundary, or city.clip."
    )
