"""What joins what in a city's graph. None of it changes while buses are placed."""

from dataclasses import dataclass

import numpy as np

from accesseq.city import City
from accesseq.for_learning import Instance, nearest
from accesseq.support.arrays import Floats, Ints

_AROUND = np.array([(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1) if x or y])


@dataclass(frozen=True, eq=False)
class Topology:
    """A pair is a tile and a hub that some candidate area joins. There are P, ordered by tile."""

    pair_tile: Ints  # [P]
    pair_hub: Ints  # [P]
    pair_drive_min: Floats  # [P] the mean drive to the hub of the areas that join them
    area_pairs: Ints  # [A, K] in visiting order; -1 for an empty cell
    neighbours: Ints  # [2, edges] tiles that touch, at a side or a corner
    transit: Ints  # [2, edges] tiles nearest to two stops that follow one another on a line

    @classmethod
    def of(cls, instance: Instance) -> "Topology":
        tiles, hubs = instance.areas.tiles, len(instance.hubs)
        area, place = np.nonzero(tiles >= 0)
        keys = tiles[area, place] * hubs + instance.area_hub[area]
        used = np.zeros(len(instance.population) * hubs, bool)
        used[keys] = True
        pairs = np.flatnonzero(used)
        number = np.empty(len(used), np.int32)
        number[pairs] = np.arange(len(pairs))
        area_pairs = np.full_like(tiles, -1)
        area_pairs[area, place] = pair = number[keys]
        drive_min = np.bincount(pair, instance.access_min[area]) / np.bincount(pair)
        city = instance.city
        return cls(
            pairs // hubs, pairs % hubs, drive_min, area_pairs, _touching(city), _lines(city)
        )


def _touching(city: City) -> Ints:
    cells = city.tile_cells + 1
    height = cells[:, 1].max() + 2
    known, wanted = cells @ (height, 1), (cells[:, None] + _AROUND) @ (height, 1)
    order = np.argsort(known)
    found = order[np.searchsorted(known[order], wanted).clip(max=len(known) - 1)]
    tile, way = np.nonzero(known[found] == wanted)
    return np.stack([found[tile, way], tile])


def _lines(city: City) -> Ints:
    size, line = len(city.tiles), city.lines["line"].to_numpy()
    tile = nearest(city.stop_xy_km, city.tile_xy_km)[0][city.line_stops]
    hops = (line[1:] == line[:-1]) & (tile[1:] != tile[:-1])
    return np.stack(np.divmod(np.unique((tile[:-1] * size + tile[1:])[hops]), size))
