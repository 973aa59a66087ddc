"""Directed graphs in the form that kernels search."""

from typing import NamedTuple

import numpy as np

from accesseq.support.arrays import Floats, Ints


class Adjacency(NamedTuple):
    """The edges that leave node n are those from starts[n] to before starts[n + 1]."""

    starts: Ints  # [N + 1]
    destination: Ints  # [E]
    length: Floats  # [E]

    @classmethod
    def of(cls, nodes: int, origin: Ints, destination: Ints, length: Floats) -> "Adjacency":
        order = np.argsort(origin, kind="stable")
        starts = np.append(0, np.cumsum(np.bincount(origin, minlength=nodes)))
        return cls(starts, destination[order], length[order])
