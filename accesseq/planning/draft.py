"""A plan that is not yet settled, as one part of a planner hands it to the next."""

from typing import Any, NamedTuple

import numpy as np

from accesseq.model.curves import Curves
from accesseq.planning.packing.program import gain_at
from accesseq.support.arrays import Ints


class Draft(NamedTuple):
    buses: Ints  # [A]
    order: Ints  # the areas that get some, the best first
    shortlist: Ints | None = None  # the candidates that its maker thinks worth a look
    contenders: Ints | None = None  # all but those that are certainly beaten
    # Whether its curves were found in a plan like itself. A zone may then do harm at its step of
    # the trace, where the standards refuse it, and still be right in the whole.
    stands_whole: bool = True

    @classmethod
    def from_curves(cls, buses: Ints, curves: Curves, **others: Any) -> "Draft":
        """In the order of gain per bus."""
        rows = np.flatnonzero(buses[curves.areas])
        served = curves.areas[rows]
        per_bus = [
            gain_at(curves, r, n) / n for r, n in zip(rows.tolist(), buses[served], strict=True)
        ]
        return cls(buses, served[np.argsort(per_bus)[::-1]], **others)
