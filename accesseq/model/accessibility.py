"""What an opportunity counts for at the end of a trip of T minutes. Nothing else knows that.

Accessibility is the sum of opportunities times this weight. A further measure needs a branch in
each of the two kernels, and a line in `TimeWeight.of`.
"""

from typing import NamedTuple

import numpy as np

from accesseq.settings import Accessibility
from accesseq.support.jit import subkernel

_SHORTEST_RAMP_MIN = 1e-3  # stands for a plain cut-off, and float32 still resolves it


class TimeWeight(NamedTuple):
    """1/T in hours (Eq. 10) if `fall_per_min` is 0; else a ramp from 1 down to 0 at `end_min`."""

    end_min: np.float32
    fall_per_min: np.float32
    own_tile: np.float32  # the weight of a tile's own opportunities

    @classmethod
    def of(cls, settings: Accessibility) -> "TimeWeight":
        return cls.within(settings) if settings.kind == "within" else cls(*np.zeros(3, np.float32))

    @classmethod
    def within(cls, settings: Accessibility) -> "TimeWeight":
        """Reach within `settings.minutes`. With no ramp, a trip of just that time still counts."""
        end_min = settings.minutes + max(settings.ramp_min / 2, 2 * _SHORTEST_RAMP_MIN)
        fall_per_min = 1 / max(settings.ramp_min, _SHORTEST_RAMP_MIN)
        return cls(np.float32(end_min), np.float32(fall_per_min), np.float32(1))


@subkernel
def trip_weight(time_weight: TimeWeight, minutes: float) -> float:
    if time_weight.fall_per_min == 0:
        return np.float32(60) / minutes  # type: ignore[return-value]
    ramp = (time_weight.end_min - minutes) * time_weight.fall_per_min
    return min(max(ramp, np.float32(0)), np.float32(1))  # type: ignore[return-value]


@subkernel
def weight_rise(time_weight: TimeWeight, was_min: float, is_min: float) -> float:
    """The change in a trip's weight, in the precision of the arguments."""
    if time_weight.fall_per_min == 0:  # one division, and no difference of nearly equal numbers
        return np.float32(60) * (was_min - is_min) / (was_min * is_min)  # type: ignore[return-value]
    return trip_weight(time_weight, is_min) - trip_weight(time_weight, was_min)
