"""Trip times with DRT, and the two sums over them that the model needs.

T(i, j) is never stored. A change in one zone touches only the rows and columns of its own tiles,
which `links` rebuilds from D in O(K * M), and `retime` carries into the sums.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from accesseq.model.accessibility import TimeWeight, trip_weight, weight_rise
from accesseq.support.arrays import Floats, Floats32, Ints
from accesseq.support.jit import kernel, subkernel
from accesseq.support.sets import Sets

NEVER_MIN = 1e18  # stands for infinity; its square still fits a float32
OUT, IN = 0, 1


class CityArrays(NamedTuple):
    """A prepared city, as kernels read it. Its P places are the M tiles, and then the hubs."""

    minutes: Floats32  # [2, P, P] D, and its transpose so that columns are contiguous too
    opportunities: Floats  # [M]
    trips_per_h: Floats  # [M] Eq. 6
    beta_per_min: float
    time_weight: TimeWeight
    van_km: Floats32  # [P, P] R; empty unless it was asked for
    min_per_km: float
    stop_min: float
    counted_per_h: Floats32  # [M, M] trips besides those of Eq. 6-7, whose ends are fixed; or empty


class ZoneArrays(NamedTuple):
    """Z zones of any kinds and in any order, as kernels read them. They may overlap."""

    service: Ints  # [Z] index into `settings.SERVICES`
    tiles: Sets  # in visiting order; -1 for an empty cell
    hub: Ints  # [Z] a place; -1 for a zone that has none
    loops: Floats  # [Z, 4] the fields of a feeder's `Loop`; 0 for a zone that has none
    key: Ints  # [Z] orders zones by where they lie
    connections: Ints  # [Z, the most that a zone may have] tiles; then -1


class Site(NamedTuple):
    """The places that one zone joins."""

    tiles: Ints  # [K]
    hub: int
    connections: Ints  # [C] tiles outside it, to and from which its vans also go


class Equilibrium(NamedTuple):
    """What changes, per tile [M]. Kernels update it in place."""

    zone: Ints  # the served zone that holds the tile, as a row of its table; or -1
    hub: NDArray[np.uint32]  # that zone's hub; unsigned, so that indexing needs no wrap-around
    drt_min: Floats  # t_k, or NEVER_MIN
    drt_trips_per_h: Floats  # x_k
    cycle_pickups: Floats  # n of the tile's feeder
    accessibility: Floats  # Eq. 10, or another measure
    denominator: Floats  # the denominator of Eq. 7
    delay_min: Floats  # y of the tile's door-to-door zone, or NEVER_MIN
    rides: Floats  # [M, 3] that zone's `Rides`; empty if `van_km` is
    connections: Ints  # [M, the most that a zone may have] that zone's; then -1


class Links(NamedTuple):
    """Times between one zone and every tile, each way, as the other zones are served now."""

    site: Site
    without_min: Floats32  # [2, K, M] for each of its tiles, not using this zone's DRT
    beyond_min: Floats32  # [2, M] for its hub; NEVER_MIN for the zone's own tiles


@subkernel
def site_of(zones: ZoneArrays, row: int) -> Site:
    (starts, tiles), connections, count = zones.tiles, zones.connections[row], 0
    while count < len(connections) and connections[count] >= 0:
        count += 1
    return Site(tiles[starts[row] : starts[row + 1]], zones.hub[row], connections[:count])


@subkernel
def decay(exponent: float) -> float:
    """exp(-exponent), to 1 part in a million up to 50. Unlike `exp`, it vectorises."""
    y = min(exponent, 512.0) / 256
    value = 1 - y * (1 - y * (1 / 2 - y * (1 / 6 - y * (1 / 24 - y * (1 / 120 - y * (1 / 720))))))
    return value**256


@subkernel
def _with_far_end_drt(
    place_min: Floats32, hub: NDArray[np.uint32], drt_min: Floats, out: Floats32
) -> None:
    """min(D(a, j), D(a, s_j) + t_j) for one place a and every tile j."""
    for j in range(len(out)):
        out[j] = min(place_min[j], np.float32(place_min[hub[j]] + drt_min[j]))


@kernel
def links(arrays: CityArrays, equilibrium: Equilibrium, site: Site) -> Links:
    (tiles, hub, _), size = site, len(equilibrium.drt_min)
    without_min = np.empty((2, len(tiles), size), np.float32)
    beyond_min = np.full((2, size), NEVER_MIN, np.float32)
    elsewhere_min = equilibrium.drt_min.copy()  # no trip within one zone goes by its hub
    for tile in tiles:
        if tile >= 0:
            elsewhere_min[tile] = NEVER_MIN
    for way in range(2):
        minutes = arrays.minutes[way]
        if hub >= 0:
            _with_far_end_drt(minutes[hub], equilibrium.hub, elsewhere_min, beyond_min[way])
        for k, tile in enumerate(tiles):
            if tile >= 0:
                _with_far_end_drt(
                    minutes[tile], equilibrium.hub, elsewhere_min, without_min[way, k]
                )
                without_min[way, k, tile] = beyond_min[way, tile] = NEVER_MIN
    if equilibrium.connections.size:
        _with_vans_of_others(arrays, equilibrium, tiles, without_min)
    return Links(site, without_min, beyond_min)


@subkernel
def _with_vans_of_others(
    arrays: CityArrays, equilibrium: Equilibrium, tiles: Ints, without_min: Floats32
) -> None:
    """Shorten `Links.without_min` where one of the `tiles` is a connection of another zone."""
    place = np.full(len(equilibrium.drt_min), -1)
    for k, tile in enumerate(tiles):
        if tile >= 0:
            place[tile] = k
    for j in range(len(place)):
        for w in range(equilibrium.connections.shape[1]):
            tile = equilibrium.connections[j, w]
            if tile >= 0 and place[tile] >= 0 and place[j] < 0:
                by_van = _by_van_min(arrays, equilibrium, j, tile)
                for way in range(2):
                    without_min[way, place[tile], j] = min(without_min[way, place[tile], j], by_van)


@subkernel
def _by_van_min(arrays: CityArrays, equilibrium: Equilibrium, tile: int, other: int) -> float:
    """y + R, either way, by the vans of the zone that holds `tile`."""
    return float(equilibrium.delay_min[tile] + arrays.min_per_km * arrays.van_km[tile, other])


@subkernel
def _trip_min(without_min: float, beyond_min: float, drt_min: float) -> float:
    """T: the faster of the trip without this end's DRT and the trip with it."""
    return min(float(without_min), float(beyond_min) + drt_min)


