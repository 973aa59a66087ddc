"""The feeders' equilibrium in plain torch, for the zones of many plans at once.

It follows `accesseq.model.feeder` step by step, in float32, but solves all zones together and not
in turn. There are B plans of at most M tiles, with Z zones that serve N tiles, at most K each.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import torch
from torch import Tensor

from accesseq.for_learning import (
    GRID_MIN,
    IN,
    NEVER_MIN,
    OUT,
    SETTLED_MIN,
    Loop,
    door_to_hub_min,
    timetable,
)

# A tile's riders are counted at so many points of the core's grid of times: spread over all that
# matters, and side by side around the tile's time in the last sweep.
_SPREAD_POINTS, _NEAR_POINTS = 56, 40
_LONGEST_MIN = 300.0  # of a ride to a hub to which there is no other way
# The shares of the bound on n that the core tries, from the top, until a zone fills its buses.
_SHARES_TRIED = [0.75**k for k in range(18)] + [0.75**17 * 0.1**k for k in range(1, 9)]
_NARROWINGS, _PARTS = 2, 9  # of the bracket that this gives
_FREE_SWEEPS, _MOST_SWEEPS = 6, 60
_TINY = 1e-30


class Cities(NamedTuple):
    """That of each plan. Beyond a city's own tiles, all is 0."""

    minutes: Tensor  # [distinct cities, 2, P, P] as the core's, but NEVER_MIN within a tile
    row: Tensor  # [B] of `minutes`
    is_tile: Tensor  # [B, M]
    opportunities: Tensor  # [B, M]
    trips_per_h: Tensor  # [B, M]
    denominator: Tensor  # [B, M] of Eq. 7, without DRT
    beta_per_min: Tensor  # [B]
    end_min: Tensor  # [B] this and the next as in `TimeWeight`
    fall_per_min: Tensor


class Zones(NamedTuple):
    plan: Tensor  # [Z]
    tiles: Tensor  # [Z, K] in visiting order; -1 for none
    hub: Tensor  # [Z] a place
    loops: Tensor  # [Z, 4]
    buses: Tensor  # [Z]

    def part(self, chosen: Tensor) -> Self:
        return type(self)(*(values[chosen] for values in self))

    @property
    def loop(self) -> Loop:
        """With fields of shape [Z, 1]."""
        return Loop(*self.loops[:, :, None].unbind(1))  # type: ignore[arg-type]

    def timetable(self, pickups: Tensor) -> Sequence[Tensor]:
        return timetable(self.loop, self.buses[:, None], pickups)  # type: ignore[arg-type,return-value]

    def door_to_hub_min(self, cycle_min: Tensor, headway_min: Tensor, aboard: Tensor) -> Tensor:
        return door_to_hub_min(self.loop, cycle_min, headway_min, aboard)  # type: ignore[arg-type,return-value]


class _Riders(NamedTuple):
    """R_k(t) of each zone's tiles, at G rising times."""

    points: Tensor  # [Z, K, G] in steps of GRID_MIN; nobody rides at the last
    trips_per_h: Tensor  # [Z, K, G]


def settle(cities: Cities, zones: Zones) -> tuple[Tensor, Tensor]:
    """[B, M] the rise in each tile's accessibility, and [B] whether the plan has settled."""
    drt_min = torch.full_like(cities.opportunities, NEVER_MIN)  # t_k
    pickups = torch.zeros_like(zones.buses)
    is_moving = torch.zeros_like(cities.row, dtype=torch.bool).index_fill_(0, zones.plan, True)
    for sweep in range(_MOST_SWEEPS):
        if not len(rows := is_moving[zones.plan].nonzero()[:, 0]):
            break
        trips = _Trips(cities, moving := zones.part(rows), drt_min)
        # As in the core, a zone that has not settled soon keeps to the equilibrium in hand.
        near = pickups[rows] * (sweep >= _FREE_SWEEPS)
        pickups[rows], found_min = _fixed_points(moving, trips.riders(), near)
        was_min, is_min = drt_min[trips.plan, trips.tile], found_min[trips.zone, trips.place]
        move_min = is_min - was_min
        if sweep >= _FREE_SWEEPS:  # neighbours overshoot together
            is_min = is_min.where(move_min.abs() > NEVER_MIN / 2, was_min + move_min / 2)
        drt_min[trips.plan, trips.tile] = is_min
        allowed_min = SETTLED_MIN if sweep < _FREE_SWEEPS else GRID_MIN
        is_moving = torch.zeros_like(is_moving)
        is_moving[trips.plan[~(move_min.abs() < allowed_min)]] = True
    return _Trips(cities, zones, drt_min).accessibility_rise(), ~is_moving


