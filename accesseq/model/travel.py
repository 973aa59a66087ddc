"""The one seam behind which distances are found. The model never asks where they came from."""

from typing import Protocol

import numpy as np

from accesseq.city import City
from accesseq.model.on_streets import OnStreets
from accesseq.model.straight import StraightLines
from accesseq.support.arrays import Bools, Floats, Floats32, Ints


class Ways(Protocol):
    def fill_minutes(
        self, origins_km: Floats, places_km: Floats, walk_kmh: float, out: Floats32
    ) -> None:
        """[origins, places] D, by walking and fixed lines."""

    def drive_km(self, entries_km: Floats, hubs_km: Floats) -> Floats:
        """[entries, hubs] d, the mean of the two ways; infinite if there is no road."""

    def loops(self, tiles: Ints, cells_km: Floats, sides_km: Floats) -> tuple[Floats, Bools]:
        """For windows with `tiles` [W, K] at `cells_km` [W, K, 2], in the order of a loop:
        [W] by how much l is stretched, and [W, 2] whether a bus can enter at each of the sides."""

    def routes(self, entries_km: Floats, hubs_km: Floats) -> list[Floats]:
        """For each pair, the points [n, 2] of the drive from the entry to the hub."""


def ways_of(city: City) -> Ways:
    return StraightLines(city) if city.streets is None else OnStreets(city, city.streets)


def shortest_minutes(
    city: City, places_km: Floats, walk_kmh: float, out: Floats32 | None = None
) -> Floats32:
    """[P, P] minutes from each of the places [P, 2] to each other."""
    minutes = np.empty((len(places_km),) * 2, np.float32) if out is None else out
    ways_of(city).fill_minutes(places_km, places_km, walk_kmh, minutes)
    return minutes
