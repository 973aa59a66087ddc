"""The one reader of GIS files. The extension picks the driver, and no other file is opened."""

import io
import json
import shutil
import warnings
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import pyogrio
import shapely
from numpy.typing import NDArray
from pyogrio import raw

from accesseq.errors import InputError, some
from accesseq.inputs import kml, text
from accesseq.inputs.archives import (
    check_unpacked_size,
    require_file,
    unreadable,
    whole_file,
    whole_member,
)
from accesseq.inputs.packing import COMPRESSED, decompressed
from accesseq.inputs.tables import Table
from accesseq.support.arrays import Bools

# What each kind of file begins with. GDAL would pick a driver by the content, and one of its
# drivers follows pointers to other files and to addresses.
_MAGIC = {".gpkg": b"SQLite format 3\0", ".shp": b"\0\0\x27\x0a", ".fgb": b"fgb\x03"}
_JSON = (".geojson", ".json")
_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_WITHOUT_LAYER_KEY = ("city.boundary", "allocation", "keep", "areas.forbid")
SUFFIXES = (*_JSON, *_MAGIC, *kml.SUFFIXES)


@dataclass(frozen=True, eq=False)
class Features:
    geometry: NDArray[Any]  # None where a feature has none
    table: Table
    crs: object  # as the file declares it, or None
    has_layers: bool = False


def held_gis_files(path: Path) -> list[str]:
    """The GIS files in a zip."""
    with unreadable(path, "a zip archive"):
        return [name for name in check_unpacked_size(path) if name.lower().endswith(SUFFIXES)]


def is_gis_file(path: Path) -> bool:
    if path.suffix.lower() == ".zip":  # beside a table, a .json is a note on it
        with unreadable(path, "a zip archive"):
            names = [name.lower() for name in check_unpacked_size(path)]
        has_table = any(name.endswith((".csv", ".xlsx", ".parquet")) for name in names)
        return any(
            name.endswith(SUFFIXES) and not (has_table and name.endswith(".json")) for name in names
        )
    return (
        Path(path.stem) if path.suffix.lower() in COMPRESSED else path
    ).suffix.lower() in SUFFIXES