class _Trips:
    """Times [N, 2, M] between each served tile and every tile, each way, as `drt_min` stands."""

    def __init__(self, cities: Cities, zones: Zones, drt_min: Tensor) -> None:
        self.cities, self.zones = cities, zones
        self.zone, self.place = zone, _ = (zones.tiles >= 0).nonzero(as_tuple=True)
        self.plan, self.tile = plan, tile = zones.plan[zone], zones.tiles[zone, self.place]
        zone_of = torch.full_like(drt_min, -1, dtype=torch.long).index_put_((plan, tile), zone)
        hub_of = zones.hub[zone_of][zones.plan]  # [Z, M]; any hub will do for an unserved tile
        # No trip within one zone goes by its hub.
        is_within = zone_of[zones.plan] == torch.arange(len(hub_of), device=zone.device)[:, None]
        far_min = drt_min[zones.plan].masked_fill_(is_within, NEVER_MIN)
        from_hubs_min = cities.minutes[cities.row[zones.plan], :, zones.hub]
        beyond_min = _with_far_end_drt(from_hubs_min, hub_of, far_min)
        beyond_min.masked_fill_((is_within | ~cities.is_tile[zones.plan])[:, None], NEVER_MIN)
        self._hub_to_far_min = beyond_min  # [Z, 2, M]
        from_tiles_min = cities.minutes[cities.row[plan], :, tile]
        self._before_min = from_tiles_min[..., : drt_min.shape[1]]
        self._without_min = _with_far_end_drt(from_tiles_min, hub_of[zone], far_min[zone])
        self._beyond_min, self._drt_min = beyond_min[zone], drt_min[plan, tile]
        by_drt_min = self._beyond_min + self._drt_min[:, None, None]
        self._trip_min = torch.minimum(self._without_min, by_drt_min, out=by_drt_min)

    def accessibility_rise(self) -> Tensor:
        """[B, M] as `weight_rise` gives it."""
        was_min, is_min = self._before_min, self._trip_min
        end_min = self.cities.end_min[self.plan, None, None]
        fall_per_min = self.cities.fall_per_min[self.plan, None, None]
        was, now = (((end_min - own) * fall_per_min).clamp_(0, 1) for own in (was_min, is_min))
        inverse = 60 * (was_min - is_min) / (was_min * is_min).clamp_(min=_TINY)
        return self._summed(inverse.where(fall_per_min == 0, now.sub_(was)))

    def _summed(self, rise: Tensor) -> Tensor:
        """[B, M] for each origin, the rise of its trips [N, 2, M] times their opportunities."""
        plan, tile, opportunities = self.plan, self.tile, self.cities.opportunities
        arriving = rise[:, IN] * opportunities[plan, tile, None]
        total = torch.zeros_like(opportunities).index_add_(0, plan, arriving)
        return total.index_put_((plan, tile), (rise[:, OUT] * opportunities[plan]).sum(dim=1))

    def riders(self) -> _Riders:
        """Eq. 7-9. A trip rides while the tile's time is below a threshold of its own."""
        cities, zones, zone, plan, tile = self.cities, self.zones, self.zone, self.plan, self.tile
        beta = cities.beta_per_min[:, None, None]
        rise = _decay(beta[plan], self._trip_min).sub_(_decay(beta[plan], self._before_min))
        origins = cities.trips_per_h / (cities.denominator + self._summed(rise)).clamp(min=_TINY)
        by_way = torch.stack([cities.opportunities, origins], dim=1)[zones.plan]
        by_drt = _decay(beta[zones.plan], self._hub_to_far_min).mul_(by_way)[zone]
        staying = _decay(beta[plan, 0], self._without_min[:, OUT]).mul_(cities.opportunities[plan])

        thresholds = (self._without_min - self._beyond_min).mul_(1 / GRID_MIN)
        points = self._points(thresholds.amax(dim=(1, 2)))
        # A trip rides at the points before its bin, and none at the last.
        bins = torch.searchsorted(points[:, :-1].contiguous(), thresholds.flatten(1), right=True)
        bins, binned = bins.view_as(thresholds), points.new_zeros(len(points), 3, points.shape[1])
        binned[:, :2].scatter_add_(2, bins, by_drt)
        binned[:, 2].scatter_add_(1, bins[:, OUT], staying)
        above = torch.nn.functional.pad(binned[:, :2, 1:].flip(2).cumsum(2).flip(2), (0, 1))
        won, last_mile = (_decay(beta[plan], GRID_MIN * points[:, None]) * above).unbind(1)
        first_mile = won / (won + binned[:, 2].cumsum(1)).clamp(min=_TINY)  # Eq. 8
        made, attracted = (
            cities.trips_per_h[plan, tile, None],
            cities.opportunities[plan, tile, None],
        )
        found = points, made * first_mile + attracted * last_mile  # Eq. 9
        empty = points.new_zeros(*zones.tiles.shape, points.shape[1])
        return _Riders(*(empty.index_put((zone, self.place), own) for own in found))

    def _points(self, highest: Tensor) -> Tensor:
        """[N, G] from the drive to the hub to just above the `highest` [N] threshold."""
        cities, zones, zone = self.cities, self.zones, self.zone
        # DRT is no use if it is slower than the slowest way of the zone's tiles to their hub.
        walk_min = cities.minutes[cities.row[self.plan], :, self.tile, zones.hub[zone]]
        slowest_min = walk_min.where(walk_min < NEVER_MIN / 2, _LONGEST_MIN).amax(dim=1)
        slowest_min = torch.zeros_like(zones.buses).scatter_reduce(0, zone, slowest_min, "amax")
        first = (zones.loops[zone, 3:] / GRID_MIN).floor()
        top = torch.minimum(highest, slowest_min[zone] / GRID_MIN + 1).floor()[:, None]
        end = torch.maximum(top, first) + 1
        spread = first + (end - first) * torch.linspace(0, 1, _SPREAD_POINTS, device=end.device)
        steps = torch.arange(_NEAR_POINTS, device=end.device) - _NEAR_POINTS // 2
        near = (self._drt_min[:, None] / GRID_MIN + steps).clamp(first, end - 1)
        return torch.cat([spread, near], dim=1).round().sort(dim=1).values