@subkernel
def _row_sums(
    arrays: CityArrays, tile: int, without_min: Floats32, beyond_min: Floats32, drt_min: float
) -> tuple[float, float]:
    """Accessibility and the denominator of Eq. 7, for one origin."""
    opportunities, beta, time_weight = arrays.opportunities, arrays.beta_per_min, arrays.time_weight
    accessibility, denominator = 0.0, 0.0
    for j in range(len(opportunities)):
        trip_min = _trip_min(without_min[j], beyond_min[j], drt_min)
        reachable = opportunities[j] if trip_min < NEVER_MIN / 2 else 0.0
        accessibility += reachable * trip_weight(time_weight, trip_min)
        denominator += reachable * decay(beta * trip_min)
    return accessibility + opportunities[tile] * time_weight.own_tile, denominator


@subkernel
def retime(arrays: CityArrays, equilibrium: Equilibrium, link: Links, drt_min: Floats) -> None:
    """Give a zone's tiles the times `drt_min` [K], and update both sums of every tile."""
    accessibility, denominator = equilibrium.accessibility, equilibrium.denominator
    beta, time_weight, to_hub_min = arrays.beta_per_min, arrays.time_weight, link.beyond_min[IN]
    for k, tile in enumerate(link.site.tiles):
        if tile < 0:
            continue
        if drt_min[k] == equilibrium.drt_min[tile] and equilibrium.delay_min[tile] == NEVER_MIN:
            continue
        old, new, weight = equilibrium.drt_min[tile], drt_min[k], arrays.opportunities[tile]
        without_min = link.without_min[IN, k]
        for i in range(len(denominator)):
            was_min = _trip_min(without_min[i], to_hub_min[i], old)
            is_min = _trip_min(without_min[i], to_hub_min[i], new)
            accessibility[i] += weight * weight_rise(time_weight, was_min, is_min)
            denominator[i] += weight * (decay(beta * is_min) - decay(beta * was_min))
        accessibility[tile], denominator[tile] = _row_sums(
            arrays, tile, link.without_min[OUT, k], link.beyond_min[OUT], new
        )
        equilibrium.drt_min[tile], equilibrium.hub[tile] = new, max(link.site.hub, 0)


