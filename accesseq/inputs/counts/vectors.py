"""Counts in a GIS file: GeoJSON, GeoPackage or shapefile, with points or polygons."""

import numpy as np
import shapely

from accesseq.inputs.counts import shapes
from accesseq.inputs.counts.points import points_or_cells
from accesseq.inputs.counts.shapes import Request, Shapes
from accesseq.inputs.gis import Features, read_features


def read_vectors(request: Request) -> Shapes:
    return from_features(request, read_features(request.path, request.key, request.counts.layer))


def from_features(request: Request, features: Features) -> Shapes:
    geometry = features.geometry
    placed = ~(shapely.is_missing(geometry) | shapely.is_empty(geometry))
    if not placed.any():
        raise request.fault("it has no shapes.")
    value = shapes.count_values(request, features.table)
    if not placed.all():
        request.note(f"dropped {(~placed).sum():,} features that have no geometry.")
    geometry, value = geometry[placed], None if value is None else value[placed]

    extent = shapely.bounds(geometry)
    centres = (extent[:, :2] + extent[:, 2:]) / 2
    crs = shapes.crs_of(request, features.crs, centres)
    if (extent[:, :2] == extent[:, 2:]).all():
        return points_or_cells(request, centres, value, crs)
    near = shapes.near_city(request, extent, crs)
    whole = shapes.summarised(request, value, centres, crs)
    value = np.ones(len(geometry)) if value is None else value
    return shapes.in_plane(request, geometry[near], value[near], crs, whole)