def _with_far_end_drt(place_min: Tensor, hub: Tensor, drt_min: Tensor) -> Tensor:
    """[n, 2, M] min(D(a, j), D(a, s_j) + t_j), from D(a, ·) [n, 2, P] and s_j and t_j [n, M]."""
    by_drt_min = place_min.gather(2, hub[:, None].expand(-1, 2, -1)).add_(drt_min[:, None])
    return torch.minimum(place_min[..., : hub.shape[1]], by_drt_min, out=by_drt_min)


def _decay(beta_per_min: Tensor, minutes: Tensor) -> Tensor:
    return (-beta_per_min * minutes).exp_()


def _fixed_points(zones: Zones, riders: _Riders, near_pickups: Tensor) -> tuple[Tensor, Tensor]:
    """Each zone's busiest n [Z], or the one near that given; and its tiles' times [Z, K]."""
    most = _most_pickups(zones, riders)
    most = most.where(near_pickups[:, None] == 0, 1.1 * near_pickups[:, None])
    tried = most.clamp(min=1e-9) * most.new_tensor([4 / 3, *_SHARES_TRIED])
    excess = _served(zones, riders, tried)[0]
    is_idle = (most == 0) | ~(excess > 0).any(dim=1, keepdim=True)
    parts = torch.linspace(0, 1, _PARTS + 1, device=most.device)
    for _ in range(_NARROWINGS):
        high, low = tried.gather(1, _first_crossing(excess)).split(1, dim=1)
        excess = _served(zones, riders, tried := high * (low / high) ** parts)[0]
    high, low = tried.gather(1, ends := _first_crossing(excess)).split(1, dim=1)
    at_high, at_low = excess.gather(1, ends).split(1, dim=1)
    pickups = low + (high - low) * (at_low / (at_low - at_high)).nan_to_num().clamp(0, 1)

    per_h = _served(zones, riders, pickups)[1][..., 0]
    aboard = (per_h.flip(1).cumsum(1).flip(1) - per_h / 2) / per_h.sum(1, True).clamp(min=_TINY)
    cycle_min, headway_min, _ = zones.timetable(pickups)
    drt_min = zones.door_to_hub_min(cycle_min, headway_min, aboard)
    return pickups.masked_fill(is_idle, 0)[:, 0], drt_min.masked_fill(is_idle, NEVER_MIN)


