"""Many short lists of numbers, of any lengths, in the form that kernels read."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from accesseq.support.arrays import Ints


class Sets(NamedTuple):
    """List n is members[starts[n] : starts[n + 1]]."""

    starts: Ints  # [N + 1]
    members: Ints

    @classmethod
    def of(cls, table: Ints, size: Ints, further: Sequence[Ints] = ()) -> "Sets":
        """The first `size` [N] entries of each row of a table, and then the `further` lists."""
        sizes = np.append(size, [len(members) for members in further]).astype(np.int64)
        members = table[np.arange(table.shape[1]) < size[:, None]]
        return cls(np.append(0, np.cumsum(sizes)), np.concatenate([members, *further]))

    @property
    def size(self) -> Ints:
        return np.diff(self.starts)

    @property
    def owner(self) -> Ints:
        """The list that each of the members is in."""
        return np.repeat(np.arange(len(self.starts) - 1), self.size)

    def row(self, number: int) -> Ints:
        return self.members[self.starts[number] : self.starts[number + 1]]

    def rows(self, chosen: Ints) -> "Sets":
        first = self.starts[chosen]
        size = self.starts[chosen + 1] - first
        starts = np.append(0, np.cumsum(size))
        places = np.arange(starts[-1]) + np.repeat(first - starts[:-1], size)
        return Sets(starts, self.members[places])

    def sums(self, values: np.ndarray) -> np.ndarray:
        """[N] of `values` over each list's members. A member of -1 adds nothing."""
        return np.bincount(self.owner, np.append(values, 0)[self.members], len(self.starts) - 1)

    def padded(self, fill: int) -> Ints:
        """[N, the largest size]"""
        size = self.size
        table = np.full((len(size), size.max(initial=0)), fill)
        table[np.arange(table.shape[1]) < size[:, None]] = self.members
        return table
