"""One area's DRT service as a continuous approximation (Eq. 1-5).

The unknown is n, the pickups and drop-offs per cycle: cycle, headway and load all follow from it
directly, whereas starting from the load would need the root of a quadratic.
"""

from typing import NamedTuple

import numpy as np

from accesseq.settings import Drt
from accesseq.support.arrays import Floats, Ints
from accesseq.support.jit import subkernel


class Loop(NamedTuple):
    """The terms of Eq. 2-3 for one area, in minutes."""

    empty_min: float  # 4l/3 at bus speed, and the dwell at the terminal
    rows_min: float  # K * l at bus speed
    per_stop_min: float  # l/3 at bus speed, and the time lost at the stop


def loop_terms(drt: Drt, side_km: Floats, cells: Ints) -> Floats:
    """[A, 3] the fields of `Loop`, for areas whose l is `side_km`."""
    tile_min = 60 * side_km / drt.speed_kmh
    return np.column_stack(
        [4 * tile_min / 3 + drt.terminal_min, cells * tile_min, tile_min / 3 + drt.stop_s / 60]
    )


def zone_loop_terms(drt: Drt, length_km: float, width_km: float) -> Loop:
    """For any zone. Eq. 2 is the case W = 2l, L = Kl/2 of 2Ln/(n + 1) + nW/6 + 2W/3."""
    length_min, width_min = (60 * km / drt.speed_kmh for km in (length_km, width_km))
    return Loop(
        2 * width_min / 3 + drt.terminal_min, 2 * length_min, width_min / 6 + drt.stop_s / 60
    )


@subkernel
def timetable(
    loop: Loop, access_min: float, buses: int, pickups: float
) -> tuple[float, float, float]:
    """Cycle C and headway h in minutes, and the trips per hour X, at n = `pickups`."""
    inside_min = (
        loop.rows_min * pickups / (pickups + 1) + loop.per_stop_min * pickups + loop.empty_min
    )
    cycle_min = 2 * access_min + inside_min  # Eq. 2-3
    headway_min = cycle_min / buses  # Eq. 4
    return cycle_min, headway_min, 60 * pickups / headway_min  # Eq. 1


@subkernel
def door_to_hub_min(
    cycle_min: float, headway_min: float, access_min: float, share_aboard: float
) -> float:
    """Eq. 5. `share_aboard` is the later tiles' load plus half this tile's, over X."""
    return headway_min / 2 + share_aboard * (cycle_min - 2 * access_min) + access_min
