"""Convex door-to-door zones around a candidate, drawn from scores for the tiles."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from accesseq.model.candidates import door_zones
from accesseq.model.ground import NORMAL_LENGTHS, Ground
from accesseq.model.zones import Zone
from accesseq.support.arrays import Floats, Ints


class Additions(NamedTuple):
    """What each of K tiles adds to a zone that holds it. Its score is the ratio of the two."""

    tiles: Ints  # [K]
    gain: Floats  # [K]
    load: Floats  # [K] to the logarithm of the vans that the zone needs; above 0


def surroundings(ground: Ground, tiles: Ints, reach_km: float, neighbours: Sequence[Ints]) -> Ints:
    """A zone's tiles and those within reach, but at most half way to each neighbouring zone."""
    own = ground.levels[tiles].max(axis=0)
    limits = own + np.ceil(max(reach_km / ground.city.tile_km, 1) * NORMAL_LENGTHS)
    for other in neighbours:
        gaps = ground.levels[other].min(axis=0) - own
        side = int(np.argmax(gaps / NORMAL_LENGTHS))
        limits[side] = min(limits[side], own[side] + max(gaps[side] - 1, 0) // 2)
    within = ground.within(limits)
    return np.union1d(within[ground.is_joined(ground.centre_of(tiles), within)], tiles)


def drawn_around(
    ground: Ground, tiles: Ints, near: Additions, span: float, step: float
) -> Iterator[Zone]:
    """Zones within `near`, whose loads are about `step` apart and within `span` of that of the
    zone that holds `tiles`."""
    own, centre, last = near.load[np.isin(near.tiles, tiles)].sum(), ground.centre_of(tiles), np.inf
    for limits, load in _cut_down(ground, near, step / 2):
        if load < own - span:
            return
        if last == np.inf or (load <= own + 1.5 * span and last - load >= 0.75 * step):
            last = load
            yield from door_zones(ground, filter(None, [ground.shape(limits, centre)]))


def _cut_down(ground: Ground, near: Additions, least_load: float) -> Iterator[tuple[Ints, float]]:
    """Ever smaller polygons, from that around all the tiles: the limits [16] and load of each.

    Each cut is straight, and takes off the strip that gains least for its load.
    """
    levels, gain, load = ground.levels[near.tiles], near.gain, near.load
    while True:
        yield levels.max(axis=0), float(load.sum())
        order = np.argsort(-levels, axis=0, kind="stable")  # [K, 16] outermost first
        along = np.take_along_axis(levels, order, axis=0)
        strip_gain, strip_load = gain[order].cumsum(axis=0)[:-1], load[order].cumsum(axis=0)[:-1]
        is_cut = (along[:-1] > along[1:]) & (strip_load >= least_load)
        is_cut &= is_cut.cumsum(axis=0) == 1  # the thinnest on each side
        if not is_cut.any():
            return
        place, side = np.nonzero(is_cut)
        worst = np.argmin(strip_gain[is_cut] / strip_load[is_cut])
        kept = levels[:, side[worst]] < along[place[worst], side[worst]]
        levels, gain, load = levels[kept], gain[kept], load[kept]
