"""The candidates that Eq. 16 can choose when a zone's tiles all score alike."""

import numpy as np

from accesseq.for_learning import Instance
from accesseq.support.arrays import Bools, Ints
from accesseq.support.jit import kernel
from accesseq.support.sets import Sets


def singled_out(instance: Instance, is_open: Bools) -> Bools:
    """[A] the open ones that do not hold all the tiles of an earlier open one.

    That one would have the same mean, and a tie goes to the first.
    """
    tiles, size = instance.zones.tiles, len(instance.population)
    areas = np.flatnonzero(is_open)
    last = np.maximum.reduceat(tiles.members, tiles.starts[:-1])[areas]
    starts = np.append(0, np.cumsum(np.bincount(last, minlength=size)))
    return _singled_out(tiles, areas, Sets(starts, areas[np.argsort(last, kind="stable")]))


@kernel
def _singled_out(tiles: Sets, areas: Ints, by_last_tile: Sets) -> Bools:
    found = np.zeros(len(tiles.starts) - 1, np.bool_)
    holder = np.full(len(by_last_tile.starts), -1)  # the last stands for an empty cell
    for area in areas:
        own, found[area] = tiles.members[tiles.starts[area] : tiles.starts[area + 1]], True
        for tile in own:
            holder[tile] = area
        holder[-1] = area
        for tile in own:
            for place in range(by_last_tile.starts[tile], by_last_tile.starts[tile + 1]):
                other = by_last_tile.members[place]
                if other >= area or not found[area]:
                    break
                is_within = True
                for k in range(tiles.starts[other], tiles.starts[other + 1]):
                    is_within &= holder[tiles.members[k]] == area
                found[area] = not is_within
    return found
