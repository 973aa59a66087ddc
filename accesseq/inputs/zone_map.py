"""A map of zones, or the zones of a GTFS-Flex feed, as the table that an allocation is."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from accesseq.city import City
from accesseq.errors import InputError
from accesseq.inputs.archives import unreadable
from accesseq.inputs.gis import Features, geojson_features, read_features
from accesseq.inputs.gtfs.source import Source
from accesseq.inputs.polygons import plane_of, polygons_km
from accesseq.inputs.tables import Table
from accesseq.model.zones import DRAWN

_LOCATIONS = "locations.geojson"
_NAMES = ("name", "zone_name", "stop_name")
_OURS = ("names", "service_id", "services", "riders_per_bus_h", "drt_trips_per_h")  # not misspelt
_READ = ("buses", "hub", "station", "stop_id", "service", "rides_per_h")


def read_zone_map(path: Path, key: str, has_fleet: bool) -> Features:
    locations = _flex_locations(path)
    features = read_features(path, key) if locations is None else _flex_zones(path, locations)
    table = features.table
    if table.cells.empty and not len(features.geometry):
        raise InputError(f"{path} holds no zone.")
    if "buses" not in table and not has_fleet:
        raise InputError(
            f"{path}: {'no zone has' if locations else 'it lacks'} the property buses. Give each "
            f"zone its number of buses, or {'evaluate it with' if key == 'keep' else 'set'} "
            "fleet=N."
        )
    table.require_spelled(("hub", "name", "service", "rides_per_h"), known=(*_NAMES, *_OURS))
    return features


def as_table(features: Features, city: City) -> Table:
    """A row for each zone, with its outline in the city's kilometres."""
    given, shapes = (
        features.table,
        polygons_km(features, plane_of(city), city.tile_xy_km, features.table.name),
    )
    cells = given.cells[[column for column in _READ if column in given]].copy()
    cells["name"] = next((given.text(column) for column in _NAMES if column in given), "")
    cells["outline_km"] = shapely.to_wkt(shapes, 6)
    # Four cells in a square are a window either way round, so a plan's own map says which.
    cells["window"] = given.text("orientation") if "orientation" in given else ""
    return Table(given.name, cells.assign(orientation=DRAWN), row_word="zone")


def _flex_locations(path: Path) -> bytes | None:
    if path.is_dir():
        return (path / _LOCATIONS).read_bytes() if (path / _LOCATIONS).is_file() else None
    if path.suffix.lower() != ".zip":
        return None
    with unreadable(path, "a zip archive"), zipfile.ZipFile(path) as archive:
        names = {Path(name).name.lower(): name for name in archive.namelist()}
        if "stop_times.txt" in names and _LOCATIONS not in names:
            raise InputError(f"{path} is a GTFS feed without {_LOCATIONS}, so it has no zones.")
        return archive.read(names[_LOCATIONS]) if "stop_times.txt" in names else None


def _flex_zones(path: Path, locations: bytes) -> Features:
    """A zone that names no hub feeds the one stop that its trips call at, if there is just one."""
    features, source = geojson_features(path / _LOCATIONS, locations), Source(path)
    ends = ("stop_id", "location_id", "location_group_id")
    calls = source.table("stop_times", ("trip_id",), ends)
    groups = source.table("location_group_stops", ("location_group_id", "stop_id"))
    stops = pd.concat([calls, calls.drop(columns="stop_id").merge(groups, on="location_group_id")])
    linked = calls.loc[calls["location_id"] != "", ["trip_id", "location_id"]].merge(
        stops.loc[stops["stop_id"] != "", ["trip_id", "stop_id"]], on="trip_id"
    )
    only = linked.drop_duplicates(["location_id", "stop_id"]).drop_duplicates(
        "location_id", keep=False
    )
    table: Any = features.table
    implied = table.text("feature_id").map(only.set_index("location_id")["stop_id"]).fillna("")
    named = table.text("hub") if "hub" in table else implied
    table.cells["hub"] = np.where(named == "", implied, named)
    return features
