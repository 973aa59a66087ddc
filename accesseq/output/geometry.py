"""The shapes that maps and GIS files draw, in the city's kilometres."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from accesseq.city import City
from accesseq.result import Result
from accesseq.support.arrays import Floats


class AreaShapes(NamedTuple):
    """In the order of the result's areas."""

    boxes: Floats  # [areas, 4] west, south, east, north
    links: Floats  # [areas, 2, 2] from the bus's entry to its station


def area_shapes(result: Result) -> AreaShapes:
    areas, city = result.areas, result.city
    length = result.settings.areas.tiles // 2
    east_west = (areas["orientation"] == "ew").to_numpy(bool)[:, None]
    low = areas[["x_km", "y_km"]].to_numpy(np.float64) - city.tile_km / 2
    size = np.where(east_west, [length, 2], [2, length]) * city.tile_km
    along = size * np.where(east_west, [0.5, 0], [0, 0.5])
    sides = np.stack([low + size / 2 - along, low + size / 2 + along], axis=1)
    station = city.stop_xy_km[city.stop_rows(areas["stop_id"])]
    nearer = np.linalg.norm(sides - station[:, None], axis=2).argmin(axis=1)
    entry = sides[np.arange(len(areas)), nearer]
    return AreaShapes(np.hstack([low, low + size]), np.stack([entry, station], axis=1))


def track_segments(city: City) -> tuple[Floats, Floats]:
    """[segments, 2, 2] of the lines that call at hubs only, and of the other lines."""
    stop, line = city.line_stops, pd.factorize(city.lines["line"])[0]
    main = np.bincount(line, ~city.stops["hub"].to_numpy()[stop])[line] == 0
    pairs, within = np.sort(np.column_stack([stop[:-1], stop[1:]])), line[:-1] == line[1:]
    rail, other = (np.unique(pairs[within & (main[1:] == kind)], axis=0) for kind in (True, False))
    return city.stop_xy_km[rail], city.stop_xy_km[other]


def corners(boxes: Floats) -> Floats:
    """[N, 4, 2] counter-clockwise from the south-west."""
    return boxes[:, [[0, 1], [2, 1], [2, 3], [0, 3]]]


def tile_boxes(xy_km: Floats, tile_km: float) -> Floats:
    return np.hstack([xy_km - tile_km / 2, xy_km + tile_km / 2])


def gain_percent(tiles: pd.DataFrame) -> Floats:
    before, after = (tiles[f"accessibility_{when}"].to_numpy() for when in ("before", "after"))
    return np.asarray(100 * (after - before) / np.where(before > 0, before, np.inf))