def read_features(path: Path, key: str, layer: str | None = None) -> Features:
    require_file(path)
    with unreadable(path, "a GIS file"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's remarks on style
        suffix, files = _contents(path)
        if suffix in _JSON:
            geometry, cells, crs = _geojson(path, files[suffix])
        elif suffix in kml.SUFFIXES:
            (geometry, cells), crs = kml.placemarks(path, _bytes(files[suffix])), None
        else:
            geometry, cells, crs = _by_gdal(path, suffix, files, key, layer)
    return _features(path, geometry, cells, crs, suffix == ".gpkg")


def geojson_features(path: Path, content: bytes) -> Features:
    """With the column `feature_id`, even if no feature has an id."""
    with unreadable(path, "a GeoJSON file"):
        geometry, cells, crs = _geojson(path, content)
    return _features(path, geometry, cells.assign(feature_id=cells.get("feature_id")), crs, False)


def rows_of(features: Features, keep: Bools) -> Features:
    table = replace(features.table, cells=features.table.cells[keep])
    return replace(features, geometry=features.geometry[keep], table=table)


def is_other_map(path: Path) -> bool:
    """Whether it is a feed with zones, or a map in a format that gets advice and is not read."""
    if path.suffix.lower() == ".zip":
        return any(name.lower().endswith("stop_times.txt") for name in check_unpacked_size(path))
    return path.suffix.lower() in (".gml", ".gpx", ".topojson")


def _features(
    path: Path, geometry: NDArray[Any], cells: pd.DataFrame, crs: object, has_layers: bool
) -> Features:
    headers = {text.column_key(name): str(name) for name in cells}
    cells = cells.rename(columns=text.column_key).set_axis(range(1, len(cells) + 1))
    return Features(geometry, Table(str(path), cells, headers=headers), crs, has_layers)


def _contents(path: Path) -> tuple[str, dict[str, bytes | Path]]:
    """The kind of file, and by suffix the parts that make it."""
    suffix = path.suffix.lower()
    if suffix in COMPRESSED and (inner := Path(path.stem).suffix.lower()) in SUFFIXES:
        return inner, {inner: decompressed(whole_file(path), path)}
    if suffix != ".zip":
        if suffix not in SUFFIXES:
            raise InputError(f"{path}: a GIS file's name must end in {some(SUFFIXES)} or .zip.")
        beside = (
            [p for p in path.parent.iterdir() if p.stem == path.stem] if suffix == ".shp" else []
        )
        return suffix, {p.suffix.lower(): p for p in [*beside, path]}
    held = held_gis_files(path)
    held = [
        name for name in held if not name.lower().endswith(".json")
    ] or held  # that may be a note
    if len(held) != 1:
        raise InputError(f"{path}: it must hold one GIS file, and holds {some(held) or 'none'}.")
    with zipfile.ZipFile(path) as archive:
        main, members = PurePosixPath(held[0]), map(PurePosixPath, archive.namelist())
        parts = [m for m in members if m.parent / m.stem == main.parent / main.stem]
        return main.suffix.lower(), {
            m.suffix.lower(): whole_member(archive, str(m), path) for m in parts
        }


def _bytes(part: bytes | Path, most: int = -1) -> bytes:
    if isinstance(part, Path) and most < 0:
        return whole_file(part)
    with part.open("rb") if isinstance(part, Path) else io.BytesIO(part) as stream:
        return stream.read(most)


def _geojson(path: Path, part: bytes | Path) -> tuple[NDArray[Any], pd.DataFrame, object]:
    content = text.decode(_bytes(part))[0]
    root = json.loads(content) if content.lstrip().startswith("{") else {}
    kind = root.get("type")
    if not (kind in ("FeatureCollection", "Feature") or {"coordinates", "geometries"} & set(root)):
        if {"geometryType", "spatialReference", "rings", "featureSet"} & set(root):
            raise InputError(
                f"{path} is Esri JSON, which is not read. Export it from ArcGIS as GeoJSON, or ask "
                "its server for f=geojson."
            )
        raise InputError(f"{path} is not GeoJSON, as its name says.")
    features = root["features"] if kind == "FeatureCollection" else [root]
    _check_whole(path, root, len(features))
    shapes = [
        f.get("geometry") if f.get("type") == "Feature" or "geometry" in f else f for f in features
    ]
    texts = [json.dumps(shape) if shape else None for shape in shapes]
    geometry = shapely.force_2d(shapely.from_geojson(texts, on_invalid="ignore"))
    for row in (row for row, shape in enumerate(shapes) if shape and geometry[row] is None):
        geometry[row] = shapely.force_2d(shapely.geometry.shape(shapes[row]))  # closes open rings
    named = (root.get("crs") or {}).get("properties") or {}
    if "href" in named:
        raise InputError(
            f"{path} only links to its CRS, and no link is followed. Save it in WGS84."
        )
    rows = [
        (own.get("properties") or {}) | ({"feature_id": str(own["id"])} if "id" in own else {})
        for own in features
    ]
    return geometry, pd.DataFrame(rows, range(len(rows))), named.get("name") or named.get("code")


def _check_whole(path: Path, root: dict[str, Any], held: int) -> None:
    """A map server that stops at its limit of records says so: ArcGIS by a flag, WFS by a count."""
    about = root | (root.get("properties") or {}) if "features" in root else {}
    counts = [about.get(key) for key in ("numberMatched", "totalFeatures")]
    if about.get("exceededTransferLimit") or any(isinstance(n, int) and n > held for n in counts):
        raise InputError(
            f"{path} is incomplete: it says that its server stopped after {held:,} features. "
            "Download the whole layer, or a smaller region."
        )


def _by_gdal(
    path: Path, suffix: str, files: dict[str, bytes | Path], key: str, layer: str | None
) -> tuple[NDArray[Any], pd.DataFrame, object]:
    if not _bytes(files[suffix], 16).startswith(_MAGIC[suffix]):
        raise InputError(f"{path} is not a {suffix} file, as its name says.")
    # GDAL gives meaning to ! and { in a path, so it gets a plain name in a folder of ours.
    with TemporaryDirectory() as folder:
        for ending in set(files) & set(_SHAPEFILE if suffix == ".shp" else [suffix]):
            place(files[ending], Path(folder, f"layer{ending}"))
        address = str(Path(folder, f"layer{suffix}"))
        layers = [str(name) for name, kind in pyogrio.list_layers(address) if kind is not None]
        if suffix == ".shp":
            layer = layers[0]
        if layer not in layers and (layer is not None or len(layers) != 1):
            how = "and save it alone" if key in _WITHOUT_LAYER_KEY else f"with {key}.layer"
            raise InputError(f"{path}: choose one of its layers ({some(layers, 12)}) {how}.")
        meta, _, wkb, fields = raw.read(address, layer=layer or layers[0], force_2d=True)
    geometry = shapely.from_wkb(wkb, on_invalid="fix")
    cells = pd.DataFrame(dict(enumerate(fields)), index=range(len(geometry)))
    return geometry, cells.set_axis(list(meta["fields"]), axis=1), meta["crs"]


def place(part: bytes | Path, target: Path) -> None:
    if isinstance(part, bytes):
        target.write_bytes(part)
        return
    try:
        target.symlink_to(part.resolve())
    except OSError:  # Windows
        shutil.copyfile(part, target)
