"""Where things lie in a city, in the words and senses that a report needs."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from accesseq.city import City
from accesseq.model.areas import nearest
from accesseq.model.zones import Zone
from accesseq.support.arrays import Bools, Floats

_COMPASS = (
    "east",
    "north-east",
    "north",
    "north-west",
    "west",
    "south-west",
    "south",
    "south-east",
)
_GAP_KM = 1.5  # empty land up to twice as wide, such as a park or a river, is no edge
_EDGE_KM = 1.0


def direction(east_km: float, north_km: float) -> str:
    return _COMPASS[round(np.arctan2(north_km, east_km) / (np.pi / 4)) % 8]


def zone_names(city: City, zones: Sequence[Zone], middle_km: Sequence[float]) -> list[str]:
    """The user's own; else a place on the street map; else its direction from its station.

    A zone is "around" a station that is within its `middle_km` of its centre.
    """
    places = list(city.streets.base.get("places", ())) if city.streets else []
    places_km = np.reshape([place["at"] for place in places], (-1, 2)).astype(np.float64)
    origin_km, stops_km, names, finer = city.tile_xy_km.min(axis=0), city.stop_xy_km, [], []
    stations, people = city.stop_names.tolist(), city.tiles["population"].to_numpy()
    town_km = people @ city.tile_xy_km / people.sum()
    for zone, around_km in zip(zones, middle_km, strict=True):
        cells_km = origin_km + zone.cells * city.tile_km
        station, at_km = (
            (stations[zone.stop], stops_km[zone.stop])
            if zone.stop >= 0
            else ("the centre", town_km)
        )
        away_km: Floats = cells_km.mean(axis=0) - at_km
        km, way = np.hypot(*away_km), direction(*away_km)
        name = f"{way.capitalize()} of {station}" if km > around_km else f"Around {station}"
        detailed = f"{km:.1f} km {way} of {station}"
        apart_km = np.abs(places_km[:, None] - cells_km).max(axis=2).min(axis=1)
        near = np.flatnonzero(apart_km <= city.tile_km / 2 + 0.5)
        if len(near):  # one within the zone before one beside it, and a town before a hamlet
            place = places[min(near, key=lambda p: (apart_km[p] > city.tile_km / 2, p))]
            name = str(place["name"])
            detailed = f"{name}, {direction(*(cells_km.mean(axis=0) - place['at']))}"
        names.append(zone.name or name)
        finer.append(zone.name or detailed)
    counts = Counter(names)
    return [name if counts[name] == 1 else own for name, own in zip(names, finer, strict=True)]


def at_the_edge(city: City) -> Bools:
    """[M] within a kilometre of where the study area or its data stop, for whatever reason."""
    from scipy.ndimage import binary_fill_holes, distance_transform_edt

    gap, cells = max(_GAP_KM / city.tile_km, 1.0), city.tile_cells
    cells = cells + int(gap) + 2
    land = np.zeros(cells.max(axis=0) + int(gap) + 3, bool)
    land[tuple(cells[city.inside].T)] = True
    land |= distance_transform_edt(distance_transform_edt(~land) <= gap) > gap
    land = np.asarray(binary_fill_holes(land))
    land[tuple(cells[~city.inside & ~city.only_marks_a_place].T)] = False
    to_outside_km = np.asarray(distance_transform_edt(land))[tuple(cells.T)] * city.tile_km
    edge = to_outside_km <= max(_EDGE_KM, city.tile_km)
    read = city.info.get("read")
    if isinstance(read, dict) and read.get("radius_km") and len(city.area_centres_km):
        # That also leaves holes between lines.
        edge |= nearest(city.tile_xy_km, city.area_centres_km)[1] > read["radius_km"] - _EDGE_KM
    return np.asarray(edge & city.inside)
