"""Candidate areas: windows of 2 x K/2 cells, each with the hub it feeds and its bus's way round."""

from dataclasses import dataclass

import numpy as np

from accesseq.city import City
from accesseq.errors import SettingError
from accesseq.settings import Areas
from accesseq.support.arrays import Bools, Floats, Ints
from accesseq.support.jit import kernel

ORIENTATIONS = ("ew", "ns")
_TIE_KM = 1e-9


@dataclass(frozen=True, eq=False)
class Candidates:
    """All candidate areas, ordered by x, then y, then `ew` before `ns`."""

    corner_km: Floats  # [A, 2] centre of the south-west cell
    orientation: Ints  # [A] index into ORIENTATIONS
    tiles: Ints  # [A, K] in visiting order; -1 where a cell holds no tile
    cells: Ints  # [A, K] in visiting order; numbered so that overlapping areas share a number
    stop: Ints  # [A] the hub that it feeds, as a row of the city's stops
    access_km: Floats  # [A] d, from the entry to that hub

    def __len__(self) -> int:
        return len(self.stop)

    def overlapping(self, areas: Ints) -> Bools:
        """[A] whether each candidate shares a cell with any of `areas`, those included."""
        taken = np.zeros(self.cells.max() + 1, dtype=bool)
        taken[self.cells[areas]] = True
        return np.asarray(taken[self.cells].any(axis=1))


def candidates(city: City, areas: Areas) -> Candidates:
    shapes = _shapes(areas.tiles)
    margin = areas.tiles  # windows reach past the outermost tiles
    tile_cells = city.tile_cells + margin
    rows = int(tile_cells[:, 1].max()) + margin

    def numbered(cells: Ints) -> Ints:
        return cells[..., 0] * rows + cells[..., 1]

    corners = numbered(tile_cells[:, None, None] - shapes)  # [M, 2, K]
    keys, held = np.unique(corners * 2 + np.arange(2)[:, None], return_counts=True)
    keys = keys[held >= areas.min_tiles]
    if not len(keys):
        raise SettingError(
            f"{city.name} has no candidate area: no window of {areas.tiles} cells holds "
            f"{areas.min_tiles} tiles of {city.tile_km:g} km (the fullest holds {held.max()}). "
            "Lower areas.min_tiles, or check the tile size."
        )
    corner, orientation = np.stack(np.divmod(keys // 2, rows), axis=1), keys % 2
    cells = corner[:, None] + shapes[orientation]  # [A, K, 2]
    tiles = _positions(numbered(tile_cells), numbered(cells))

    if areas.layout == "partition":
        residents = np.append(city.tiles["population"], 0.0)[tiles].sum(axis=1)
        keep = _best_tiling(corner - margin, orientation, residents, areas.tiles // 2)
        corner, orientation, cells, tiles = (a[keep] for a in (corner, orientation, cells, tiles))

    corner_km = city.tile_xy_km.min(axis=0) + (corner - margin) * city.tile_km
    stop, access_km, from_far_side = _entries(city, corner_km, orientation, areas.tiles // 2)
    # Entering on the far side starts the same counter-clockwise loop half way round.
    visit = (np.arange(areas.tiles) + from_far_side[:, None] * (areas.tiles // 2)) % areas.tiles
    cell_ids = np.unique(numbered(cells), return_inverse=True)[1].reshape(tiles.shape)
    return Candidates(
        corner_km=corner_km,
        orientation=orientation,
        tiles=np.take_along_axis(tiles, visit, axis=1),
        cells=np.take_along_axis(cell_ids.astype(np.int64), visit, axis=1),
        stop=stop,
        access_km=access_km,
    )


def _shapes(cells: int) -> Ints:
    """[2, K, 2] each orientation's cells, counter-clockwise from its west or south side."""
    out = range(cells // 2)
    east_west = [(i, 0) for i in out] + [(i, 1) for i in reversed(out)]
    north_south = [(1, i) for i in out] + [(0, i) for i in reversed(out)]
    return np.array([east_west, north_south], dtype=np.int64)


def _positions(known: Ints, wanted: Ints) -> Ints:
    order = np.argsort(known)
    found = order[np.searchsorted(known[order], wanted).clip(max=len(known) - 1)]
    return np.where(known[found] == wanted, found, -1)


def _best_tiling(corner: Ints, orientation: Ints, residents: Floats, length: int) -> Bools:
    """The windows of the regular tiling that covers most residents."""
    offset = corner % np.array([(length, 2), (2, length)])[orientation]
    tiling = np.unique(np.column_stack([orientation, offset]), axis=0, return_inverse=True)[1]
    covered = np.bincount(tiling.ravel(), residents)
    return np.asarray(tiling.ravel() == np.argmax(covered >= covered.max() * (1 - 1e-12)))


def _entries(
    city: City, corner_km: Floats, orientation: Ints, length: int
) -> tuple[Ints, Floats, Bools]:
    """Each area's hub, its distance, and whether the bus enters from the east or north."""
    along = np.eye(2)[orientation] * city.tile_km
    near_side = corner_km + (along[:, ::-1] - along) / 2
    hubs = np.flatnonzero(city.stops["hub"])
    hubs_km = city.stop_xy_km[hubs]
    near_hub, near_km = nearest(near_side, hubs_km)
    far_hub, far_km = nearest(near_side + length * along, hubs_km)
    far = far_km < near_km - _TIE_KM
    return hubs[np.where(far, far_hub, near_hub)], np.where(far, far_km, near_km), far


@kernel
def nearest(points_km: Floats, targets_km: Floats) -> tuple[Ints, Floats]:
    """The nearest target to each point, and its distance. Ties go to the first."""
    target, km = np.zeros(len(points_km), np.int64), np.full(len(points_km), np.inf)
    for i in range(len(points_km)):
        for j in range(len(targets_km)):
            dx, dy = points_km[i, 0] - targets_km[j, 0], points_km[i, 1] - targets_km[j, 1]
            distance = np.sqrt(dx * dx + dy * dy)
            if distance < km[i] - _TIE_KM:
                target[i], km[i] = j, distance
    return target, km
