"""A map of zones, or the zones of a GTFS-Flex feed, as the table that an allocation is."""

from pathlib import Path

import numpy as np
import shapely

from accesseq.city import City
from accesseq.errors import InputError, counted, warn
from accesseq.inputs.flex_zones import FlexZones, read_flex_zones
from accesseq.inputs.gis import Features, read_features, rows_of
from accesseq.inputs.polygons import plane_of, polygons_km
from accesseq.inputs.tables import Table
from accesseq.inputs.text import column_key
from accesseq.model.zones import DRAWN

_SAME_STOP_KM = 0.3
_NAMES = ("name", "zone_name", "stop_name")
_OURS = ("names", "service_id", "services", "riders_per_bus_h", "drt_trips_per_h")  # not misspelt
_READ = ("buses", "hub", "station", "stop_id", "service", "rides_per_h", "serve", "zone", "kept")
_IDS = ("id", "zone_id", "feature_id", "code", "zone")
_SHAPEFILE_LETTERS = 10  # of a property's name


def read_zone_map(path: Path, key: str, has_fleet: bool) -> Features:
    flex = read_flex_zones(path)
    return as_zones(flex or read_features(path, key), path, key, has_fleet, is_flex=bool(flex))


def as_zones(
    features: Features, path: Path, key: str, has_fleet: bool, is_flex: bool = False
) -> Features:
    features = _without_pins(features, path)
    table = features.table
    for name in (*_READ, "orientation"):
        if name not in table and (cut := column_key(name[:_SHAPEFILE_LETTERS])) in table:
            table.cells = table.cells.rename(columns={cut: name})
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
    if is_pin.all() or not is_pin.any():
        return features
    if lines := (is_pin & is_line).sum():
        warn(f"{path}: passed over {counted(lines, 'open line')} without buses.")
    return rows_of(features, ~is_pin)


def as_table(features: Features, city: City) -> Table:
    """A row for each zone, with its outline in the city's kilometres."""
    is_flex, read = isinstance(features, FlexZones), city.info.get("read")
    if isinstance(features, FlexZones):
        features = features.running(read if isinstance(read, dict) else {})
    given, shapes = (
        features.table,
        polygons_km(features, plane_of(city), city.tile_xy_km, features.table.name),
    )
    cells = given.cells[[column for column in _READ if column in given]].copy()
    cells["name"] = next((given.text(column) for column in _NAMES if column in given), "")
    cells["id"] = ""
    for column in (own for own in _IDS if own in given):
        cells["id"] = cells["id"].mask(cells["id"] == "", given.text(column))
    if is_flex:
        cells["name"] = cells["name"].mask(cells["name"] == "", given.text("feature_id"))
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
