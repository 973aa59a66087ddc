"""The base map that a city's streets bring, as far as it has one.

Its layers hold lists of points in the city's kilometres: `water` (rings, filled even-odd), `coast`,
`rivers`, `roads` and `highways` (lines). `places` have a `name`, a `rank` and a position `at`.
"""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from accesseq.city import City
from accesseq.support.arrays import Floats

LAYERS = ("water", "coast", "rivers", "roads", "highways")
_MOST_PLACES = 80


def base_lines(city: City, layer: str) -> list[Floats]:
    lines = city.streets.base.get(layer, ()) if city.streets else ()
    return [np.array(line, np.float64) for line in lines]


def base_places(city: City) -> list[dict[str, Any]]:
    """Those of the street map. Without any, the stops stand for the places around them."""
    return list(city.streets.base.get("places", ()) if city.streets else ()) or _named_stops(city)


def _named_stops(city: City) -> list[dict[str, Any]]:
    """Well apart, and first those that most people live near."""
    stops = city.all_stops if len(city.all_stops) else city.stops
    names = stops["name"].where(stops["name"] != "", stops["stop_id"])
    # In a typed city a stop's id may be its name, but a feed's ids are codes.
    is_code = (names == stops["stop_id"]) & ~names.str.fullmatch(r"[^\W\d_]{3,}(?: [\w'.-]+)*")
    stops = stops.assign(name=names)[names.str.contains(r"[^\W\d_]{2}") & ~is_code]
    if stops.empty:
        return []
    stops_km, tiles_km = stops[["x_km", "y_km"]].to_numpy(np.float64), city.tile_xy_km
    near = KDTree(tiles_km).query_ball_point(stops_km, 1.2 * city.tile_km)
    people = city.tiles["population"].to_numpy()
    merit, places = np.array([people[own].sum() for own in near]), list[dict[str, Any]]()
    # Of stops in one place, a short name is likelier to be the place's than a street corner's.
    merit = merit / (1 + stops["name"].str.len().to_numpy(np.float64) / 20)
    apart_km = max(np.ptp(tiles_km, axis=0).max() / 20, 1.5 * city.tile_km)
    while merit.max() > 0 and len(places) < _MOST_PLACES:
        best = int(merit.argmax())
        places.append({"name": stops["name"].iloc[best], "at": stops_km[best].tolist()})
        merit[np.hypot(*(stops_km - stops_km[best]).T) < apart_km] = 0
    return places


def base_credit(city: City) -> str:
    return str(city.streets.base.get("credit", "")) if city.streets else ""
