"""Counts or densities in a GeoTIFF. Only the window around the city is spread."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import shapely
from rasterio.errors import NotGeoreferencedWarning
from rasterio.windows import Window

from accesseq.inputs.archives import check_unpacked_size, unreadable
from accesseq.inputs.counts import shapes
from accesseq.inputs.counts.shapes import Request, Shapes
from accesseq.support.arrays import Floats

SUFFIXES = (".tif", ".tiff")
MAX_WINDOW_PIXELS = 400_000_000
_SUMMED_UP_TO_PIXELS = 30_000_000
_FINEST_PER_TILE = 8  # finer pixels are added up into blocks first


def raster_address(path: Path) -> str | None:
    """How GDAL finds the raster, if the file is one or is a zip of one."""
    if path.suffix.lower() == ".zip":
        with unreadable(path, "a zip archive"):
            held = [name for name in check_unpacked_size(path) if name.lower().endswith(SUFFIXES)]
        return f"/vsizip/{path.resolve()}/{held[0]}" if len(held) == 1 else None
    return str(path.resolve()) if path.suffix.lower() in SUFFIXES else None


def read_raster(request: Request) -> Shapes:
    with unreadable(request.path, "a GeoTIFF"), warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        with rasterio.open(raster_address(request.path), driver="GTiff") as raster:
            return _read(request, raster)


def _read(request: Request, raster: Any) -> Shapes:
    if raster.transform.is_identity or not (raster.crs or request.counts.crs):
        raise request.fault(
            f"it is not georeferenced. If only its CRS is missing, set {request.key}.crs."
        )
    band = request.counts.column or (1 if raster.count == 1 else None)
    if band not in raster.indexes:
        raise request.fault(f"choose a band from 1 to {raster.count} with {request.key}.column.")
    if re.search(r"dens|_pd_", request.path.name.lower()) and not request.counts.density:
        request.note(f"it is read as counts. If it is per km², set {request.key}.density=true.")
    forward = np.reshape(raster.transform[:9], (3, 3))  # pixel (column, row, 1) to coordinates
    centre = (forward @ [raster.width / 2, raster.height / 2, 1])[None, :2]
    crs = shapes.crs_of(request, raster.crs and raster.crs.to_wkt(), centre)
    whole = shapes.summarised(request, None, centre, crs)
    total = None
    if raster.width * raster.height <= _SUMMED_UP_TO_PIXELS:
        total = float(_values(request, raster, band, None).clip(0).sum())
    whole = Shapes(whole.geometry, whole.value, total, whole.middle)

    west, south, east, north = request.plane.bounds_in(request.bounds_km, crs)
    box = np.array([[west, west, east, east], [south, north, south, north], [1, 1, 1, 1]])
    pixels = np.nan_to_num(np.linalg.solve(forward, box)[:2])
    limit = (raster.width, raster.height)
    low = np.clip(np.floor(pixels.min(axis=1)) - 1, 0, limit).astype(int)
    high = np.clip(np.ceil(pixels.max(axis=1)) + 1, 0, limit).astype(int)
    if (high <= low).any():
        return whole
    if np.prod(high - low) > MAX_WINDOW_PIXELS:
        raise request.fault(f"over {MAX_WINDOW_PIXELS:,} pixels, the limit, cover the study area.")
    values = _values(request, raster, band, Window(*low, *(high - low)))
    if values.min() < 0:
        raise request.fault(
            f"it holds the negative value {values.min():.10g}, which it does not declare as "
            f"nodata. If that is what it means, set {request.key}.nodata={values.min():.17g}."
        )

    tiles_across = (request.bounds_km[2] - request.bounds_km[0]) / request.tile_km
    block = max(1, int(np.ptp(pixels[0]) / tiles_across / _FINEST_PER_TILE))
    for axis in range(2):
        values = np.add.reduceat(values, np.arange(0, values.shape[axis], block), axis=axis)
    rows, columns = np.nonzero(values)
    ring = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    corners = np.minimum(low + (np.column_stack([columns, rows])[:, None] + ring) * block, high)
    value = values[rows, columns]
    if request.counts.density:
        value = value / np.prod(corners[:, 2] - corners[:, 0], axis=1)
    geometry = shapely.polygons(corners @ forward[:2, :2].T + forward[:2, 2])
    return shapes.in_plane(request, geometry, value, crs, whole)


def _values(request: Request, raster: Any, band: Any, window: Any) -> Floats:
    """With 0 for nodata and NaN."""
    stored = raster.read(band, window=window, masked=True)
    values = stored.astype(np.float64) * raster.scales[band - 1] + raster.offsets[band - 1]
    values = np.ma.masked_where(stored.data == request.counts.nodata, values)
    return np.asarray(np.ma.masked_invalid(values).filled(0.0))
