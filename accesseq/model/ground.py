"""The shapes that a planned door-to-door zone may have, and its hubs and connections.

A zone is a convex polygon with sides in 16 directions, and holds every tile within that. So it
cannot cut out its busy places, and a rider can understand it. Only barred cells and tiles that
lie across water are left out.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from accesseq.city import City
from accesseq.errors import SettingError, some
from accesseq.model.accessibility import TimeWeight
from accesseq.model.hubs import DRIVES_MIN, busiest_of_each_cell, hub_accessibility
from accesseq.model.travel import NO_ROAD_KM, Travel
from accesseq.settings import Settings
from accesseq.support.arrays import Bools, Floats, Ints
from accesseq.support.memory import require_memory

_QUARTER = np.array([(1, 0), (2, 1), (1, 1), (1, 2)])
NORMALS = np.vstack([_QUARTER @ np.linalg.matrix_power([[0, 1], [-1, 0]], n) for n in range(4)])
NORMAL_LENGTHS = np.hypot(*NORMALS.T)
_RADII_KM = np.geomspace(1.5, 11, 7)
_MOST_CELLS = 2_500
_LEAST_FULLNESS = 0.16  # its cells over the square of its length: at most about five to one
_ROUND_THE_WATER = 2.0, 3.0  # a drive of so many times the straight line, and so many km more
_USUAL_DELAY_MIN = 10.0


class Shape(NamedTuple):
    tiles: Ints  # [K] ascending
    cells: Ints  # [C, 2] column and row, as in `City.tile_cells`
    # By kind of destination, the tile outside to which its vans go; -1 if they go to none.
    connections: Mapping[str, int]


def connected_tiles(connections: Mapping[str, int]) -> Ints:
    return np.array(sorted(set(connections.values()) - {-1}), np.int64)


def require_destinations(city: City, kinds: Sequence[str]) -> None:
    if unknown := [kind for kind in kinds if kind not in city.destinations]:
        known = some(city.destinations) or "none"
        raise SettingError(
            f"areas.serve: {city.name} has no destination called {some(unknown)}; it has {known}. "
            "Add one with +city.destinations.NAME.path=FILE, or as a column destination_NAME of "
            "tiles.csv."
        )


class Ground:
    """A city as door-to-door zones see it. No zone covers the cells `barred` [N, 2]."""

    def __init__(self, city: City, settings: Settings, barred: Ints) -> None:
        travel, self.city, self._settings = Travel(city, settings), city, settings
        self._cells, self._people = city.tile_cells, city.tiles["population"].to_numpy()
        self.levels: Ints = self._cells @ NORMALS.T  # [M, 16] a polygon is a limit on each
        self.hubs = busiest_of_each_cell(city)  # rows of the city's stops
        self.needs_hub = settings.areas.connect and len(self.hubs) > 0
        require_memory(len(city.tiles), len(self.hubs), with_van_km=True)
        self._van_km = travel.van_km(self.hubs)
        self._hub_min = travel.minutes(city.stop_xy_km[self.hubs], city.tile_xy_km)
        self._sigma = np.array(city.tiles["opportunities"])
        self._weight = TimeWeight.of(settings.accessibility)
        self._reach = hub_accessibility(
            self._weight, self._hub_min, self._sigma, _USUAL_DELAY_MIN + DRIVES_MIN
        )
        self._is_barred = np.zeros(self._cells.max(axis=0) + 1, bool)
        on_grid = ((barred >= 0) & (barred < self._is_barred.shape)).all(axis=1)
        self._is_barred[tuple(barred[on_grid].T)] = True
        self.free = np.flatnonzero(city.inside & ~self._is_barred[tuple(self._cells.T)])
        self._free_levels = self.levels[self.free]
        self._destinations = {kind: np.flatnonzero(own) for kind, own in city.destinations.items()}

    def within(self, limits: Ints | Floats) -> Ints:
        """The free tiles in the polygon with these `limits` [16]."""
        return np.asarray(self.free[(self._free_levels <= limits).all(axis=1)])

    def shape(self, limits: Ints, centre: int) -> Shape | None:
        """The zone within `limits` [16], if it is compact and in one piece. `centre` is a tile."""
        from scipy.ndimage import label

        within = self.within(limits)
        joined = self.is_joined(centre, within)
        if not self._people[tiles := within[joined]].any():
            return None
        limits = self.levels[tiles].max(axis=0)
        low, high = -limits[[8, 12]], limits[[0, 4]] + 1
        x, y = np.arange(low[0], high[0])[:, None, None], np.arange(low[1], high[1])[:, None]
        covered = (x * NORMALS[:, 0] + y * NORMALS[:, 1] <= limits).all(axis=2)
        covered &= ~self._is_barred[low[0] : high[0], low[1] : high[1]]
        across = self._cells[within[~joined]] - low
        covered[tuple(across[((across >= 0) & (across < covered.shape)).all(axis=1)].T)] = False
        piece, pieces = label(covered)
        if pieces > 1:
            own = piece[tuple((self._cells[tiles] - low).T)]
            largest = np.argmax(np.bincount(own, self._people[tiles]))
            covered, tiles = piece == largest, tiles[own == largest]
        length = ((limits[:8] + limits[8:]) / NORMAL_LENGTHS[:8]).max() + 1
        if not _LEAST_FULLNESS * length**2 <= covered.sum() <= _MOST_CELLS:
            return None
        return self.connected(tiles, np.argwhere(covered) + low)

    def connected(self, tiles: Ints, cells: Ints, further: Sequence[str] = ()) -> Shape:
        """For each kind in `areas.serve` and in `further` that the zone does not hold, it gets
        the destination to which its residents have the shortest drive."""
        connections = {}
        for kind in (*self._settings.areas.serve, *further):
            places = self._destinations[kind]
            km = self._mean_km(tiles, places)
            is_needed = km.min() < NO_ROAD_KM / 2 and not np.isin(places, tiles).any()
            connections[kind] = int(places[km.argmin()]) if is_needed else -1
        return Shape(tiles, cells, connections)

    def _mean_km(self, tiles: Ints, places: Ints) -> Floats:
        people = self._people[tiles] + 1e-9
        return np.asarray(people @ self._van_km[np.ix_(tiles, places)] / people.sum())

    def is_joined(self, centre: int, tiles: Ints) -> Bools:
        """Whether the road from a tile to each of `tiles` goes round no water."""
        if self.city.streets is None:
            return np.ones(len(tiles), bool)
        straight_km = np.hypot(*(self._cells[tiles] - self._cells[centre]).T) * self.city.tile_km
        factor, further_km = _ROUND_THE_WATER
        return np.asarray(self._van_km[centre, tiles] <= factor * straight_km + further_km)

    def centre_of(self, tiles: Ints) -> int:
        """The tile from which the drive to all the others is shortest."""
        return int(tiles[np.argmin(self._van_km[np.ix_(tiles, tiles)].sum(axis=1))])

    def discs(self) -> Iterator[Shape]:
        """All that lies within some drive of a tile, for centres half that drive apart; and the
        whole place, if that can be one zone."""
        seen, cells, tile_km = set[bytes](), self._cells[self.free], self.city.tile_km
        cells = cells - self._cells[~self.city.only_marks_a_place].min(axis=0)
        for radius_km in _RADII_KM if len(cells) else ():
            place = cells / max(radius_km / 2 / tile_km, 1)
            off_centre = np.hypot(*(place - np.rint(place)).T)
            order = np.argsort(off_centre, kind="stable")
            first = np.unique(np.rint(place[order]), axis=0, return_index=True)[1]
            for centre in self.free[order[first]].tolist():
                near = (
                    self._van_km[centre, self.free]
                    <= max(radius_km, tile_km) * self.city.detour + 1e-4
                )
                limits = self._free_levels[near | (self.free == centre)].max(axis=0)
                if limits.tobytes() not in seen and (shape := self.shape(limits, centre)):
                    seen.add(limits.tobytes())
                    yield shape
        if 0 < len(cells) <= _MOST_CELLS:
            limits = self._free_levels.max(axis=0)
            if limits.tobytes() not in seen and (
                shape := self.shape(limits, self.centre_of(self.free))
            ):
                yield shape

    def best_hubs(self, tiles: Ints, count: int = 1) -> Ints:
        """The stops by which the residents of `tiles` would reach most outside them, best first.

        None is over an hour away, but `areas.connect` then takes the nearest that a road leads to.
        """
        people, size = self._people[tiles] + 1e-9, len(self._people)
        drive_min = (
            people @ self._van_km[tiles, size:] / people.sum() * 60 / self._settings.drt.speed_kmh
        )
        steps = (drive_min / DRIVES_MIN[1]).clip(max=len(DRIVES_MIN) - 1.001)
        rows, low = np.arange(len(steps)), steps.astype(np.int64)
        rough = self._reach[rows, low] + steps % 1 * (
            self._reach[rows, low + 1] - self._reach[rows, low]
        )
        few = np.lexsort((drive_min, -rough))[: 8 * count]
        few = few[drive_min[few] <= DRIVES_MIN[-1]]
        if self.needs_hub and not len(few):
            km = self._mean_km(tiles, size + rows)
            return np.asarray(self.hubs[[km.argmin()]] if km.min() < NO_ROAD_KM / 2 else few)
        outside = self._sigma.copy()
        outside[tiles] = 0
        minutes = self._hub_min[few] + drive_min[few, None].astype(np.float32)
        reach = hub_accessibility(self._weight, minutes, outside, np.array([_USUAL_DELAY_MIN]))
        return np.asarray(self.hubs[few[np.argsort(-reach[:, 0], kind="stable")[:count]]])