@kernel
def withdrawn(arrays: CityArrays, zones: ZoneArrays, now: Equilibrium, rows: Ints) -> Equilibrium:
    """A copy without the served zones `rows`."""
    cleared = copied(now)
    for row in rows:
        site = site_of(zones, row)
        retime(arrays, cleared, links(arrays, cleared, site), np.full(len(site.tiles), NEVER_MIN))
        for tile in site.tiles:
            if tile >= 0:
                cleared.zone[tile], cleared.delay_min[tile] = -1, NEVER_MIN
                cleared.drt_trips_per_h[tile] = cleared.cycle_pickups[tile] = 0.0
                for w in range(cleared.connections.shape[1]):
                    cleared.connections[tile, w] = -1
        for tile in site.connections:
            recount_tile(arrays, cleared, tile)
    return cleared


@subkernel
def _row(arrays: CityArrays, equilibrium: Equilibrium, tile: int) -> tuple[Floats32, Floats32]:
    """The outbound links of one tile."""
    size = len(equilibrium.drt_min)
    without_min, beyond_min = np.empty(size, np.float32), np.empty(size, np.float32)
    elsewhere_min = equilibrium.drt_min.copy()
    for j in range(size):
        if equilibrium.zone[j] == equilibrium.zone[tile]:
            elsewhere_min[j] = NEVER_MIN
    _with_far_end_drt(arrays.minutes[OUT, tile], equilibrium.hub, elsewhere_min, without_min)
    _with_far_end_drt(
        arrays.minutes[OUT, equilibrium.hub[tile]], equilibrium.hub, elsewhere_min, beyond_min
    )
    for j in range(size):
        if equilibrium.zone[j] == equilibrium.zone[tile]:
            beyond_min[j] = NEVER_MIN
            if equilibrium.delay_min[tile] < NEVER_MIN:
                without_min[j] = min(without_min[j], _by_van_min(arrays, equilibrium, tile, j))
    for w in range(equilibrium.connections.shape[1]):
        for j in range(size):
            if equilibrium.connections[tile, w] == j:
                without_min[j] = min(without_min[j], _by_van_min(arrays, equilibrium, tile, j))
            if equilibrium.connections[j, w] == tile:
                without_min[j] = min(without_min[j], _by_van_min(arrays, equilibrium, j, tile))
    without_min[tile] = NEVER_MIN
    return without_min, beyond_min


@subkernel
def minutes_from(arrays: CityArrays, equilibrium: Equilibrium, tile: int) -> Floats32:
    """[M] T(tile, j); NEVER_MIN for the tile itself."""
    minutes, beyond_min = _row(arrays, equilibrium, tile)
    for j in range(len(minutes)):
        minutes[j] = _trip_min(minutes[j], beyond_min[j], equilibrium.drt_min[tile])
    return minutes


@subkernel
def recount_tile(arrays: CityArrays, equilibrium: Equilibrium, tile: int) -> None:
    without_min, beyond_min = _row(arrays, equilibrium, tile)
    equilibrium.accessibility[tile], equilibrium.denominator[tile] = _row_sums(
        arrays, tile, without_min, beyond_min, equilibrium.drt_min[tile]
    )


@kernel
def recount(arrays: CityArrays, equilibrium: Equilibrium) -> None:
    """Both sums of every tile from scratch, free of the rounding that updates gather."""
    for tile in range(len(equilibrium.drt_min)):
        recount_tile(arrays, equilibrium, tile)


@kernel
def trips_from(arrays: CityArrays, equilibrium: Equilibrium, tile: int) -> tuple[Floats, Floats]:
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
        equilibrium.zone.copy(),
        equilibrium.hub.copy(),
        equilibrium.drt_min.copy(),
        equilibrium.drt_trips_per_h.copy(),
        equilibrium.cycle_pickups.copy(),
        equilibrium.accessibility.copy(),
        equilibrium.denominator.copy(),
        equilibrium.delay_min.copy(),
        equilibrium.rides.copy(),
        equilibrium.connections.copy(),
    )


def without_drt(arrays: CityArrays, most_connections: int = 0) -> Equilibrium:
    size = len(arrays.opportunities)
    equilibrium = Equilibrium(
        zone=np.full(size, -1, np.int64),
        hub=np.zeros(size, np.uint32),
        drt_min=np.full(size, NEVER_MIN),
        drt_trips_per_h=np.zeros(size),
        cycle_pickups=np.zeros(size),
        accessibility=np.zeros(size),
        denominator=np.zeros(size),
        delay_min=np.full(size, NEVER_MIN),
        rides=np.zeros((size if len(arrays.van_km) else 0, 3)),
        connections=np.full((size, most_connections), -1, np.int64),
    )
    recount(arrays, equilibrium)
    return equilibrium
