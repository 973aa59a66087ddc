"""An allocation: zones, each with its service, its hub and its buses."""

from typing import NamedTuple

import numpy as np

from accesseq.model.trips import ZoneArrays
from accesseq.support.arrays import Ints


class Allocation(NamedTuple):
    """S zones. They are rows of a table that many allocations share, so it is cheap to make."""

    zones: ZoneArrays
    rows: Ints  # [S] in any order
    buses: Ints  # [S]

    @classmethod
    def of(cls, zones: ZoneArrays, buses: Ints) -> "Allocation":
        """The zones that have any of `buses` [Z]."""
        rows = buses.nonzero()[0]
        return cls(zones, rows, buses[rows])

    def part(self, chosen: Ints | slice) -> "Allocation":
        return Allocation(self.zones, self.rows[chosen], self.buses[chosen])

    def each(self) -> list["Allocation"]:
        return [self.part(slice(n, n + 1)) for n in range(len(self.rows))]

    def in_order(self) -> "Allocation":
        """By where the zones lie, so that it does not matter how they were made or listed."""
        starts, tiles = self.zones.tiles
        return self.part(np.lexsort((tiles[starts[self.rows]], self.zones.key[self.rows])))
