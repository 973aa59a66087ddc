"""Trip times with DRT, and the two sums over them that the model needs.

T(i, j) is never stored. A change in one area touches only the rows and columns of its own tiles,
which `links` rebuilds from D in O(K * M), and `retime` carries into the sums.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from accesseq.model.accessibility import TimeWeight, trip_weight, weight_rise
from accesseq.model.service import Loop
from accesseq.support.arrays import Floats, Floats32, Ints
from accesseq.support.jit import kernel

NEVER_MIN = 1e18  # stands for infinity; its square still fits a float32
OUT, IN = 0, 1


class ProblemArrays(NamedTuple):
    """What stays fixed while buses are allocated. Places are the M tiles, then the hubs in use."""

    minutes: Floats32  # [2, P, P] D, and its transpose so that columns are contiguous too
    opportunities: Floats  # [M]
    trips_per_h: Floats  # [M] Eq. 6
    beta_per_min: float
    measure: TimeWeight
    area_tiles: Ints  # [A, K]
    area_hub: Ints  # [A] a place
    access_min: Floats  # [A] d / v
    loops: Floats  # [A, 3] the fields of each area's Loop


class Equilibrium(NamedTuple):
    """What changes, per tile [M]. Kernels update it in place."""

    area: Ints  # the served area that holds the tile, or -1
    hub: NDArray[np.uint32]  # that area's hub; unsigned, so that indexing needs no wrap-around
    drt_min: Floats  # t_k, or NEVER_MIN
    drt_trips_per_h: Floats  # x_k
    cycle_stops: Floats  # n of the tile's area
    accessibility: Floats  # Eq. 10, or another measure
    denominator: Floats  # the denominator of Eq. 7


class Links(NamedTuple):
    """Times between one area and every tile, each way, as the other areas are served now."""

    without_min: Floats32  # [2, K, M] for each of its tiles, not using this area's DRT
    beyond_min: Floats32  # [2, M] for its hub; NEVER_MIN for the area's own tiles


@kernel
def loop_of(arrays: ProblemArrays, area: int) -> Loop:
    return Loop(arrays.loops[area, 0], arrays.loops[area, 1], arrays.loops[area, 2])


@kernel
def decay(exponent: float) -> float:
    """exp(-exponent), to 1 part in a million up to 50. Unlike `exp`, it vectorises."""
    y = min(exponent, 512.0) / 256
    value = 1 - y * (1 - y * (1 / 2 - y * (1 / 6 - y * (1 / 24 - y * (1 / 120 - y * (1 / 720))))))
    return value**256


@kernel
def _with_far_end_drt(
    place_min: Floats32, hub: NDArray[np.uint32], drt_min: Floats, out: Floats32
) -> None:
    """min(D(a, j), D(a, s_j) + t_j) for one place a and every tile j."""
    for j in range(len(out)):
        out[j] = min(place_min[j], np.float32(place_min[hub[j]] + drt_min[j]))


@kernel
def links(arrays: ProblemArrays, equilibrium: Equilibrium, area: int) -> Links:
    tiles, size = arrays.area_tiles[area], len(equilibrium.drt_min)
    without_min = np.empty((2, len(tiles), size), np.float32)
    beyond_min = np.empty((2, size), np.float32)
    elsewhere_min = equilibrium.drt_min.copy()  # DRT serves no trip within one area
    for tile in tiles:
        if tile >= 0:
            elsewhere_min[tile] = NEVER_MIN
    for way in range(2):
        minutes = arrays.minutes[way]
        _with_far_end_drt(
            minutes[arrays.area_hub[area]], equilibrium.hub, elsewhere_min, beyond_min[way]
        )
        for k, tile in enumerate(tiles):
            if tile >= 0:
                _with_far_end_drt(
                    minutes[tile], equilibrium.hub, elsewhere_min, without_min[way, k]
                )
                without_min[way, k, tile] = beyond_min[way, tile] = NEVER_MIN
    return Links(without_min, beyond_min)


@kernel
def _trip_min(without_min: float, beyond_min: float, drt_min: float) -> float:
    """T: the faster of the trip without this end's DRT and the trip with it."""
    return min(float(without_min), float(beyond_min) + drt_min)


@kernel
def _row_sums(
    arrays: ProblemArrays, tile: int, without_min: Floats32, beyond_min: Floats32, drt_min: float
) -> tuple[float, float]:
    """Accessibility and the denominator of Eq. 7, for one origin."""
    opportunities, beta, measure = arrays.opportunities, arrays.beta_per_min, arrays.measure
    accessibility, denominator = 0.0, 0.0
    for j in range(len(opportunities)):
        trip_min = _trip_min(without_min[j], beyond_min[j], drt_min)
        reachable = opportunities[j] if trip_min < NEVER_MIN / 2 else 0.0
        accessibility += reachable * trip_weight(measure, trip_min)
        denominator += reachable * decay(beta * trip_min)
    return accessibility + opportunities[tile] * measure.own_tile, denominator


