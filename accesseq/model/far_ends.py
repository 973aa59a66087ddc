"""A sample of tiles that stands for the far ends of all trips, so that sums take linear time."""

from typing import Any, NamedTuple, Self

import numpy as np

from accesseq.model.accessibility import weight_rise
from accesseq.model.trips import NEVER_MIN, OUT, CityArrays, decay
from accesseq.support.arrays import Floats, Floats32, Ints
from accesseq.support.jit import kernel, subkernel

# The rise in the tile's accessibility; the rise in other tiles', under each of two weights; the
# trips per hour that would leave and arrive by way of the hub; and Eq. 7's denominator.
RISE, WANTED, UNWANTED, LEAVING, ARRIVING, DENOMINATOR = range(6)
# Only beyond so many tiles does a sample stand for all. A pair's sums turn on the tiles near it,
# so a thin sample is noisy, and among thousands of candidates the best-looking are its errors.
MOST_FAR_ENDS = 6000


class FarEnds(NamedTuple):
    """S tiles that stand for the other ends of all trips, with the DRT that they have so far."""

    tile: Ints  # [S]
    hub: Ints  # [S] a row of `CityArrays.minutes`
    drt_min: Floats32  # [S]
    weights: Floats32  # [5, S] for each of the first five sums

    @classmethod
    def of(cls, sample: tuple[Ints, Floats], hub: Any, drt_min: Floats, *weights: Floats) -> Self:
        """From the sample's tiles and how many each stands for; the others are [M]."""
        tiles, stands_for = sample
        sampled = np.ascontiguousarray(np.array(weights)[:, tiles] * stands_for, np.float32)
        return cls(tiles, hub[tiles].astype(np.int64), drt_min[tiles].astype(np.float32), sampled)


@subkernel
def to_far_ends(minutes: Floats32, ends: FarEnds, out: Floats32) -> None:
    for s in range(len(out)):
        out[s] = min(minutes[ends.tile[s]], minutes[ends.hub[s]] + ends.drt_min[s])


@kernel
def by_drt_so_far(
    arrays: CityArrays, ends: FarEnds, tiles: Ints, hub: Ints, drt_min: Floats
) -> Floats:
    """[3, tiles] what the DRT at the far ends adds to accessibility and to Eq. 7's denominator;
    and what a tile's own, with its `hub` and `drt_min` [M], then adds to accessibility."""
    count, time_weight, beta = len(ends.tile), arrays.time_weight, arrays.beta_per_min
    sums, weight = np.zeros((3, len(tiles))), ends.weights[RISE]
    now_min, beyond_min = np.empty(count, np.float32), np.empty(count, np.float32)
    for row, tile in enumerate(tiles):
        to_far_ends(arrays.minutes[OUT, tile], ends, now_min)
        for s, far in enumerate(ends.tile):
            direct_min = arrays.minutes[OUT, tile, far]
            if now_min[s] < direct_min:
                sums[0, row] += weight[s] * weight_rise(time_weight, direct_min, now_min[s])
                sums[1, row] += weight[s] * (decay(beta * now_min[s]) - decay(beta * direct_min))
        if drt_min[tile] < NEVER_MIN:
            to_far_ends(arrays.minutes[OUT, hub[tile]], ends, beyond_min)
            for s in range(count):
                by_hub = beyond_min[s] + np.float32(drt_min[tile])
                if by_hub < now_min[s]:
                    sums[2, row] += weight[s] * weight_rise(time_weight, now_min[s], by_hub)
    return sums
