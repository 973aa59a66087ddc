"""Counts in a table: points, or the cells of a grid."""

from dataclasses import replace

import numpy as np
import shapely
from pyproj import CRS

from accesseq.errors import some
from accesseq.inputs.counts import shapes
from accesseq.inputs.counts.shapes import COUNT_NAMES, Request, Shapes
from accesseq.inputs.plane import parse_crs
from accesseq.inputs.tables import Table, read_table
from accesseq.inputs.text import column_key
from accesseq.support.arrays import Floats

_DEGREES = [(x, y) for x in ("lon", "lng", "long", "longitude") for y in ("lat", "latitude")]
_DEGREES += [("longitud", "latitud"), ("intptlon", "intptlat"), ("centroid_lon", "centroid_lat")]
_PLAIN = [("x", "y"), ("easting", "northing"), ("east", "north"), ("x_coord", "y_coord")]
_PLAIN += [
    ("xcoord", "ycoord"),
    ("point_x", "point_y"),
    ("centroid_x", "centroid_y"),
    ("x_m", "y_m"),
]
_PLAIN += [(f"x_mp_{size}", f"y_mp_{size}") for size in ("100m", "1km")]
_GRID_ID = r"^CRS(\d+)RES(\d+)mN(\d+)E(\d+)$"  # INSPIRE; it gives the south-west corner


def read_points(request: Request) -> Shapes:
    counts = request.counts
    named = [column_key(name) for name in (counts.x, counts.y, counts.column) if name is not None]
    usual = [name for pair in _DEGREES + _PLAIN for name in pair]
    table = read_table(request.path, [*named, *usual, "grd_id", *COUNT_NAMES[request.role]])
    request.notes.extend(table.notes)
    if table.cells.empty:
        raise request.fault("it has no rows.")

    declared, columns = None, _coordinate_columns(request, table)
    if columns:
        xy = np.column_stack([table.numbers(column) for column in columns])
    else:
        parts = table.text("grd_id").str.extract(_GRID_ID).astype(float).to_numpy()
        if np.isnan(parts).any():
            table.refuse(
                "grd_id", np.isnan(parts[:, 0]), "not like CRS3035RES1000mN2684000E4334000"
            )
        xy, declared = parts[:, [3, 2]] + parts[:, [1]] / 2, int(parts[0, 0])
        request = replace(request, counts=replace(counts, cell_m=parts[0, 1]))
    if counts.sheet_cells:
        xy = (_sheet(request) * counts.sheet_cells + xy + 0.5) * (counts.cell_m or 0)
    crs = shapes.crs_of(request, declared, xy)
    return points_or_cells(request, xy, shapes.count_values(request, table, columns), crs)


def _coordinate_columns(request: Request, table: Table) -> tuple[str, ...]:
    counts = request.counts
    projected = counts.crs and parse_crs(counts.crs, f"{request.key}.crs").is_projected
    pairs = _PLAIN + _DEGREES if projected else _DEGREES + _PLAIN
    if counts.x is not None or counts.y is not None:
        given = [None if name is None else column_key(name) for name in (counts.x, counts.y)]
        table.require(filter(None, given))
        pairs = [(given[0] or x, given[1] or y) for x, y in pairs]
    for x, y in pairs:
        if x in table and y in table:
            return x, y
    if "grd_id" in table:
        return ()
    raise request.fault(
        f"no columns of coordinates among {some(table.cells, 12)}. "
        f"Name them with {request.key}.x and {request.key}.y."
    )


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
    elif cell_m is None and value is not None and (lattice := _lattice(xy)) is not None:
        size = lattice
        unit = crs.axis_info[0].unit_name
        request.note(
            f"its points lie on a grid of {size[0]:.6g} by {size[1]:.6g} ({unit}), and were read "
            f"as the centres of cells. If they are points, set {request.key}.cell_m=0."
        )
    near = shapes.near_city(request, np.hstack([xy - 2 * size, xy + 2 * size]), crs)
    xy, value = xy[near], np.ones(near.sum()) if value is None else value[near]
    if not size.any():
        return shapes.in_plane(request, shapely.points(xy), value, crs, whole)
    if cell_m and crs.is_geographic:  # squares on the ground, not in degrees
        half = size / 2 / np.column_stack([np.cos(np.radians(xy[:, 1])), np.ones(len(xy))])
    else:
        half = size / 2
    return shapes.in_plane(request, shapely.box(*(xy - half).T, *(xy + half).T), value, crs, whole)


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
