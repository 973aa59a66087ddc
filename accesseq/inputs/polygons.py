"""Polygons from a GIS file, in a city's kilometres."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from accesseq.city import City
from accesseq.errors import InputError, counted, some, warn
from accesseq.inputs.gis import Features, read_features
from accesseq.inputs.plane import WGS84, Plane, parse_crs
from accesseq.support.arrays import Floats, Ints

_NUDGE = np.array([2e-4, 3e-4])  # so a centre on the line between two zones falls to just one
_MOST_CELLS = 4_000_000
_SLIVER = 1e-3  # of a cell: less is the rounding of coordinates, and no overlap


def polygons_km(
    features: Features, plane: Plane | None, near_km: Floats, where: str
) -> NDArray[Any]:
    """Each feature's polygons as one valid shape, which is empty if it has none.

    `near_km` [N, 2] are places of the city. Without a plane, the coordinates are taken to
    be the city's kilometres already.
    """
    parts, row = _parts(features, where)
    is_polygon = shapely.get_dimensions(parts) == 2
    if not is_polygon.any():
        raise InputError(f"{where} holds no polygon.")
    if len(lines := np.setdiff1d(row[shapely.get_dimensions(parts) == 1], row[is_polygon])):
        warn(
            f"{where}: passed over {counted(len(lines), 'open line')} "
            f"({_called(features, lines)}). A line is an outline only if it ends where it began."
        )
    parts, row = _in_km(parts[is_polygon], features, plane, near_km, where), row[is_polygon]
    shapes = np.full(len(features.geometry), shapely.Polygon())
    for number, own in zip(
        np.unique(row), np.split(parts, np.flatnonzero(np.diff(row)) + 1), strict=True
    ):
        shapes[number] = shapely.union_all(own)
    return shapes


def _parts(features: Features, where: str) -> tuple[NDArray[Any], Ints]:
    """Single shapes, and the feature of each. A closed line stands for the land within it."""
    parts, row = shapely.get_parts(features.geometry, return_index=True)
    parts, inner = shapely.get_parts(parts, return_index=True)
    parts, row = parts[~shapely.is_empty(parts)], row[inner][~shapely.is_empty(parts)]
    is_closed = shapely.is_closed(parts) & (shapely.get_num_points(parts) > 3)
    is_closed &= ~np.isin(row, row[shapely.get_dimensions(parts) == 2])
    if is_closed.any():
        parts[is_closed] = [shapely.Polygon(line.coords) for line in parts[is_closed]]
        warn(
            f"{where}: a closed line was read as the land within it "
            f"({_called(features, row[is_closed])})."
        )
    return parts, row


def _called(features: Features, rows: Ints) -> str:
    table = features.table
    names = table.text("name").to_numpy() if "name" in table else [""] * len(features.geometry)
    return some((names[row] or f"feature {table.cells.index[row]}" for row in np.unique(rows)), 4)


def _in_km(
    parts: NDArray[Any], features: Features, plane: Plane | None, near_km: Floats, where: str
) -> NDArray[Any]:
    if plane:
        crs = parse_crs(features.crs or WGS84, where)
        if crs.is_geographic:
            _check_axis_order(parts, plane.to_crs(np.median(near_km, axis=0)[None])[0], where)
        if crs.is_geographic and np.abs(shapely.total_bounds(parts)[1::2]).max() > 90:
            raise InputError(
                f"{where} is not in degrees of longitude and latitude, and names no other CRS. "
                "Save it with its CRS."
            )
        parts = shapely.transform(parts, lambda xy: plane.from_crs(xy, crs))
        if not np.isfinite(shapely.get_coordinates(parts)).all():
            raise InputError(f"{where} holds no tile; it lies far from the stops.")
    return np.asarray(shapely.make_valid(parts, method="structure"))


def _check_axis_order(parts: NDArray[Any], city_lon_lat: Floats, where: str) -> None:
    bounds = shapely.bounds(parts)
    as_given, swapped = (
        np.abs(point - point.clip(bounds[:, :2], bounds[:, 2:])).max(axis=1).min()
        for point in (city_lon_lat, city_lon_lat[::-1])
    )
    if swapped < 0.5 < as_given < 360 - 0.5:  # degrees from the city to the nearest polygon
        raise InputError(
            f"{where}: longitude and latitude seem to be swapped. Save it with the longitude first."
        )


def plane_of(city: City) -> Plane | None:
    return Plane(str(city.crs)) if city.crs else None


def cells_within(shape: Any, city: City) -> Ints:
    """[K, 2] the cells whose centres the shape holds, as in `City.tile_cells`."""
    origin_km, steps = city.tile_xy_km.min(axis=0), city.tile_km
    low, high = np.floor((np.reshape(shape.bounds, (2, 2)) - origin_km) / steps).astype(np.int64)
    if np.prod(high - low + 2) > _MOST_CELLS:
        return np.empty((0, 2), np.int64)
    cells = np.mgrid[low[0] : high[0] + 2, low[1] : high[1] + 2].reshape(2, -1).T
    return np.asarray(cells[shapely.contains_xy(shape, origin_km + (cells + _NUDGE) * steps)])


def outline_of(cells: Ints, city: City, cut_corners: bool) -> str:
    """As well-known text: a polygon that holds the centres of just these `cells` [K, 2]."""
    origin_km = city.tile_xy_km.min(axis=0)
    steps = shapely.union_all(shapely.box(*(cells - 0.5).T, *(cells + 0.5).T))
    options = [shapely.simplify(steps, 0)]
    if cut_corners and steps.geom_type == "Polygon":
        rings = map(shapely.get_coordinates, shapely.get_rings(shapely.segmentize(steps, 1.01)))
        shell, *holes = ((ring[1:] + ring[:-1]) / 2 for ring in rings)
        smooth = shapely.Polygon(shell, holes)
        options = [*shapely.simplify(smooth, [0.4, 0.25, 0]), *options]
    for option in options:
        shape = shapely.transform(option, lambda xy: origin_km + xy * city.tile_km)
        # With a margin, since coordinates are rounded on their way through other programs.
        held = (cells_within(shape.buffer(side * 0.03 * city.tile_km), city) for side in (-1, 1))
        if shape.is_valid and all(np.array_equal(own, np.unique(cells, axis=0)) for own in held):
            break
    return str(shapely.to_wkt(shape, 6))


def forbidden_cells(path: Path, city: City, cells: Ints) -> Ints:
    """Those of `cells` [N, 2] of which the map of `areas.forbid` covers or touches any part."""
    features, where = read_features(path, "areas.forbid"), f"areas.forbid: {path}"
    parts, row = _parts(features, where)
    is_flat = shapely.get_dimensions(parts) < 2
    if is_flat.all():
        raise InputError(f"{where} holds no polygon.")
    if len(lacking := np.setdiff1d(np.arange(len(features.geometry)), row)):
        warn(f"{where}: a feature without a shape closes nothing ({_called(features, lacking)}).")
    if is_flat.any():
        warn(
            f"{where}: a point or an open line is not a polygon, so it closes just the tiles that "
            f"it touches ({_called(features, row[is_flat])})."
        )
    parts, side_km = _in_km(parts, features, plane_of(city), city.tile_xy_km, where), city.tile_km
    centres_km = city.tile_xy_km.min(axis=0) + cells * side_km
    boxes = shapely.box(*(centres_km - side_km / 2).T, *(centres_km + side_km / 2).T)
    part, cell = shapely.STRtree(boxes).query(parts, "intersects")
    covered_km2 = shapely.area(shapely.intersection(parts[part], boxes[cell]))
    # A small site, such as a school's grounds, is no sliver of the map.
    least_km2 = np.minimum(_SLIVER * side_km**2, 0.1 * shapely.area(parts)[part])
    return np.asarray(cells[np.unique(cell[covered_km2 >= least_km2])])
