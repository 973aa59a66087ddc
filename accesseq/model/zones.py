"""A zone is a set of tiles with a service, whether it is a window, was drawn or is kept."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from accesseq.city import City
from accesseq.model.areas import WindowZones
from accesseq.model.feeder.timetable import drawn_loop, window_loops
from accesseq.model.ground import Ground, Shape, connected_tiles
from accesseq.model.hubs import TIE_KM
from accesseq.model.prepared import PreparedCity
from accesseq.model.travel import ways_of
from accesseq.model.trips import ZoneArrays
from accesseq.model.windows import ORIENTATIONS, numbered, tiles_in, window_keys
from accesseq.settings import DOOR, FEEDER, SERVICES
from accesseq.support.arrays import Bools, Floats, Ints
from accesseq.support.jit import kernel
from accesseq.support.sets import Sets

DRAWN = "drawn"  # the orientation of a zone that is no window
NO_HUB = -1
_ROUND = 1.2  # a zone that is not this much longer than it is wide has no axis of its own


@dataclass(frozen=True, eq=False)
class Zone:
    cells: Ints  # [K, 2] column and row, as in `City.tile_cells`
    tiles: Ints  # [K] in visiting order, -1 for an empty cell; if door-to-door, the tiles alone
    orientation: str
    length_km: float  # L of its loop, or 0 if it has none; its width W is its area over that
    stop: int  # its hub, as a row of the city's stops; a door-to-door zone may have NO_HUB
    entry_km: Floats  # [2]
    access_km: float
    stretch: float
    buses: int
    hub_was_chosen: bool
    name: str = ""
    outline_km: str = ""  # as well-known text, for a drawn zone
    service: str = FEEDER
    rides_per_h: float = np.nan  # as counted on the real service, if that is known
    number: int = 0  # in an earlier report; 0 if it has none
    was_kept: bool = False  # in the plan that it comes from; so it runs today
    connections: Mapping[str, int] = field(default_factory=dict)  # as in `Shape`

    @classmethod
    def door(cls, shape: Shape, stop: int, buses: int = 0) -> "Zone":
        """It has no loop, and so no length, entry or stretch."""
        loop = (np.full(2, np.nan), np.nan, np.nan)
        given = (shape.cells, shape.tiles, DRAWN, 0.0, int(stop), *loop, buses, True)
        return cls(*given, service=DOOR, connections=shape.connections)

    @classmethod
    def on_window(
        cls, areas: WindowZones, row: int, buses: int, tile_km: float, name: str = ""
    ) -> "Zone":
        window = areas.windows.rows(np.array([row]))
        size = int(window.size[0])
        return cls(
            window.cells()[0],
            areas.tiles[row, :size],
            ORIENTATIONS[window.orientation[0]],
            size * tile_km / 2,
            int(areas.stop[row]),
            areas.entry_km[row],
            float(areas.access_km[row]),
            float(areas.stretch[row]),
            int(buses),
            not areas.is_nearest[row],
            name,
        )

    @cached_property
    def numbered_cells(self) -> Ints:
        return numbered(self.cells)

    @cached_property
    def connected_tiles(self) -> Ints:
        return connected_tiles(self.connections)

    @cached_property
    def key(self) -> int:
        """It orders zones as windows are ordered."""
        is_north_south = self.orientation == ORIENTATIONS[1]
        return int(window_keys(self.cells.min(axis=0), is_north_south, min(len(self.cells), 63)))


@dataclass(frozen=True, eq=False)
class Zones:
    """Z zones as one table: those on windows, and then those of any shape."""

    on_windows: WindowZones = field(default_factory=WindowZones.none)
    shaped: tuple[Zone, ...] = ()
    ground: Ground | None = None  # on which further door-to-door zones may be shaped

    def __len__(self) -> int:
        return len(self.on_windows) + len(self.shaped)

    def plus(self, further: Iterable[Zone]) -> "Zones":
        further = tuple(further)
        return replace(self, shaped=self.shaped + further) if further else self

    def zone(self, row: int, buses: int, tile_km: float) -> Zone:
        if row < len(self.on_windows):
            return Zone.on_window(self.on_windows, row, buses, tile_km)
        return replace(self.shaped[row - len(self.on_windows)], buses=int(buses))

    @cached_property
    def tiles(self) -> Sets:
        """In visiting order; -1 for an empty cell."""
        size = self.on_windows.windows.size
        return Sets.of(self.on_windows.tiles, size, [zone.tiles for zone in self.shaped])

    @cached_property
    def cells(self) -> Sets:
        """Numbered from 0, so that overlapping zones share a number."""
        regular, own = self.on_windows, [zone.numbered_cells for zone in self.shaped]
        cells = Sets.of(regular.cells, regular.windows.size, own)
        further = cells.members[cells.starts[len(regular)] :]  # a view
        further[:] = pd.factorize(np.append(regular.lattice, further))[0][len(regular.lattice) :]
        return cells

    @cached_property
    def cell_count(self) -> int:
        return int(self.cells.members.max()) + 1

    @cached_property
    def footprint(self) -> Ints:
        """[Z] a number that the zones on one window share."""
        own = self.on_windows.footprint
        return np.append(own, own.max(initial=-1) + 1 + np.arange(len(self.shaped)))

    @cached_property
    def stop(self) -> Ints:
        """[Z] the hub, as a row of the city's stops."""
        return np.append(self.on_windows.stop, [zone.stop for zone in self.shaped]).astype(np.int64)

    @property
    def hubs(self) -> Ints:
        """The stops that these zones feed, and that further ones on the `ground` may."""
        fed = np.unique(self.stop[self.stop >= 0])
        return np.union1d(fed, self.ground.hubs) if self.ground else fed

    @cached_property
    def service(self) -> Ints:
        """[Z] index into SERVICES."""
        shaped = np.array([SERVICES.index(zone.service) for zone in self.shaped], np.int64)
        return np.append(np.full(len(self.on_windows), SERVICES.index(FEEDER)), shaped)

    def of_service(self, service: str) -> Bools:
        return np.asarray(self.service == SERVICES.index(service))

    @cached_property
    def corner(self) -> Ints:
        """[Z, 2] the column and row of the south-west corner."""
        shaped = [zone.cells.min(axis=0) for zone in self.shaped]
        return np.vstack([self.on_windows.windows.corner, *shaped])

    def arrays(self, city: PreparedCity) -> ZoneArrays:
        drt, tile_km, regular = city.settings.drt, city.city.tile_km, self.on_windows
        loops = np.zeros((len(self), 4))
        loops[: len(regular)] = window_loops(
            drt, tile_km * regular.stretch, regular.windows.size, regular.access_km
        )
        for row, zone in enumerate(self.shaped, start=len(regular)):
            if zone.length_km:
                width_km = len(zone.cells) * tile_km**2 / zone.length_km
                sides_km = zone.stretch * zone.length_km, zone.stretch * width_km
                loops[row] = drawn_loop(drt, *sides_km, zone.access_km)
        keys = np.append(regular.windows.keys(), np.array([z.key for z in self.shaped], np.int64))
        connections = np.full((len(self), city.no_drt.connections.shape[1]), -1)
        for row, zone in enumerate(self.shaped, start=len(regular)):
            if zone.connections:
                connections[row, : len(zone.connected_tiles)] = zone.connected_tiles
        hubs = city.places(self.stop)
        return ZoneArrays(self.service, self.tiles, hubs, loops, keys, connections)

    @cached_property
    def _by_cell(self) -> Sets:
        order = np.argsort(self.cells.members, kind="stable")
        starts = np.append(0, np.cumsum(np.bincount(self.cells.members)))
        return Sets(starts, self.cells.owner[order])

    def mark_overlapping(self, row: int, marks: Bools, value: bool) -> None:
        """Set `marks` [Z] for the zones that share a cell with this one, itself included."""
        _mark(self._by_cell, self.cells.row(row), marks, value)

    def overlapping(self, rows: Ints) -> Bools:
        """[Z] whether each zone shares a cell with any of `rows`."""
        found = np.zeros(len(self), bool)
        _mark(self._by_cell, self.cells.rows(rows).members, found, True)
        return found