def _first_crossing(excess: Tensor) -> Tensor:
    """[Z, 2] the columns before and at the first `excess` [Z, n] that is above 0."""
    at = (excess > 0).byte().argmax(dim=1, keepdim=True).clamp(min=1)
    return torch.cat([at - 1, at], dim=1)


def _most_pickups(zones: Zones, riders: _Riders) -> Tensor:
    """[Z, 1] the core's bound on n."""
    loop, buses = zones.loop, zones.buses[:, None]
    cycle_min, headway_min, _ = zones.timetable(torch.zeros_like(buses))
    mean_min = zones.door_to_hub_min(cycle_min, headway_min, torch.full_like(buses, 0.5))
    slack_min = GRID_MIN * riders.points[..., -1].amax(dim=1, keepdim=True) - mean_min
    pickups = 2 * slack_min.clamp(min=0) / (loop.per_stop_min * (1 + 1 / buses))
    quickest = ((loop.access_min + headway_min / 2) / GRID_MIN).floor()
    all_riders = sum(
        _crossing(riders, place, quickest, 0 * quickest) for place in range(zones.tiles.shape[1])
    )
    share = 1.01 * all_riders / zones.timetable(pickups)[2].clamp(min=_TINY)
    return pickups * share.clamp(max=1)


def _served(zones: Zones, riders: _Riders, pickups: Tensor) -> tuple[Tensor, Tensor]:
    """For n = `pickups` [Z, n]: the trips attracted over X, less 1; and those trips [Z, K, n].

    A tile's time depends on those visited after it, so the trips follow from the last tile back.
    """
    cycle_min, headway_min, total = zones.timetable(pickups)
    slope = (cycle_min - 2 * zones.loop.access_min) / (2 * total * GRID_MIN)
    later, per_h = torch.zeros_like(pickups), list[Tensor]()
    for place in reversed(range(zones.tiles.shape[1])):
        base = zones.door_to_hub_min(cycle_min, headway_min, later / total) / GRID_MIN
        per_h.insert(0, _crossing(riders, place, base, slope))
        later = later + per_h[0]
    return later / total - 1, torch.stack(per_h, dim=1)


def _crossing(riders: _Riders, place: int, base: Tensor, slope: Tensor) -> Tensor:
    """[Z, n] the trips x at which a tile's time, base + slope * x in grid points, meets its R_k."""
    points, table = riders.points[:, place], riders.trips_per_h[:, place]
    is_below = torch.addcmul(-points[:, None], slope[..., None], table[:, None]) > -base[..., None]
    low = (is_below.sum(dim=2) - 1).clamp(0, points.shape[1] - 2)
    at_low, low_point = table.gather(1, low), points.gather(1, low)
    fall = (at_low - table.gather(1, low + 1)) / (points.gather(1, low + 1) - low_point).clamp(
        min=1
    )
    return (at_low - fall * (base - low_point)).clamp(min=0) / (1 + fall * slope)
