"""Windows of 2 x K/2 cells on the city's lattice."""

from typing import NamedTuple

import numpy as np

from accesseq.city import City
from accesseq.errors import SettingError
from accesseq.settings import Areas
from accesseq.support.arrays import Bools, Floats, Ints

ORIENTATIONS = ("ew", "ns")


class Windows(NamedTuple):
    corner: Ints  # [W, 2] column and row of the south-west cell, as in `City.tile_cells`
    orientation: Ints  # [W] index into ORIENTATIONS
    size: Ints  # [W] K

    def cells(self) -> Ints:
        """[W, largest K, 2] counter-clockwise from the west or south side; then the last again."""
        place = np.minimum(np.arange(self.size.max(initial=2)), self.size[:, None] - 1)
        back = place >= self.size[:, None] // 2
        along = np.where(back, self.size[:, None] - 1 - place, place)
        north_south = self.orientation[:, None, None] == 1
        steps = np.where(north_south, np.dstack([~back, along]), np.dstack([along, back]))
        return np.asarray(self.corner[:, None] + steps)

    def tiles(self, city: City) -> Ints:
        """[W, largest K] in the order of `cells`; -1 where a cell holds no tile to serve."""
        cells = self.cells()
        return np.where(np.arange(cells.shape[1]) < self.size[:, None], tiles_in(city, cells), -1)

    def sides(self) -> Floats:
        """[W, 2, 2] the middle of the west or south side, and of the one opposite, in cells."""
        along = np.eye(2)[self.orientation]
        near = self.corner + (along[:, ::-1] - along) / 2
        return np.stack([near, near + self.size[:, None] // 2 * along], axis=1)

    def keys(self) -> Ints:
        return window_keys(*self)

    def rows(self, chosen: Ints | Bools) -> "Windows":
        return Windows(*(array[chosen] for array in self))


def window_keys(corner: Ints, orientation: Ints | int, size: Ints | int) -> Ints:
    """Numbers that order windows by x, y, orientation and size."""
    return np.asarray((numbered(corner) * 2 + orientation) * 64 + size)


def tiles_in(city: City, cells: Ints) -> Ints:
    """[...] the tile to serve in each of the `cells` [..., 2], or -1."""
    served = np.flatnonzero(city.inside)
    known, wanted = numbered(city.tile_cells[served]), numbered(cells)
    order = np.argsort(known)
    found = order[np.searchsorted(known[order], wanted).clip(max=len(known) - 1)]
    return np.where(known[found] == wanted, served[found], -1)


def joined(*parts: Windows) -> Windows:
    return Windows(*map(np.concatenate, zip(*parts, strict=True)))


def numbered(cells: Ints) -> Ints:
    return np.asarray((cells[..., 0] + 2**24) * 2**26 + cells[..., 1] + 2**24)


def offered(city: City, areas: Areas) -> Windows:
    """Those that hold enough tiles, of every size."""
    parts, fullest = [], 0
    for size in areas.sizes:
        shapes = Windows(np.zeros((2, 2), np.int64), np.arange(2), np.full(2, size)).cells()
        corner = (city.tile_cells[city.inside][:, None, None] - shapes).reshape(-1, 2)
        orientation = np.arange(len(corner)) // size % 2
        every = Windows(corner, orientation, np.full(len(corner), size))
        _, first, held = np.unique(every.keys(), return_index=True, return_counts=True)
        windows, fullest = every.rows(first[held >= areas.least_tiles(size)]), held.max()
        if areas.layout == "partition" and len(windows.size):
            residents = np.append(city.tiles["population"], 0.0)[windows.tiles(city)].sum(axis=1)
            windows = windows.rows(_best_tiling(windows, residents, size // 2))
        parts.append(windows)
    if not any(len(part.size) for part in parts):
        raise SettingError(
            f"{city.name} has no candidate area: no window of {areas.sizes[-1]} cells holds "
            f"{areas.min_tiles} tiles of {city.tile_km:g} km (the fullest holds {fullest}). "
            "Lower areas.min_tiles, or check the tile size."
        )
    return joined(*parts)


def _best_tiling(windows: Windows, residents: Floats, length: int) -> Bools:
    """The windows of the regular tiling that covers most residents."""
    offset = windows.corner % np.array([(length, 2), (2, length)])[windows.orientation]
    kinds = np.column_stack([windows.orientation, offset])
    tiling = np.unique(kinds, axis=0, return_inverse=True)[1].ravel()
    covered = np.bincount(tiling, residents)
    return np.asarray(tiling == np.argmax(covered >= covered.max() * (1 - 1e-12)))
