"""The standards that a zone's service keeps to: headway, wait, seats and the vans' load.

The rules are here alone. Both kinds of service, the estimate, the features and the report ask them.
"""

from typing import Any, NamedTuple

import numpy as np

from accesseq.settings import Drt
from accesseq.support.jit import kernel, subkernel

MOST_LOAD = 1.0  # beyond it the vans' formula is too quick, so no plan goes there
PLANNED_STRAIN = 0.99  # of a door-to-door zone alone, since the others add a little once they run


class Standards(NamedTuple):
    least_headway_min: float  # 0 if there is none
    max_wait_min: float  # infinite if there is none
    capacity: float  # infinite unless it is enforced

    @classmethod
    def of(cls, drt: Drt) -> "Standards":
        return cls(
            float(drt.min_headway_min or 0),
            float(drt.max_wait_min or np.inf),
            float(drt.capacity if drt.enforce_capacity else np.inf),
        )


@kernel
def needs_enough_buses(standards: Standards) -> bool:
    return min(standards.max_wait_min, standards.capacity) < np.inf


@subkernel
def strain(standards: Standards, headway_min: float, aboard: float) -> float:
    """The wait or the riders aboard, whichever is higher, over its limit. Above 1 buses are few."""
    return max(headway_min / 2 / standards.max_wait_min, aboard / standards.capacity)


@subkernel
def van_strain(standards: Standards, wait_min: float, load: float) -> float:
    """`strain` for a door-to-door zone. Its load stands in for the seats."""
    return max(wait_min / standards.max_wait_min, load / MOST_LOAD)


@subkernel
def buses_for_wait(standards: Standards, cycle_min: Any) -> Any:
    """How many a cycle needs, not rounded. From Python it takes arrays too."""
    return cycle_min / (2 * standards.max_wait_min)


@subkernel
def buses_for_headway(standards: Standards, cycle_min: Any) -> Any:
    """How many fit into a cycle, likewise. With no least headway, more than any fleet has."""
    return cycle_min / max(standards.least_headway_min, 1e-9)


@subkernel
def next_count(too_few: int, enough: int, limit: int) -> int:
    """In a search for the fewest buses that do: doubling until some do, then halving the gap."""
    return min(2 * too_few, limit) if enough > limit else (too_few + enough) // 2
