"""Counts in rows, of a table or a GIS file: points, polygons, or the cells of a grid."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from accesseq.errors import some
from accesseq.inputs.counts import shapes
from accesseq.inputs.counts.closed import open_rows
from accesseq.inputs.counts.places import pairs_in, placed
from accesseq.inputs.counts.repeats import (
    check_not_within,
    check_repeats,
    chosen_rows,
    note_repeated_places,
    parts_counted_once,
)
from accesseq.inputs.counts.shapes import Request, Shapes
from accesseq.inputs.counts.values import COUNT_NAMES, count_values
from accesseq.inputs.gis import Features, read_features
from accesseq.inputs.plane import parse_crs
from accesseq.inputs.tables import Table, read_table
from accesseq.inputs.text import column_key
from accesseq.support.arrays import Floats

_DEGREES = [(x, y) for x in ("lon", "lng", "long", "longitude") for y in ("lat", "latitude")]
_DEGREES += [("longitud", "latitud"), ("intptlon", "intptlat"), ("centroid_lon", "centroid_lat")]
_DEGREES += [("blklondd", "blklatdd")]  # of the US jobs files, LODES
_PLAIN = [("x", "y"), ("easting", "northing"), ("east", "north"), ("x_coord", "y_coord")]
_PLAIN += [
    ("xcoord", "ycoord"),
    ("point_x", "point_y"),
    ("centroid_x", "centroid_y"),
    ("x_m", "y_m"),
]
_PLAIN += [(f"x_mp_{size}", f"y_mp_{size}") for size in ("100m", "1km")]
_PLACED = ("grd_id", "wkt", "geometry", "geom", "the_geom", "geo_point_2d", "coordinates")
_SIZES = ("cell_m", "cell_size", "cellsize", "size_m", "grid_size", "resolution", "resolution_m")
_MOST_UNPLACED = 0.25


def read_points(request: Request) -> Shapes:
    counts = request.counts
    named = [column_key(name) for name in (counts.x, counts.y, counts.column) if name is not None]
    usual = [name for pair in _DEGREES + _PLAIN for name in pair]
    headers = [*named, *usual, *_PLACED, *COUNT_NAMES.get(request.role, ())]
    table = read_table(request.path, headers, counts.layer, request.key)
    request.notes.extend(table.notes * (not request.shares_file))
    if table.cells.empty:
        raise request.fault("it has no rows.")

    columns = _coordinate_columns(request, table)
    given = counts.x is not None or counts.y is not None or counts.sheet_cells
    near_city = partial(shapes.near_city, request)
    found = None if given else placed(table, bool(columns), near_city)
    if found := found or (None if columns else pairs_in(table, near_city)):
        features = Features(found.geometry, table, found.crs)
        return from_features(request, features, (found.column, *columns), found.is_grid)
    if not columns:
        raise request.fault(
            f"no columns of coordinates, cell codes or geometry among {some(table.cells, 12)}. "
            f"Name them with {request.key}.x and {request.key}.y. If it has only the codes of "
            "areas, join it to a map of those areas first."
        )
    xy = np.column_stack([table.numbers(column, blanks=True) for column in columns])
    if counts.sheet_cells:
        xy = (_sheet(request) * counts.sheet_cells + xy + 0.5) * (counts.cell_m or 0)
    geometry = np.where(np.isnan(xy).any(axis=1), np.array(None), shapely.points(xy))
    sized = next((name for name in _SIZES if name in table and table.is_numeric(name)), None)
    if sized is None or counts.cell_m is not None:
        return from_features(request, Features(geometry, table, None), columns)
    request.note(f"its rows were read as cells, with {sized} as their side in metres.")
    crs = shapes.crs_of(request, None, xy)
    side_m = table.numbers(sized, count=True)[:, None]
    if not crs.is_geographic:
        xy = _centres(request, xy, side_m / crs.axis_info[0].unit_conversion_factor, crs)
    cells = _squares(xy, side_m, crs)
    return from_features(request, Features(cells, table, None), (*columns, sized), True)


def read_vectors(request: Request) -> Shapes:
    features = read_features(request.path, request.key, request.counts.layer)
    request.ignore("a GIS file", "x", "y", "sheet_cells", *["layer"] * (not features.has_layers))
    return from_features(request, features, ())


def from_features(
    request: Request, features: Features, taken: tuple[str, ...], is_grid: bool = False
) -> Shapes:
    """`taken` are the columns that say where the rows lie."""
    table, rows = chosen_rows(request, features.table)
    is_open = open_rows(request, table)
    table, geometry = replace(table, cells=table.cells[is_open]), features.geometry[rows][is_open]
    has_place = np.isfinite(shapely.bounds(geometry)).all(axis=1)  # not missing, empty or NaN
    if not has_place.any():
        raise request.fault("it has no shapes.")
    value, column = count_values(request, table, taken)
    weight = np.ones(len(geometry)) if value is None else value
    unplaced = float(weight[~has_place].sum())
    if not has_place.all():
        problem = (
            f"{(~has_place).sum():,} of {len(geometry):,} rows have no place (the first is row "
            f"{table.cells.index[int(np.argmin(has_place))]}), and count {unplaced:,.0f}."
        )
        if taken and (~has_place).sum() > max(2, _MOST_UNPLACED * len(geometry)):
            raise request.fault(f"{problem} That is too many to leave out; check {some(taken)}.")
        request.note(f"{problem} They were left out.")
    geometry, weight = geometry[has_place], weight[has_place]
    value, extent = None if value is None else weight, shapely.bounds(geometry)
    centres = (extent[:, :2] + extent[:, 2:]) / 2
    crs = shapes.crs_of(request, features.crs, centres)
    are_points = (extent[:, :2] == extent[:, 2:]).all()
    key = np.column_stack([extent, shapely.area(geometry)])
    place = pd.MultiIndex.from_arrays(list(key.T)).factorize()[0].astype(np.int64)
    kept = replace(table, cells=table.cells[has_place].drop(columns=list(taken)))
    # Densities and rates may repeat or overlap without counting anyone twice.
    counts = request.counts
    is_rate = counts.density or (
        getattr(counts, "whole", None) and not getattr(counts, "base", None)
    )
    adds_up = column and not (is_rate or is_grid or are_points)
    if column:
        are_zones = not are_points or bool(counts.cell_m)
        check_repeats(request, kept, place, weight, column, are_zones)
    else:
        note_repeated_places(request, kept, place)
    # Two shops of one chain may well have the same number of jobs.
    are_centres = are_points and not counts.cell_m and request.role != "opportunities"
    if adds_up or (column and are_centres and not is_rate):
        value = weight = parts_counted_once(request, kept, place, weight, shapely.area(geometry))
    if are_points:
        found = points_or_cells(request, centres, value, crs)
    else:
        request.ignore("polygons and cell codes", "cell_m", *["corner"] * (not is_grid))
        near = shapes.near_city(request, extent, crs)
        if is_grid:
            _check_not_nested(request, geometry[near], extent[near, 2] - extent[near, 0])
        whole = shapes.summarised(request, value, centres, crs)
        found = shapes.in_plane(request, geometry[near], weight[near], crs, whole)
        if adds_up:
            check_not_within(request, found.geometry, found.value)
    total = None if found.total is None else found.total + unplaced
    return replace(found, total=total, unplaced=unplaced * (total is not None))


def _check_not_nested(request: Request, cells: NDArray[Any], sides: Floats) -> None:
    if len(sides) and sides.max() > 1.5 * sides.min():
        small, large = shapely.STRtree(cells).query(shapely.centroid(cells), "within")
        if (sides[large] > 1.5 * sides[small]).any():
            raise request.fault(
                "it has cells of several sizes that cover the same ground, so people would count "
                f"twice. Keep one size, or choose rows with +{request.key}.where.COLUMN=VALUE."
            )


def _squares(xy: Floats, side_m: Floats | float, crs: CRS) -> NDArray[Any]:
    """On the ground, not in degrees."""
    if crs.is_geographic:
        half = (
            side_m / 2 / 111_320 / np.column_stack([np.cos(np.radians(xy[:, 1])), np.ones(len(xy))])
        )
    else:
        half = np.ones_like(xy) * side_m / 2 / crs.axis_info[0].unit_conversion_factor
    return np.asarray(shapely.box(*(xy - half).T, *(xy + half).T))


def _coordinate_columns(request: Request, table: Table) -> tuple[str, ...]:
    counts = request.counts
    projected = counts.crs and parse_crs(counts.crs, f"{request.key}.crs").is_projected
    pairs = _PLAIN + _DEGREES if projected else _DEGREES + _PLAIN
    if counts.x is not None or counts.y is not None:
        given = [None if name is None else column_key(name) for name in (counts.x, counts.y)]
        table.require(filter(None, given))
        pairs = [(given[0] or x, given[1] or y) for x, y in pairs]
    return next(((x, y) for x, y in pairs if x in table and y in table), ())


def _sheet(request: Request) -> Floats:
    place = (request.path.parent.name, request.path.stem)
    if not all(part.isdigit() for part in place):
        raise request.fault("with sheet_cells, the path must end in <column>/<row>.parquet.")
    return np.array(place, dtype=np.float64)


def points_or_cells(request: Request, xy: Floats, value: Floats | None, crs: CRS) -> Shapes:
    """Points [N, 2] in `crs`; or, if they are the centres of a grid, its cells.

    Grid centres dropped into tiles as points would leave some tiles empty and others doubled.
    """
    whole = shapes.summarised(request, value, xy, crs)
    cell_m = request.counts.cell_m
    size = np.zeros(2)
    if cell_m:
        size += cell_m / (111_320 if crs.is_geographic else crs.axis_info[0].unit_conversion_factor)
    elif (
        cell_m is None
        and value is not None
        and (lattice := _lattice(np.unique(xy, axis=0))) is not None
    ):
        size = lattice
        unit = crs.axis_info[0].unit_name
        request.note(
            f"its points lie on a grid of {size[0]:.6g} by {size[1]:.6g} ({unit}), and were read "
            f"as cells. If they are points, set {request.key}.cell_m=0."
        )
    if size.any():
        wide = np.array([1 / np.cos(np.radians(np.median(xy[:, 1]))), 1])
        xy = _centres(request, xy, size * wide if cell_m and crs.is_geographic else size, crs)
    else:
        request.ignore("points that lie on no grid", "corner")
    near = shapes.near_city(request, np.hstack([xy - 2 * size, xy + 2 * size]), crs)
    xy, value = xy[near], np.ones(near.sum()) if value is None else value[near]
    if not size.any():
        return shapes.in_plane(request, shapely.points(xy), value, crs, whole)
    cells = (
        _squares(xy, cell_m, crs) if cell_m else shapely.box(*(xy - size / 2).T, *(xy + size / 2).T)
    )
    return shapes.in_plane(request, cells, value, crs, whole)


def _centres(request: Request, xy: Floats, side: Floats, crs: CRS) -> Floats:
    """Statistical grids begin at whole multiples of their side, so no centre lies on one."""
    counts, key = request.counts, f"{request.key}.corner"
    steps = xy / side
    on_lines = not crs.is_geographic and np.nanmax(np.abs(steps - np.rint(steps))) < 1e-3
    is_corner = counts.corner
    if is_corner is None and on_lines:
        is_corner = not counts.cell_m  # that key says that they are centres
        request.note(
            "its coordinates are whole multiples of the cells' side, as south-west corners are. "
            + (
                f"They were read as such; if they are centres, set {key}=false."
                if is_corner
                else f"They were read as centres; if they are corners, set {key}=true."
            )
        )
    return xy + side / 2 if is_corner else xy


def _lattice(xy: Floats) -> Floats | None:
    """The two spacings, if the points fill a good part of a regular grid."""
    if len(xy) < 9 or len(np.unique(xy, axis=0)) < 0.5 * len(xy):
        return None
    size, steps = np.zeros(2), np.zeros_like(xy)
    for axis in range(2):
        distinct = np.unique(xy[:, axis])
        gaps = np.diff(distinct)
        if len(gaps) < 2 or len(distinct) > len(xy) / 2:
            return None
        counted = np.rint(gaps / gaps.min())
        size[axis] = gaps.sum() / counted.sum()
        steps[:, axis] = (xy[:, axis] - distinct[0]) / size[axis]
    if np.abs(steps - np.rint(steps)).max() > 0.05:
        return None
    # Rounded coordinates lie on a fine lattice too, but few of them have a neighbour on it.
    cells = np.rint(steps) @ [1, steps[:, 0].max().round() + 2]
    return size if np.isin(cells + 1, cells).mean() > 0.3 else None
