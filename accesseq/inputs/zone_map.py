"""A map of zones, or the zones of a GTFS-Flex feed, as the table that an allocation is."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from accesseq.city import City
from accesseq.errors import InputError, counted, warn
from accesseq.inputs.archives import unreadable
from accesseq.inputs.gis import Features, geojson_features, read_features, rows_of
from accesseq.inputs.gtfs.source import Source
from accesseq.inputs.polygons import plane_of, polygons_km
from accesseq.inputs.tables import Table
from accesseq.model.zones import DRAWN

_LOCATIONS = "locations.geojson"
_SAME_STOP_KM = 0.3
_NAMES = ("name", "zone_name", "stop_name")
_OURS = ("names", "service_id", "services", "riders_per_bus_h", "drt_trips_per_h")  # not misspelt
_READ = ("buses", "hub", "station", "stop_id", "service", "rides_per_h", "serve", "zone")


def read_zone_map(path: Path, key: str, has_fleet: bool) -> Features:
    locations = _flex_locations(path)
    features = read_features(path, key) if locations is None else _flex_zones(path, locations)
    return as_zones(features, path, key, has_fleet, is_flex=bool(locations))


def as_zones(
    features: Features, path: Path, key: str, has_fleet: bool, is_flex: bool = False
) -> Features:
    features = _without_pins(features, path)
    table = features.table
    if table.cells.empty and not len(features.geometry):
        raise InputError(f"{path} holds no zone.")
    if "buses" not in table and not has_fleet:
        raise InputError(
            f"{path}: {'no zone has' if is_flex else 'it lacks'} the property buses. Give each "
            f"zone its number of buses, or {'evaluate it with' if key == 'keep' else 'set'} "
            "fleet=N."
        )
    table.require_spelled(
        ("hub", "name", "service", "rides_per_h", "serve"), known=(*_NAMES, *_OURS)
    )
    return features


def _without_pins(features: Features, path: Path) -> Features:
    """A point or an open line without buses is no zone: it marks a stop, say, or a route."""
    shapes, table = features.geometry, features.table
    is_line = (shapely.get_dimensions(shapes) == 1) & ~shapely.is_closed(shapes)
    is_pin = is_line | (shapely.get_dimensions(shapes) == 0)
    if "buses" in table:
        is_pin &= table.text("buses").to_numpy() == ""
    if is_pin.all():
        return features
    if lines := (is_pin & is_line).sum():
        warn(f"{path}: passed over {counted(lines, 'open line')} without buses.")
    return rows_of(features, ~is_pin)


def as_table(features: Features, city: City) -> Table:
    """A row for each zone, with its outline in the city's kilometres."""
    given, shapes = (
        features.table,
        polygons_km(features, plane_of(city), city.tile_xy_km, features.table.name),
    )
    cells = given.cells[[column for column in _READ if column in given]].copy()
    cells["name"] = next((given.text(column) for column in _NAMES if column in given), "")
    if "feature_id" in given:
        cells["name"] = cells["name"].mask(cells["name"] == "", given.text("feature_id"))
    if "hub_lon" in given and "feature_id" in given:
        cells["hub"] = _hubs_by_place(given, city)
    cells["outline_km"] = shapely.to_wkt(shapes, 6)
    # Four cells in a square are a window either way round, so a plan's own map says which.
    cells["window"] = given.text("orientation") if "orientation" in given else ""
    return Table(given.name, cells.assign(orientation=DRAWN), row_word="zone")


def _hubs_by_place(given: Table, city: City) -> list[str]:
    """A stop_id holds only in its own feed, so the timetable's stop at that place is taken."""
    hubs, plane = given.text("hub").tolist(), plane_of(city)
    lon_lat = given.cells[["hub_lon", "hub_lat"]].to_numpy(np.float64)
    for row in np.flatnonzero(np.isfinite(lon_lat).all(axis=1)) if plane else ():
        assert plane
        km = np.hypot(*(city.stop_xy_km - plane.from_crs(lon_lat[[row]])).T)
        near = city.stops.assign(km=km)[(km <= _SAME_STOP_KM) & city.stops["hub"]]
        if near.empty:
            warn(
                f"{given.name}: the city has no hub where the feed's stops.txt puts its stop "
                f"{hubs[row]}, so its zone is given another."
            )
            hubs[row] = ""
        elif hubs[row] not in set(near["stop_id"]):
            hubs[row] = near.sort_values("km")["stop_id"].iloc[0]
    return hubs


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
    stop_of = dict(zip(only["location_id"], only["stop_id"], strict=True))
    implied = table.text("feature_id").map(lambda own: stop_of.get(own, ""))
    named = table.text("hub") if "hub" in table else implied
    table.cells["hub"] = np.where(named == "", implied, named)
    places = source.table("stops", (), ("stop_id", "stop_lon", "stop_lat"))
    places = places.drop_duplicates("stop_id").set_index("stop_id")
    is_implied = table.cells["hub"] == implied
    for axis in ("lon", "lat"):
        degrees = pd.to_numeric(implied.map(places[f"stop_{axis}"]), errors="coerce")
        table.cells[f"hub_{axis}"] = degrees.where(is_implied)
    return _parts_joined(features)


def _parts_joined(features: Features) -> Features:
    """Our own export writes a zone in several parts as one feature for each."""
    if "part_of" not in features.table:
        return features
    whole = features.table.text("part_of").to_numpy()
    keep = (whole == "") | ~pd.Series(whole).duplicated().to_numpy()
    for row in np.flatnonzero(keep & (whole != "")):
        features.geometry[row] = shapely.GeometryCollection(
            list(features.geometry[whole == whole[row]])
        )
    return rows_of(features, keep)
