"""The shapes that maps and GIS files draw, in the city's kilometres."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from accesseq.city import City
from accesseq.model.travel import ways_of
from accesseq.result import Result
from accesseq.settings import DOOR
from accesseq.support.arrays import Bools, Floats


class Connection(NamedTuple):
    """A tile outside a zone, to and from which its vans also go."""

    tile: int
    name: str  # the kinds of destination that it holds
    line_km: Floats  # [2, 2] from the zone's outline to its centre


class AreaShapes(NamedTuple):
    """In the order of the result's areas."""

    polygons: list[list[list[Floats]]]  # for each, its parts; a part's rings; a ring's [points, 2]
    links: list[Floats]  # each [points, 2], from the bus's entry to its station
    connections: list[list[Connection]]

    def rings(self, row: int) -> list[Floats]:
        return [ring for part in self.polygons[row] for ring in part]


@lru_cache(maxsize=1)  # the report, its figure and the GIS files all ask
def area_shapes(result: Result) -> AreaShapes:
    areas, city = result.areas, result.city
    polygons = _clear_of_kept(zone_polygons(areas, city.tile_km), areas["kept"].to_numpy(), city)
    loops = areas[areas["service"] != DOOR]
    entries_km = np.array(loops[["entry_x_km", "entry_y_km"]], np.float64, order="C")
    hubs_km = city.stop_xy_km[city.stop_rows(loops["stop_id"])]
    routes = iter(ways_of(city).routes(entries_km, hubs_km))
    links = [
        _to_place(polygon, city.stop_xy_km[stop : stop + (stop >= 0)])
        if service == DOOR
        else next(routes)
        for polygon, service, stop in zip(
            polygons, areas["service"], city.stop_rows(areas["stop_id"]), strict=True
        )
    ]
    zones = zip(polygons, areas["connections_km"], areas["serve"], strict=True)
    return AreaShapes(polygons, links, [list(_connections(city, *zone)) for zone in zones])


def _clear_of_kept(
    polygons: list[list[list[Floats]]], is_kept: Bools, city: City
) -> list[list[list[Floats]]]:
    """A kept outline may cut through cells whose centres, and so whose people, a new zone has."""
    if not is_kept.any():
        return polygons
    import shapely

    from accesseq.inputs.polygons import cells_within

    shapes = np.array([shapely.MultiPolygon([(p[0], p[1:]) for p in own]) for own in polygons])
    kept, cleared = shapely.union_all(shapes[is_kept]), list(polygons)
    for row in np.flatnonzero(~is_kept & (shapely.area(shapely.intersection(shapes, kept)) > 1e-6)):
        parts = shapely.get_parts(shapely.difference(shapes[row], kept))
        cleared[row] = _drawn(
            shapely.MultiPolygon([p for p in parts if len(cells_within(p, city))]).wkt
        )
    return cleared


def _connections(
    city: City, polygon: list[list[Floats]], points_km: str, kinds: str
) -> Iterator[Connection]:
    import shapely

    for at_km in shapely.get_coordinates(shapely.from_wkt(points_km or None)):
        tile = int(np.hypot(*(city.tile_xy_km - at_km).T).argmin())
        held = [kind for kind, own in city.destinations.items() if own[tile] and kind in kinds]
        line_km = _to_place(polygon, at_km[None])
        yield Connection(tile, " and ".join(held), line_km if len(line_km) else at_km * [[1], [1]])


def zone_polygons(areas: pd.DataFrame, tile_km: float) -> list[list[list[Floats]]]:
    """As `AreaShapes.polygons`, from the table of any release."""
    areas = areas.assign(cells=areas.get("cells", 6), outline_km=areas.get("outline_km", ""))
    size = np.column_stack([areas["cells"] // 2, np.full(len(areas), 2)]).astype(np.float64)
    size = np.where((areas["orientation"] == "ew").to_numpy(bool)[:, None], size, size[:, ::-1])
    low = areas[["x_km", "y_km"]].to_numpy(np.float64) - tile_km / 2
    windows = rings(np.hstack([low, low + size * tile_km]))
    return [
        _drawn(outline) if outline else [[window]]
        for outline, window in zip(
            areas["outline_km"].astype(object).fillna(""), windows, strict=True
        )
    ]


def _to_place(polygon: list[list[Floats]], place_km: Floats) -> Floats:
    """From a door-to-door zone's outline; no point if the place [0 or 1, 2] is inside or none."""
    import shapely

    shape = shapely.MultiPolygon([shapely.Polygon(part[0]) for part in polygon])
    if not len(place_km) or shapely.contains_xy(shape, *place_km[0]):
        return np.empty((0, 2))
    return np.asarray(
        shapely.get_coordinates(shapely.shortest_line(shape, shapely.Point(place_km[0])))
    )


def _drawn(outline: str) -> list[list[Floats]]:
    import shapely

    parts = shapely.get_parts(shapely.orient_polygons(shapely.from_wkt(outline)))
    return [list(map(shapely.get_coordinates, shapely.get_rings(part))) for part in parts]


def rings(boxes: Floats) -> Floats:
    return np.asarray(corners(boxes)[:, [0, 1, 2, 3, 0]])


def track_segments(city: City) -> tuple[Floats, Floats]:
    """[segments, 2, 2] of the lines that call at hubs only, and of the other lines."""
    if city.lines.empty:
        return np.empty((0, 2, 2)), np.empty((0, 2, 2))
    stop, line = city.line_stops, pd.factorize(city.lines["line"])[0]
    main = np.bincount(line, ~city.stops["hub"].to_numpy()[stop])[line] == 0
    pairs, within = np.sort(np.column_stack([stop[:-1], stop[1:]])), line[:-1] == line[1:]
    # Past its last boarding, a line may list the stops of several branches in the order of time.
    later = city.lines["board"][::-1].groupby(line[::-1]).cumsum()[::-1].to_numpy() > 0
    within &= later[:-1] | ~np.isin(stop[1:], pairs[within & later[:-1]])
    rail, other = (np.unique(pairs[within & (main[1:] == kind)], axis=0) for kind in (True, False))
    return city.stop_xy_km[rail], city.stop_xy_km[other]


def corners(boxes: Floats) -> Floats:
    """[N, 4, 2] counter-clockwise from the south-west."""
    return boxes[:, [[0, 1], [2, 1], [2, 3], [0, 3]]]


def tile_boxes(xy_km: Floats, tile_km: float) -> Floats:
    return np.hstack([xy_km - tile_km / 2, xy_km + tile_km / 2])


def gain_percent(tiles: pd.DataFrame) -> Floats:
    """[M] NaN where there is no accessibility today."""
    before, after = (tiles[f"accessibility_{when}"].to_numpy() for when in ("before", "after"))
    return np.asarray(100 * (after - before) / np.where(before > 0, before, np.nan))
