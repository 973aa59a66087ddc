"""Each tile's share in a door-to-door zone's sums, whether the zone holds it or lies beside it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from accesseq.support.arrays import Floats, Ints
from learn.graph.doors import DELAYS_MIN, FAR_ENDS, DoorWorth
from learn.graph.view import View

_DELAY_MIN = float(DELAYS_MIN[2])
WORK = ("rides", "their mean drive", "the mean drive between two")  # what keeps vans busy


class TileShares(NamedTuple):
    """Relative changes in the zone's sums, from without the tile to with it, at one delay."""

    worth: Floats  # [K]
    work: Floats  # [K, 3] in the order of WORK


def tile_shares(view: View, area: int, tiles: Ints) -> TileShares:
    """Of `tiles` [K], which include the area's own. A trip counts for the tiles at both ends."""
    instance = view.instance
    held = np.isin(tiles, own := instance.zones.tiles.row(area)).astype(np.float64)
    direct = instance.direct_trips(tiles, _DELAY_MIN)
    hub_min, hub_rise, hub_worth, hub_per_h = _by_hub(
        view, int(instance.area_hub[area]), own, tiles
    )

    start, share = view.state.accessibility[tiles], instance.share[tiles]
    rise = direct.rise @ held + hub_rise
    as_origin = share * view.worth_of_rise(start, rise) + hub_worth
    width = 0.4 * rise + 1e-9 * view.mean_accessibility  # a poverty line makes a gradient jump
    slope = view.worth_of_rise(start + 0.8 * rise, width) / width
    worth = (as_origin + (held * share * slope) @ direct.rise) / max(abs(as_origin @ held), 1e-200)

    denominator = instance.denominator_before[tiles] + (direct.appeal - direct.given_up) @ held
    chances = direct.appeal / denominator.clip(1e-30)[:, None]
    per_h = instance.trips_per_h[tiles, None] * chances

    def share_of(pairs: Floats, by_hub: Floats) -> Floats:
        leaving = pairs @ held + by_hub
        # A further destination takes its trips from all others, those in the zone too.
        arriving = held @ pairs - (held * (pairs @ held)) @ chances
        return np.asarray((leaving + arriving) / (leaving @ held + 1e-9))

    rides = share_of(per_h, hub_per_h)
    driven = share_of(per_h * direct.drive_min, hub_per_h * hub_min)
    at_tile, at_hub = per_h @ held + held @ per_h + hub_per_h, held @ hub_per_h
    ends = held * at_tile
    count = ends.sum() + at_hub + 1e-9
    to_ends_min = (direct.drive_min @ ends + hub_min * at_hub) / count
    between_min = (ends @ to_ends_min + at_hub * (ends @ hub_min) / count) / count + 1e-9
    further = 2 * at_tile / count * (to_ends_min / between_min - 1)
    return TileShares(worth, np.column_stack([rides, driven - rides, further]))


def _by_hub(view: View, hub: int, own: Ints, tiles: Ints) -> Floats:
    """[4, K] the drive to the hub; and for trips that leave the zone by it, the tile's rise, the
    worth to others, and the trips per hour."""
    if hub < 0:
        return np.zeros((4, len(tiles)))
    ends, drive_min = view.sampled_far_ends(FAR_ENDS), view.instance.van_min(tiles, hub)
    ends = ends._replace(weights=ends.weights * ~np.isin(ends.tile, own))
    hubs = np.full(len(tiles), hub)
    sums = view.instance.through_hubs(ends, tiles, hubs, drive_min[:, None] + _DELAY_MIN)
    columns = sums.rise, sums.wanted - sums.unwanted, sums.leaving + sums.arriving
    return np.vstack([drive_min, np.hstack(columns).T])


def with_more_work(view: View, factors: Floats) -> View:
    """The view, its doors' sums being multiplied by `factors` [Z, 3] in the order of WORK."""
    worth, (rides, drive, between) = DoorWorth.of(view), factors.T[:, :, None]
    sums = worth.sums._replace(
        within_per_h=worth.sums.within_per_h * rides,
        by_hub_per_h=worth.sums.by_hub_per_h * rides,
        driven_min=worth.sums.driven_min * rides * drive,
        apart_min=worth.sums.apart_min * between[:, 0],
        between_min=worth.sums.between_min * between,
    )
    replace(worth, sums=sums).keep_in(view)
    return view
