"""Zones on windows: each a window, the hub that it feeds, and its bus's way round."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from accesseq.city import City
from accesseq.errors import SettingError
from accesseq.model.hubs import TIE_KM, best_connected, nearest_hubs
from accesseq.model.travel import Travel
from accesseq.model.windows import Windows, joined, numbered, offered
from accesseq.settings import Settings
from accesseq.support.arrays import Bools, Floats, Ints
from accesseq.support.jit import kernel


@dataclass(frozen=True, eq=False)
class WindowZones:
    """Held as arrays, since there are many. They are ordered by x, y, `ew` before `ns`, size, and
    then hub, the nearest first."""

    lattice: Ints  # [C] the `numbered` cells, in the order of the numbers that `cells` uses
    windows: Windows  # each candidate's
    corner_km: Floats  # [A, 2] centre of the south-west cell
    tiles: Ints  # [A, largest K] in visiting order; -1 for an empty cell, and beyond its own K
    cells: Ints  # the same, numbered so that overlapping areas share a number; the last repeats
    stop: Ints  # [A] the hub that it feeds, as a row of the city's stops
    is_nearest: Bools  # [A] whether that is the window's nearest hub
    entry_km: Floats  # [A, 2]
    access_km: Floats  # [A] d, from the entry to that hub
    stretch: Floats  # [A] of l in Eq. 2

    @classmethod
    def none(cls) -> "WindowZones":
        rows, pairs = np.empty(0, np.int64), np.empty((0, 2), np.int64)
        points, km = np.empty((0, 2)), np.empty(0)
        return cls(
            rows, Windows(pairs, rows, rows), points, pairs, pairs, rows, rows > 0, points, km, km
        )

    def __len__(self) -> int:
        return len(self.stop)

    def rows(self, chosen: Ints | Bools) -> "WindowZones":
        arrays = (getattr(self, field.name)[chosen] for field in fields(self)[2:])
        return WindowZones(self.lattice, self.windows.rows(chosen), *arrays)

    @cached_property
    def footprint(self) -> Ints:
        """[A] a number that candidates on the very same cells share."""
        square = self.windows._replace(
            orientation=self.windows.orientation * (self.windows.size != 4)
        )
        return np.unique(square.keys(), return_inverse=True)[1].astype(np.int64)


def window_zones(
    city: City, settings: Settings, given: tuple[Windows, Ints] | None = None
) -> WindowZones:
    """Those of the settings, and any `given` windows with their stops (-1 for the nearest)."""
    if not city.stops["hub"].any():
        why, read = "Plan", city.info.get("read")
        if city.lines.empty and isinstance(read, dict) and read.get("date"):
            why = f"No trip runs on {read['date']} from {read.get('window')}. Choose another "
            why += "city.date, city.start and city.end; or plan"
        raise SettingError(
            f"{city.name} has no stop that a feeder could serve. {why} door-to-door zones, with "
            "experiment=town or areas.service=door."
        )
    own = offered(city, settings.areas)
    every = joined(own, given[0]) if given else own
    _, first, window_of = np.unique(every.keys(), return_index=True, return_inverse=True)
    windows, ways = every.rows(first), Travel(city, settings)
    hubs = np.flatnonzero(city.stops["hub"])
    tiles, cells, origin_km = windows.tiles(city), windows.cells(), city.tile_xy_km.min(axis=0)
    sides_km = origin_km + windows.sides() * city.tile_km
    stretch, usable = ways.loops(tiles, origin_km + cells * city.tile_km, sides_km)

    corners = numbered(np.rint(windows.sides() + 0.5).astype(np.int64))
    _, one, entry = np.unique(corners, return_index=True, return_inverse=True)
    km = ways.drive_km(sides_km.reshape(-1, 2)[one], city.stop_xy_km[hubs])
    km = np.vstack([km, np.full(len(hubs), np.inf)])  # [entries + 1, hubs]; the last is unusable
    entry = np.where(usable, entry.reshape(-1, 2), len(km) - 1)
    choice = nearest_hubs(km, entry)[:, None]
    if settings.areas.hubs > 1:
        choice = best_connected(city, settings, hubs, km, entry, choice[:, 0])
    is_own = np.unique(window_of[: len(own.size)])
    window, hub = np.repeat(is_own, choice.shape[1]), choice[is_own].ravel()
    if given:
        named = window_of[len(own.size) :]
        wanted = np.where(given[1] < 0, choice[named, 0], np.searchsorted(hubs, given[1]))
        window, hub = np.append(window, named), np.append(hub, wanted)
    near_km, far_km = km[entry[window], hub[:, None]].T
    far = far_km < near_km - TIE_KM
    access_km = np.where(far, far_km, near_km)
    kept = np.unique(window * (len(hubs) + 1) + hub + 1, return_index=True)[1]
    kept = kept[(hub[kept] >= 0) & np.isfinite(access_km[kept])]
    kept = kept[np.lexsort((kept, window[kept]))]
    if not len(kept):
        raise SettingError(
            f"{city.name} has no candidate area: in no window do roads join the tiles to one "
            "another and to a hub. Check that city.streets holds roads, and not only paths."
        )
    window, hub, far = window[kept], hub[kept], far[kept]

    # Entering on the far side starts the same counter-clockwise loop half way round.
    size, place = windows.size[window, None], np.arange(tiles.shape[1])
    visit = (np.minimum(place, size - 1) + far[:, None] * (size // 2)) % size
    lattice, cell_ids = np.unique(numbered(cells), return_inverse=True)
    return WindowZones(
        lattice=lattice,
        windows=windows.rows(window),
        corner_km=origin_km + windows.corner[window] * city.tile_km,
        tiles=np.where(place < size, tiles[window[:, None], visit], -1),
        cells=cell_ids.reshape(tiles.shape)[window[:, None], visit].astype(np.int64),
        stop=hubs[hub],
        is_nearest=hub == choice[window, 0],
        entry_km=sides_km[window, far.astype(np.int64)],
        access_km=access_km[kept],
        stretch=stretch[window],
    )


@kernel
def nearest(points_km: Floats, targets_km: Floats) -> tuple[Ints, Floats]:
    """The nearest target to each point, and its distance. Ties go to the first."""
    target, km = np.zeros(len(points_km), np.int64), np.full(len(points_km), np.inf)
    for i in range(len(points_km)):
        for j in range(len(targets_km)):
            dx, dy = points_km[i, 0] - targets_km[j, 0], points_km[i, 1] - targets_km[j, 1]
            distance = np.sqrt(dx * dx + dy * dy)
            if distance < km[i] - TIE_KM:
                target[i], km[i] = j, distance
    return target, km