@kernel
def retime(
    arrays: ProblemArrays, equilibrium: Equilibrium, area: int, link: Links, drt_min: Floats
) -> None:
    """Give an area's tiles the times `drt_min` [K], and update both sums of every tile."""
    beta, accessibility, denominator = (
        arrays.beta_per_min,
        equilibrium.accessibility,
        equilibrium.denominator,
    )
    to_hub_min, measure = link.beyond_min[IN], arrays.measure
    for k, tile in enumerate(arrays.area_tiles[area]):
        if tile < 0 or drt_min[k] == equilibrium.drt_min[tile]:
            continue
        old, new, weight = equilibrium.drt_min[tile], drt_min[k], arrays.opportunities[tile]
        without_min = link.without_min[IN, k]
        for i in range(len(denominator)):
            was_min = _trip_min(without_min[i], to_hub_min[i], old)
            is_min = _trip_min(without_min[i], to_hub_min[i], new)
            accessibility[i] += weight * weight_rise(measure, was_min, is_min)
            denominator[i] += weight * (decay(beta * is_min) - decay(beta * was_min))
        accessibility[tile], denominator[tile] = _row_sums(
            arrays, tile, link.without_min[OUT, k], link.beyond_min[OUT], new
        )
        equilibrium.drt_min[tile], equilibrium.hub[tile] = new, arrays.area_hub[area]


@kernel
def withdraw(arrays: ProblemArrays, equilibrium: Equilibrium, area: int) -> None:
    tiles = arrays.area_tiles[area]
    retime(
        arrays, equilibrium, area, links(arrays, equilibrium, area), np.full(len(tiles), NEVER_MIN)
    )
    for tile in tiles:
        if tile >= 0:
            (
                equilibrium.area[tile],
                equilibrium.drt_trips_per_h[tile],
                equilibrium.cycle_stops[tile],
            ) = -1, 0.0, 0.0


@kernel
def _row(arrays: ProblemArrays, equilibrium: Equilibrium, tile: int) -> tuple[Floats32, Floats32]:
    """The outbound links of one tile."""
    size = len(equilibrium.drt_min)
    without_min, beyond_min = np.empty(size, np.float32), np.empty(size, np.float32)
    elsewhere_min = equilibrium.drt_min.copy()
    for j in range(size):
        if equilibrium.area[j] == equilibrium.area[tile]:
            elsewhere_min[j] = NEVER_MIN
    _with_far_end_drt(arrays.minutes[OUT, tile], equilibrium.hub, elsewhere_min, without_min)
    _with_far_end_drt(
        arrays.minutes[OUT, equilibrium.hub[tile]], equilibrium.hub, elsewhere_min, beyond_min
    )
    for j in range(size):
        if equilibrium.area[j] == equilibrium.area[tile]:
            beyond_min[j] = NEVER_MIN
    without_min[tile] = NEVER_MIN
    return without_min, beyond_min


@kernel
def recount(arrays: ProblemArrays, equilibrium: Equilibrium) -> None:
    """Both sums of every tile from scratch, free of the rounding that updates gather."""
    for tile in range(len(equilibrium.drt_min)):
        without_min, beyond_min = _row(arrays, equilibrium, tile)
        equilibrium.accessibility[tile], equilibrium.denominator[tile] = _row_sums(
            arrays, tile, without_min, beyond_min, equilibrium.drt_min[tile]
        )


@kernel
def trips_from(arrays: ProblemArrays, equilibrium: Equilibrium, tile: int) -> tuple[Floats, Floats]:
    """[M] T(tile, j), and [M] the trips per hour that go there (Eq. 7)."""
    without_min, beyond_min = _row(arrays, equilibrium, tile)
    minutes, trips_per_h = np.zeros(len(without_min)), np.zeros(len(without_min))
    for j in range(len(minutes)):
        if j != tile:
            minutes[j] = _trip_min(without_min[j], beyond_min[j], equilibrium.drt_min[tile])
            weight = arrays.opportunities[j] * decay(arrays.beta_per_min * minutes[j])
            trips_per_h[j] = (
                arrays.trips_per_h[tile] * weight / max(equilibrium.denominator[tile], 1e-300)
            )
    return minutes, trips_per_h


@kernel
def copied(equilibrium: Equilibrium) -> Equilibrium:
    return Equilibrium(
        equilibrium.area.copy(),
        equilibrium.hub.copy(),
        equilibrium.drt_min.copy(),
        equilibrium.drt_trips_per_h.copy(),
        equilibrium.cycle_stops.copy(),
        equilibrium.accessibility.copy(),
        equilibrium.denominator.copy(),
    )


def without_drt(arrays: ProblemArrays) -> Equilibrium:
    size = len(arrays.opportunities)
    equilibrium = Equilibrium(
        np.full(size, -1, np.int64),
        np.zeros(size, np.uint32),
        np.full(size, NEVER_MIN),
        *(np.zeros(size) for _ in range(4)),
    )
    recount(arrays, equilibrium)
    return equilibrium