@kernel
def _mark(by_cell: Sets, cells: Ints, marks: Bools, value: bool) -> None:
    for cell in cells:
        for place in range(by_cell.starts[cell], by_cell.starts[cell + 1]):
            marks[by_cell.members[place]] = value


def draw_zone(city: City, cells: Ints, hubs: Ints, buses: int) -> tuple[Zone, bool]:
    """The loop through `cells` [K, 2] that feeds the nearest of the stops `hubs`.

    Also whether roads join its tiles about as directly as the formula assumes.
    """
    origin_km, ways = city.tile_xy_km.min(axis=0), ways_of(city)
    centred = cells - cells.mean(axis=0)
    spread, axes = np.linalg.eigh(centred.T @ centred / len(cells) + np.eye(2) / 12)
    axes = np.eye(2) if spread[1] < _ROUND**2 * spread[0] else axes.T[1:]
    directions = np.vstack([axes * np.sign(axes.sum(axis=1, keepdims=True) + 1e-6)] * 2)
    directions[len(axes) :] *= -1
    entries_km = origin_km + city.tile_km * np.array([_entry(cells, way) for way in directions])
    km = ways.drive_km(entries_km, city.stop_xy_km[hubs])
    way, hub = np.argwhere(km <= km.min() + TIE_KM)[0]

    order = _visiting_order(centred, directions[way])
    cells, along = cells[order], centred @ directions[way]
    tiles, sides_km = tiles_in(city, cells), np.stack([entries_km[way]] * 2)
    stretch, joined = ways.loops(
        tiles[None], (origin_km + cells * city.tile_km)[None], sides_km[None]
    )
    length_km = float(np.ptp(along) + 1) * city.tile_km
    return Zone(
        *(cells, tiles, DRAWN, length_km, int(hubs[hub]), entries_km[way]),
        *(float(km[way, hub]), float(stretch[0]), buses, True),
    ), bool(joined.any())


def _entry(cells: Ints, direction: Floats) -> Floats:
    """[2] the corner of a cell that is nearest to the middle of the end where the axis starts."""
    along = cells @ direction
    first = cells[along < along.min() + 0.75]
    corners = (first[:, None] + [(-0.5, -0.5), (-0.5, 0.5), (0.5, -0.5), (0.5, 0.5)]).reshape(-1, 2)
    middle = first.mean(axis=0) - direction / 2
    return np.asarray(corners[np.argmin(np.hypot(*(corners - middle).T))])


def _visiting_order(centred: Floats, direction: Floats) -> Ints:
    """Counter-clockwise: out along the right half of each slice across the axis, then back."""
    along, leftward = centred @ direction, centred @ (-direction[1], direction[0])
    slices, out, back = np.rint(along - along.min()), [], []
    for number in np.unique(slices):
        across = np.flatnonzero(slices == number)
        across = across[np.argsort(leftward[across], kind="stable")].tolist()
        out += across[: (len(across) + 1) // 2]
        back += across[(len(across) + 1) // 2 :]
    return np.array(out + back[::-1], np.int64)
