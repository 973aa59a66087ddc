"""Where a place lies that has no timetable to say so."""

from typing import Any

import numpy as np
import shapely

from accesseq.errors import InputError, SettingError
from accesseq.inputs.counts.spread import read_counts
from accesseq.inputs.gis import read_features
from accesseq.inputs.gtfs.network import Network
from accesseq.inputs.plane import WGS84, Plane, parse_crs
from accesseq.inputs.recipe import Files, as_counts, paths_of
from accesseq.support.arrays import Floats

_ANYWHERE = Plane("EPSG:3857")  # only to find a longitude and latitude, never to measure
_FARTHEST_KM = 60.0  # of a population file that is to be the study area itself


def locate(recipe: Files, notes: list[str]) -> tuple[Network, Any]:
    """An empty network, and the shape that limits the study area unless the boundary does."""
    for key in ("hubs", "hub_stops", "date", "area_date", "exclude_services"):
        if getattr(recipe, key):
            raise SettingError(f"city.{key} needs a timetable. Give city.gtfs, or leave it out.")
    if recipe.radius_km != Files.radius_km:
        notes.append("city.radius_km was ignored: without a timetable there is no stop to be near.")
    notes.append("No timetable was given (city.gtfs), so today people can only walk.")
    lon_lat = _middle(recipe)
    if not (np.abs(lon_lat) <= (180, 90)).all():
        raise InputError("city.boundary or city.population is not in degrees, and names no CRS.")
    plane = Plane.around(*lon_lat)
    middle_km, extent = plane.from_crs(lon_lat[None]), None
    if recipe.clip:
        extent = shapely.buffer(shapely.Point(middle_km[0]), recipe.clip.km)
    elif not recipe.boundary:
        extent = _lived_in(recipe, plane, middle_km[0])
    return Network.without_lines(plane, middle_km), extent


def _middle(recipe: Files) -> Floats:
    if recipe.clip:
        return np.array([recipe.clip.lon, recipe.clip.lat], np.float64)
    for path in paths_of(recipe.boundary):
        features = read_features(path, "city.boundary")
        crs = parse_crs(features.crs or WGS84, f"city.boundary: {path}")
        middle = np.reshape(shapely.total_bounds(features.geometry), (2, 2)).mean(axis=0)
        return np.asarray(_ANYWHERE.to_crs(_ANYWHERE.from_crs(middle[None], crs))[0])
    counts = as_counts(recipe.population)
    middle = read_counts(counts, "population", _ANYWHERE, (0, 0, 1, 1), recipe.tile_km, [])[
        0
    ].middle
    if middle is None:
        raise _too_large()
    return middle


def _lived_in(recipe: Files, plane: Plane, middle_km: Floats) -> Any:
    (west, south), (east, north) = middle_km - _FARTHEST_KM, middle_km + _FARTHEST_KM
    counts, bounds_km = as_counts(recipe.population), (west, south, east, north)
    read = read_counts(counts, "population", plane, bounds_km, recipe.tile_km, [])
    for shapes in read:
        if shapes.total is None or shapes.value.sum() + shapes.unplaced < 0.999 * shapes.total:
            raise _too_large()
    bounds = shapely.total_bounds(np.concatenate([shapes.geometry for shapes in read]))
    return shapely.buffer(shapely.box(*bounds), recipe.tile_km)


def _too_large() -> SettingError:
    return SettingError(
        "Without a timetable, the study area is all of city.population, and that may be more than "
        "one town. Give city.boundary, or city.clip.lon, .lat and .km."
    )
