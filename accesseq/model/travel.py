"""A city's travel times and distances. Each is found once; see docs/reference.md#the-cache."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd

from accesseq.city import City
from accesseq.model.on_streets import OnStreets
from accesseq.model.rides import Hops, rides
from accesseq.model.straight import StraightLines
from accesseq.settings import Settings
from accesseq.streets.distances import Streets
from accesseq.support.arrays import Bools, Floats, Floats32, Ints
from accesseq.support.jit import part_of_time
from accesseq.support.remembering import Arrays, key_of, remembered

NO_ROAD_KM = 1e4
_TIMED_AS = "travel_times"


class Ways(Protocol):
    """The one seam behind which distances are found: along straight lines, or on streets."""

    def fill_minutes(
        self, origins_km: Floats, places_km: Floats, walk_kmh: float, ride: Hops, out: Floats32
    ) -> None:
        """[origins, places] D, by walking and by the rides between stops."""

    def drive_km(self, entries_km: Floats, hubs_km: Floats) -> Floats:
        """[entries, hubs] d, the mean of the two ways; infinite if there is no road."""

    def loops(self, tiles: Ints, cells_km: Floats, sides_km: Floats) -> tuple[Floats, Bools]:
        """For windows with `tiles` [W, K] at `cells_km` [W, K, 2], in the order of a loop:
        [W] by how much l is stretched, and [W, 2] whether a bus can enter at each of the sides."""

    def routes(self, entries_km: Floats, hubs_km: Floats) -> list[Floats]:
        """For each pair, the points [n, 2] of the drive from the entry to the hub."""


def ways_of(city: City) -> Ways:
    return StraightLines(city) if city.streets is None else OnStreets(city, city.streets)


@dataclass(frozen=True, eq=False)
class Travel:
    """What is costly of `Ways`, remembered for as long as the city and the code stay the same."""

    city: City
    settings: Settings

    def minutes(self, origins_km: Floats, places_km: Floats) -> Floats32:
        """[origins, places] D."""
        with part_of_time(_TIMED_AS):
            key = key_of(self._timetable, origins_km, places_km)
            return np.asarray(remembered(key, lambda _: (self.search(origins_km, places_km),))[0])

    def fill_between_places(self, hubs: Ints, out: Floats32) -> None:
        """[P, P] D over the tiles and then the stops `hubs`. Hubs that are new cost only theirs."""
        tiles_km, stops_km = self.city.tile_xy_km, self.city.stop_xy_km

        def extended(known: Arrays | None) -> Arrays:
            old = hubs[:0] if known is None else known[0]
            held = np.append(old, np.setdiff1d(hubs, old))
            places_km = np.vstack([tiles_km, stops_km[held]])
            if known is None:
                return held, self.search(places_km, places_km)
            old_km, new_km = np.split(places_km, [len(known[1])])
            to_new = self.search(new_km, old_km, backwards=True).T
            return held, np.block([[known[1], to_new], [self.search(new_km, places_km)]])

        with part_of_time(_TIMED_AS):
            key = key_of(self._timetable, tiles_km)
            held, minutes = remembered(key, extended, lambda old: bool(np.isin(hubs, old[0]).all()))
            if not np.array_equal(held, hubs):
                order = np.argsort(held)
                own = len(tiles_km) + order[np.searchsorted(held, hubs, sorter=order)]
                places = np.append(np.arange(len(tiles_km)), own)
                minutes = minutes[np.ix_(places, places)]
            out[:] = minutes

    def drive_km(self, entries_km: Floats, hubs_km: Floats) -> Floats:
        ways, ends = ways_of(self.city), (entries_km, hubs_km)
        return np.asarray(self._on_roads(lambda: (ways.drive_km(*ends),), *ends)[0])

    def van_km(self, hubs: Ints) -> Floats32:
        """[P, P] R, a van's drive among the tiles and the stops `hubs`: half a tile at least."""
        city = self.city
        places_km = np.vstack([city.tile_xy_km, city.stop_xy_km[hubs]])
        km = self.drive_km(places_km, places_km).astype(np.float32)
        return km.clip(city.detour * city.tile_km / 2, NO_ROAD_KM, out=km)

    def loops(self, tiles: Ints, cells_km: Floats, sides_km: Floats) -> tuple[Floats, Bools]:
        given = (tiles, cells_km, sides_km)
        stretch, usable = self._on_roads(lambda: ways_of(self.city).loops(*given), *given)
        return stretch, usable

    def _on_roads(self, compute: Callable[[], Arrays], *given: object) -> Any:
        if self.city.streets is None:  # quicker to find than to look up
            return compute()
        with part_of_time(_TIMED_AS):
            roads = vars(self.city.streets.drives).values()
            lattice = self.city.tile_xy_km, self.city.tile_km, self.city.detour
            return remembered(key_of(_code(), *roads, *lattice, *given), lambda _: compute())

    def search(self, origins_km: Floats, places_km: Floats, backwards: bool = False) -> Floats32:
        """[origins, places] D, found anew and not kept. NEVER_MIN where there is no way."""
        out = np.empty((len(origins_km), len(places_km)), np.float32)
        ride = rides(self.city, self.settings.waits)
        if backwards:  # walks are the same both ways
            ride = Hops(ride.destination, ride.origin, ride.minutes)
        ways_of(self.city).fill_minutes(origins_km, places_km, self.settings.walk_kmh, ride, out)
        return out

    @cached_property
    def _timetable(self) -> str:
        """A digest of all that D depends on, but for the places."""
        city, lines = self.city, self.city.lines
        times = ("arrival_min", "departure_min", "headway_min", "board", "alight")
        return key_of(
            *(_code(), city.detour, self.settings.walk_kmh, self.settings.waits),
            *(city.stop_xy_km, city.line_stops),
            *(pd.factorize(lines["line"])[0], *(lines[column].to_numpy() for column in times)),
            *(vars(city.streets.walks).values() if city.streets else ()),
        )


@cache
def _code() -> str:
    """A digest of the source that finds distances."""
    modules = (
        sys.modules[own.__module__] for own in (Travel, StraightLines, OnStreets, Hops, Streets)
    )
    return key_of(*(Path(str(module.__file__)).read_bytes() for module in modules))


def shortest_minutes(city: City, places_km: Floats, walk_kmh: float) -> Floats32:
    """[P, P] minutes from each of any places [P, 2] to each other, found anew."""
    return Travel(city, Settings(walk_kmh=walk_kmh)).search(places_km, places_km)
