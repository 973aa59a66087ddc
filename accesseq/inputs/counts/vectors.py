"""Counts in a GIS file: GeoJSON, GeoPackage or shapefile, with points or polygons."""

import warnings

import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio import raw

from accesseq.errors import some
from accesseq.inputs.archives import check_unpacked_size, unreadable
from accesseq.inputs.counts import shapes
from accesseq.inputs.counts.points import points_or_cells
from accesseq.inputs.counts.shapes import Request, Shapes
from accesseq.inputs.tables import Table
from accesseq.inputs.text import column_key

SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".fgb", ".zip")


def read_vectors(request: Request) -> Shapes:
    with unreadable(request.path, "a GIS file"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's remarks on style
        address = str(request.path.resolve())
        if request.path.suffix.lower() == ".zip":
            held = [
                n for n in check_unpacked_size(request.path) if n.lower().endswith(SUFFIXES[:-1])
            ]
            if len(held) != 1:
                raise request.fault(f"it must hold one GIS file, and holds {some(held) or 'none'}.")
            address = f"/vsizip/{address}/{held[0]}"
        meta, _, wkb, fields = raw.read(address, layer=_layer(request, address), force_2d=True)
        geometry = shapely.from_wkb(wkb, on_invalid="fix")
    cells = pd.DataFrame(dict(enumerate(fields)), index=range(len(geometry)))
    cells = cells.set_axis([column_key(name) for name in meta["fields"]], axis=1)
    placed = ~(shapely.is_missing(geometry) | shapely.is_empty(geometry))
    if not placed.any():
        raise request.fault("it has no shapes.")
    value = shapes.count_values(request, Table(str(request.path), cells.set_axis(cells.index + 1)))
    if not placed.all():
        request.note(f"dropped {(~placed).sum():,} features that have no geometry.")
    geometry, value = geometry[placed], None if value is None else value[placed]

    extent = shapely.bounds(geometry)
    centres = (extent[:, :2] + extent[:, 2:]) / 2
    crs = shapes.crs_of(request, meta["crs"], centres)
    if (extent[:, :2] == extent[:, 2:]).all():
        return points_or_cells(request, centres, value, crs)
    near = shapes.near_city(request, extent, crs)
    whole = shapes.summarised(request, value, centres, crs)
    value = np.ones(len(geometry)) if value is None else value
    return shapes.in_plane(request, geometry[near], value[near], crs, whole)


def _layer(request: Request, address: str) -> str:
    layers = [str(name) for name, kind in pyogrio.list_layers(address) if kind is not None]
    if request.counts.layer in layers or (request.counts.layer is None and len(layers) == 1):
        return request.counts.layer or layers[0]
    raise request.fault(f"choose one of its layers ({some(layers, 12)}) with {request.key}.layer.")
