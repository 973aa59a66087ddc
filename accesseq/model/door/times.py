"""What a door-to-door zone's rides make of its vans' times."""

from typing import NamedTuple

import numpy as np

from accesseq.support.jit import kernel


class Rides(NamedTuple):
    per_h: float  # X
    drive_min: float  # r, the mean direct drive
    apart_min: float  # e, the mean drive from the end of one ride to the start of another


class VanTimes(NamedTuple):
    approach_min: float
    load: float  # the hours of work in a van's hour, if nobody shared
    wait_min: float
    delay_min: float  # all that a trip takes beyond its direct drive


@kernel
def van_times(rides: Rides, vans: int, stop_min: float) -> VanTimes:
    """The constants are fitted to driven vans; docs/model.md gives the error."""
    density = vans**0.4
    approach_min = rides.apart_min / density
    job_min = rides.drive_min + approach_min + 2 * stop_min
    load = rides.per_h * job_min / (60 * vans)
    wait_min = approach_min + 0.8 * job_min * load * np.sqrt(load) / density
    return VanTimes(approach_min, load, wait_min, wait_min + stop_min + 0.15 * job_min * load**2)
