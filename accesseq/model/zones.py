"""A zone: an area that has buses. It is a window of the lattice, or has any shape."""

from dataclasses import dataclass

import numpy as np

from accesseq.city import City
from accesseq.model.areas import Candidates
from accesseq.model.hubs import TIE_KM
from accesseq.model.travel import ways_of
from accesseq.model.windows import ORIENTATIONS, Windows, tiles_in
from accesseq.support.arrays import Floats, Ints

DRAWN = "drawn"  # the orientation of a zone that is no window
_ROUND = 1.2  # a zone that is not this much longer than it is wide has no axis of its own


@dataclass(frozen=True, eq=False)
class Zone:
    cells: Ints  # [K, 2] column and row, as in `City.tile_cells`
    tiles: Ints  # [K] in visiting order; -1 for an empty cell
    orientation: str
    length_km: float  # L, along the axis from its entry; its width W is its area over that
    stop: int  # its hub, as a row of the city's stops
    entry_km: Floats  # [2]
    access_km: float
    stretch: float
    buses: int
    hub_was_chosen: bool
    name: str = ""
    outline_km: str = ""  # as well-known text, for a drawn zone

    @classmethod
    def of_candidate(
        cls, areas: Candidates, row: int, buses: int, tile_km: float, name: str = ""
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

    @property
    def key(self) -> int:
        """It orders zones as candidates are ordered."""
        orientation = np.array([self.orientation == ORIENTATIONS[1]], np.int64)
        size = np.array([min(len(self.cells), 63)])
        return int(Windows(self.cells.min(axis=0)[None], orientation, size).keys()[0])


def draw_zone(city: City, cells: Ints, hubs: Ints, buses: int) -> tuple[Zone, bool]:
    """The loop through `cells` [K, 2] that feeds the nearest of the stops `hubs`.

    Also whether roads join its tiles about as directly as the formula assumes.
    """
    origin_km, ways, centred = (
        city.tile_xy_km.min(axis=0),
        ways_of(city),
        cells - cells.mean(axis=0),
    )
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
