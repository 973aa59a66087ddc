"""Which cells of the lattice make the city, and which around it are destinations only."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from accesseq.city import MAX_TILES
from accesseq.errors import InputError, SettingError
from accesseq.inputs.gis import read_features
from accesseq.inputs.gtfs.network import Network
from accesseq.inputs.plane import Bounds, Plane, great_circle_km
from accesseq.inputs.polygons import polygons_km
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
    dropped_hub: NDArray[Any]  # [cells] the name of the one that put a cell outside, or ""

    @classmethod
    def of(
        cls, network: Network, recipe: Files, notes: list[str], extent: Any = None
    ) -> "StudyArea":
        """`extent` is a shape that limits a place without stops."""
        plane, hubs_km, dropped = network.plane, network.centres_km, network.dropped_hubs
        tile_km, reach_km = recipe.tile_km, recipe.reach_km
        buffer_km = recipe.buffer_km
        if buffer_km is None:
            buffer_km = _USUAL_BUFFER_KM if recipe.boundary else 0.0
        limits = [] if reach_km is None else [(shapely.multipoints(hubs_km), float(reach_km))]
        limits += [] if extent is None else [(extent, 0.0)]
        if paths := paths_of(recipe.boundary):
            limits.append(
                (shapely.union_all([_boundary(path, plane, hubs_km, notes) for path in paths]), 0.0)
            )
        cells = _cells_near(*limits[0], buffer_km, tile_km)
        centres = shapely.points((cells + 0.5) * tile_km)
        beyond_km = np.max([_distance_km(centres, shape) - km for shape, km in limits], axis=0)
        kept = beyond_km <= buffer_km
        if not (beyond_km <= 0).any():
            if not paths:
                key = "city.clip.km" if reach_km is None else f"city.radius_km={reach_km:g}"
                raise SettingError(f"{key} holds no tile centre. Raise it.")
            raise no_tile_within(recipe, plane, hubs_km)
        if kept.sum() > MAX_TILES:
            raise _too_many(tile_km)
        cells, inside = cells[kept], beyond_km[kept] <= 0
        # Their residents have a station of their own, which the model would not know of.
        nearer, row = _nearer_to_dropped((cells + 0.5) * tile_km, hubs_km, dropped)
        names = np.append(dropped["name"], "")[np.where(nearer & inside, row, -1)]
        return cls(plane, hubs_km, tile_km, cells, inside & ~nearer, names)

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
    shape = _boundary(path, plane, hubs_km, [])
    middles = np.vstack([shapely.get_coordinates(shape.centroid), np.median(hubs_km, axis=0)])
    near = "" if recipe.reach_km is None else f" within {recipe.reach_km:g} km of a hub"
    return InputError(
        f"city.boundary: {path} holds no centre of an inhabited tile{near}. It covers "
        f"{shape.area:,.2f} km², {great_circle_km(*plane.to_crs(middles)):,.0f} km from the middle "
        "of the stops. Check the file, its CRS and city.tile_km."
    )


def _boundary(path: Path, plane: Plane, hubs_km: Floats, notes: list[str]) -> Any:
    features = read_features(path, "city.boundary")
    shapes = polygons_km(features, plane, hubs_km, f"city.boundary: {path}")
    inner, outer = shapely.STRtree(shapes).query(shapes, "intersects")
    areas = shapely.area(shapes)
    inner, outer = (rows[areas[inner] < 0.95 * areas[outer]] for rows in (inner, outer))
    shared = shapely.area(shapely.intersection(shapes[inner], shapes[outer])) / areas[inner]
    for rows in list(zip(inner[shared > 0.5], outer[shared > 0.5], strict=True))[:1]:
        names = features.table.text("name") if "name" in features.table else None
        small, large = (
            f"{f'polygon {row + 1}' if names is None else names.iloc[row]} ({areas[row]:,.1f} km²)"
            for row in rows
        )
        notes.append(
            f"{path.name}: one polygon lies within another, {small} in {large}. The study area is "
            "the larger. If you meant the smaller, save it alone as city.boundary."
        )
    return shapely.union_all(shapes)


def _nearer_to_dropped(
    centres_km: Floats, hubs_km: Floats, dropped: pd.DataFrame
) -> tuple[Bools, Ints]:
    """Which cells lie nearer to a hub that city.clip dropped than to a kept one, and to which."""
    if dropped.empty:
        return np.zeros(len(centres_km), bool), np.zeros(len(centres_km), np.int64)
    km, row = KDTree(dropped[["x_km", "y_km"]].to_numpy()).query(centres_km)
    return np.asarray(km < KDTree(hubs_km).query(centres_km)[0]), np.asarray(row)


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
