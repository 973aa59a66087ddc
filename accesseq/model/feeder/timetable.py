"""A feeder's service as a continuous approximation (Eq. 1-5).

The unknown is n, the pickups and drop-offs per cycle: cycle, headway and trips all follow from it
directly, whereas starting from X would need the root of a quadratic. `timetable` and
`door_to_hub_min` are plain arithmetic, so from Python they take arrays and tensors too.
"""

from typing import NamedTuple

import numpy as np

from accesseq.model.trips import ZoneArrays
from accesseq.settings import Drt
from accesseq.support.arrays import Floats, Ints
from accesseq.support.jit import subkernel


class Loop(NamedTuple):
    """The terms of Eq. 2-3 for one zone, in minutes."""

    empty_min: float  # 4l/3 at bus speed, and the dwell at the terminal
    rows_min: float  # K * l at bus speed
    per_stop_min: float  # l/3 at bus speed, and the time lost at the stop
    access_min: float  # d at bus speed


def window_loops(drt: Drt, side_km: Floats, cells: Ints, access_km: Floats) -> Floats:
    """[Z, 4] the fields of `Loop`, for windows whose l is `side_km`."""
    tile_min = 60 * side_km / drt.speed_kmh
    empty_min, per_stop_min = 4 * tile_min / 3 + drt.terminal_min, tile_min / 3 + drt.stop_s / 60
    access_min = 60 * access_km / drt.speed_kmh
    return np.column_stack([empty_min, cells * tile_min, per_stop_min, access_min])


def drawn_loop(drt: Drt, length_km: float, width_km: float, access_km: float) -> Loop:
    """For any shape. Eq. 2 is the case W = 2l, L = Kl/2 of 2Ln/(n + 1) + nW/6 + 2W/3."""
    length_min, width_min = (60 * km / drt.speed_kmh for km in (length_km, width_km))
    empty_min, per_stop_min = 2 * width_min / 3 + drt.terminal_min, width_min / 6 + drt.stop_s / 60
    return Loop(empty_min, 2 * length_min, per_stop_min, 60 * access_km / drt.speed_kmh)


@subkernel
def loop_of(zones: ZoneArrays, row: int) -> Loop:
    return Loop(zones.loops[row, 0], zones.loops[row, 1], zones.loops[row, 2], zones.loops[row, 3])


@subkernel
def timetable(loop: Loop, buses: int, pickups: float) -> tuple[float, float, float]:
    """Cycle C and headway h in minutes, and the trips per hour X, at n = `pickups`."""
    inside_min = (
        loop.rows_min * pickups / (pickups + 1) + loop.per_stop_min * pickups + loop.empty_min
    )
    cycle_min = 2 * loop.access_min + inside_min  # Eq. 2-3
    headway_min = cycle_min / buses  # Eq. 4
    return cycle_min, headway_min, 60 * pickups / headway_min  # Eq. 1


@subkernel
def door_to_hub_min(loop: Loop, cycle_min: float, headway_min: float, share_aboard: float) -> float:
    """Eq. 5. `share_aboard` is the later tiles' trips plus half this tile's, over X."""
    return headway_min / 2 + share_aboard * (cycle_min - 2 * loop.access_min) + loop.access_min
