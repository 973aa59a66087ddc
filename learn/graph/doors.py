"""What a door-to-door zone would be worth, and how many would ride, at fixed delays."""

from dataclasses import dataclass

import numpy as np

from accesseq.for_learning import DoorSums
from accesseq.support.arrays import Floats
from learn.graph.view import View

DELAYS_MIN = np.array([4.0, 8, 13, 19, 27, 38])  # beyond the direct drive
FAR_ENDS = 96  # far fewer than for pairs, since a tile lies in about a hundred zones


@dataclass(frozen=True, eq=False)
class DoorWorth:
    """For the Z door-to-door zones of a view, at D delays."""

    sums: DoorSums
    own: Floats  # [Z, D] the worth of the rises in its tiles' accessibility
    scale: Floats  # [Z] the size of its worth, whatever the sign. Never 0
    share: Floats  # [Z] of the objective's weight
    tiles: Floats  # [Z]

    @classmethod
    def of(cls, view: View) -> "DoorWorth":
        """Found once for a view."""
        if "door_worth" not in vars(view):
            cls._computed(view).keep_in(view)
        found: DoorWorth = vars(view)["door_worth"]
        return found

    def keep_in(self, view: View) -> None:
        vars(view)["door_worth"] = self

    @classmethod
    def _computed(cls, view: View) -> "DoorWorth":
        instance, state = view.instance, view.state
        zones = instance.zones.tiles.rows(view.doors)
        ends = view.sampled_far_ends(FAR_ENDS) if len(view.doors) else view.far_ends
        sums = instance.door_sums(ends, view.doors, DELAYS_MIN)
        tiles, share = zones.members, instance.share[zones.members, None]
        start = np.where(  # without the zone's own vans
            view.drt.served[tiles],
            instance.accessibility_before[tiles] + sums.rise_so_far,
            state.accessibility[tiles],
        )
        worth = share * view.worth_of_rise(start[:, None], sums.rise)
        usual = share[:, 0] * np.minimum(sums.rise[:, 1], view.mean_accessibility)
        own, size, usual, shares = (
            np.add.reduceat(values, zones.starts[:-1])
            for values in (worth, np.abs(worth[:, 1]), usual * view.usual_gradient, share[:, 0])
        )
        scale = size + np.abs(sums.worth_to_others[:, 1]) + 0.01 * usual + 0.01 * view.unit
        return cls(sums, own, scale, shares, zones.size.astype(np.float64))
