"""Counts or densities in a GeoTIFF. Only the window around the city is spread."""

import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import rasterio
import shapely
from numpy.typing import NDArray
from rasterio.errors import NotGeoreferencedWarning
from rasterio.windows import Window

from accesseq.errors import some
from accesseq.inputs.archives import check_unpacked_size, unreadable
from accesseq.inputs.counts import shapes
from accesseq.inputs.counts.shapes import Request, Shapes
from accesseq.inputs.counts.values import note_if_named_as_density
from accesseq.inputs.gis import place
from accesseq.support.arrays import Floats

SUFFIXES = (".tif", ".tiff")
MAX_WINDOW_PIXELS = 400_000_000
_SUMMED_UP_TO_PIXELS = 30_000_000
_FINEST_PER_TILE = 8  # finer pixels are added up into blocks first


def is_raster(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES or (path.suffix.lower() == ".zip" and bool(_held(path)))


def _held(path: Path) -> list[str]:
    with unreadable(path, "a zip archive"):
        return [name for name in check_unpacked_size(path) if name.lower().endswith(SUFFIXES)]


def read_raster(request: Request) -> Shapes:
    path, layer = request.path, request.counts.layer
    zipped = path.suffix.lower() == ".zip"
    request.ignore(
        "a raster", "x", "y", "cell_m", "sheet_cells", "where", *["layer"] * (not zipped)
    )
    if getattr(request.counts, "percent", None):
        raise request.fault(f"{request.key}.percent needs a table or a GIS file. Give counts.")
    with unreadable(path, "a GeoTIFF"), warnings.catch_warnings(), TemporaryDirectory() as folder:
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        # Under a plain name, and with no neighbour that could send GDAL to other files.
        address = str(own := Path(folder, "raster.zip" if zipped else "raster.tif"))
        place(path, own)
        for beside, name in (
            (f"{path.name}.aux.xml", "raster.tif.aux.xml"),
            (f"{path.stem}.tfw", "raster.tfw"),
        ):
            if path.with_name(beside).is_file():
                place(path.with_name(beside), own.with_name(name))
        if zipped:
            held = [
                name
                for name in _held(path)
                if layer in (None, name, Path(name).name, Path(name).stem)
            ]
            if len(held) != 1:
                raise request.fault(f"choose one of {some(_held(path))} with {request.key}.layer.")
            address = f"/vsizip/{address}/{held[0]}"
        with rasterio.open(address, driver="GTiff") as raster:
            return _read(request, raster)


def _read(request: Request, raster: Any) -> Shapes:
    if raster.transform.is_identity or not (raster.crs or request.counts.crs):
        raise request.fault(
            f"it is not georeferenced. If only its CRS is missing, set {request.key}.crs."
        )
    band = request.counts.column or (1 if raster.count == 1 else None)
    if band not in raster.indexes:
        raise request.fault(f"choose a band from 1 to {raster.count} with {request.key}.column.")
    note_if_named_as_density(request)
    forward = np.reshape(raster.transform[:9], (3, 3))  # pixel (column, row, 1) to coordinates
    centre = (forward @ [raster.width / 2, raster.height / 2, 1])[None, :2]
    crs = shapes.crs_of(request, raster.crs and raster.crs.to_wkt(), centre)
    whole = shapes.summarised(request, None, centre, crs)
    total = None
    if raster.width * raster.height <= _SUMMED_UP_TO_PIXELS:
        total = float(_values(request, raster, band, None).clip(0).sum())
    whole = Shapes(whole.geometry, whole.value, total, whole.middle)

    bounds = np.array(request.plane.bounds_in(request.bounds_km, crs))
    laps = shapes.LAPS if crs.is_geographic else (0,)
    parts = [
        _window(request, raster, band, forward, bounds + np.array([lap, 0, lap, 0])) for lap in laps
    ]
    geometry, value = (np.concatenate(column) for column in zip(*parts, strict=True))
    return shapes.in_plane(request, geometry, value, crs, whole) if len(value) else whole


def _window(
    request: Request, raster: Any, band: Any, forward: Floats, bounds: Floats
) -> tuple[NDArray[Any], Floats]:
    """The pixels within the bounds, or blocks of them, as polygons with their values."""
    west, south, east, north = bounds
    box = np.array([[west, west, east, east], [south, north, south, north], [1, 1, 1, 1]])
    pixels = np.nan_to_num(np.linalg.solve(forward, box)[:2])
    limit = (raster.width, raster.height)
    low = np.clip(np.floor(pixels.min(axis=1)) - 1, 0, limit).astype(int)
    high = np.clip(np.ceil(pixels.max(axis=1)) + 1, 0, limit).astype(int)
    if (high <= low).any():
        return np.empty(0, object), np.empty(0)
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
    return geometry, value


def _values(request: Request, raster: Any, band: Any, window: Any) -> Floats:
    """With 0 for nodata and NaN."""
    stored = raster.read(band, window=window, masked=True)
    codes, is_float = request.counts.nodata_codes, stored.dtype.kind == "f"
    values = stored.astype(np.float64) * raster.scales[band - 1] + raster.offsets[band - 1]
    values = np.ma.masked_where(
        np.isin(stored.data, np.array(codes, stored.dtype if is_float else None)), values
    )
    return np.asarray(np.ma.masked_invalid(values).filled(0.0))
