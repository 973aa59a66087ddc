"""One state of a plan, with the quantities that several features share."""

from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

import numpy as np

from accesseq.for_learning import MOST_FAR_ENDS, DrtSoFar, FarEnds, HubSums, Instance, PlanState
from accesseq.support.arrays import Floats, Floats32, Ints
from accesseq.support.sampling import importance_sample
from learn.graph.topology import Topology

DELAYS_MIN = np.array([2.0, 6, 12, 20, 32])  # beyond the drive to the hub, for tiles of 1 km
_LEVELS = np.geomspace(0.01, 10, 240)  # accessibilities, over the mean, at which gradients are kept

Value = TypeVar("Value")


class View:
    """It covers the B candidates `areas`: F `feeders`, their Q pairs of tile and hub, and `doors`.

    Worth is in the objective's units, to first order: a gradient times a rise in accessibility.
    """

    def __init__(self, state: PlanState, areas: Ints) -> None:
        self.state, self.areas, self.drt = state, areas, DrtSoFar.of(state)
        self.instance = instance = self.once("instance", lambda: Instance.of(state))
        self.topology = topology = self.once("topology", lambda: Topology.of(instance))
        self.is_door = instance.is_door[areas]  # [B]
        self.feeder_rows = np.flatnonzero(~self.is_door)  # [F] among `areas`
        self.feeders, self.doors = areas[self.feeder_rows], areas[self.is_door]
        pairs = topology.area_pairs[self.feeders]
        self.held = pairs >= 0  # [F, K]
        used = np.zeros(len(topology.pair_tile) + 1, bool)
        used[pairs] = True
        self.pairs = np.flatnonzero(used[:-1])  # [Q] among those of the topology
        self.area_pairs = (np.cumsum(used) - 1)[pairs * self.held] * self.held  # [F, K]
        self.pair_tile = topology.pair_tile[self.pairs]
        self.pair_hub = topology.pair_hub[self.pairs]
        self.tile_edges = np.hstack([topology.neighbours, topology.transit])  # [2, E]

        drt = instance.settings.drt
        self.tile_min = 60 * instance.city.tile_km / drt.speed_kmh  # to drive across a tile
        self.bus_trips_per_h = 60 / (self.tile_min / 3 + drt.stop_s / 60)  # the most for one bus
        self.delays_min = DELAYS_MIN * (0.5 + self.tile_min / 4.8)
        now = state.accessibility.copy()
        self.mean_accessibility = float(instance.share @ now)
        self.gradient, self._level_gradients = instance.gradient(
            now, _LEVELS * self.mean_accessibility
        )
        least = 1e-300
        if instance.objective == "poverty":  # once nobody is poor, it is 0 in every tile
            least = 1e-3 * (float(self._level_gradients.max()) or 1.0)
        self.usual_gradient = max(float(np.sqrt(instance.share @ self.gradient**2)), least)

    def once(self, name: str, compute: Callable[[], Value]) -> Value:
        """For what does not change while buses are placed."""
        return self.state.once(f"graph {name}", compute)

    def gradient_at(self, accessibility: Floats) -> Floats:
        """For a resident who had that accessibility, all others staying as they are."""
        steps = np.log((accessibility / self.mean_accessibility).clip(_LEVELS[0], _LEVELS[-1]))
        steps = (steps - np.log(_LEVELS[0])) / np.log(_LEVELS[1] / _LEVELS[0])
        low, table = steps.astype(np.int64).clip(0, len(_LEVELS) - 2), self._level_gradients
        return np.asarray(table[low] + (steps - low) * np.diff(table)[low])

    def worth_of_rise(self, start: Floats, rise: Floats) -> Floats:
        """For one resident: the gradient, summed over the way up from `start`."""
        levels = np.r_[0, _LEVELS, 1e6] * self.mean_accessibility
        slopes = np.pad(self._level_gradients, 1, "edge")
        summed = np.append(0, np.cumsum(np.diff(levels) * (slopes[1:] + slopes[:-1]) / 2))
        low, high = (np.interp(own, levels, summed) for own in (start, start + rise))
        return np.asarray(high - low)

    def by_area(self, of_feeders: Floats, of_doors: Floats | float = 0.0) -> Floats:
        """[B] from [F], and from the values of the door-to-door zones."""
        values = np.empty(len(self.areas))
        values[~self.is_door], values[self.is_door] = of_feeders, of_doors
        return values

    @cached_property
    def origins(self) -> Floats:
        """[M] a tile's trips per hour over Eq. 7's denominator."""
        return np.asarray(self.instance.trips_per_h / self.drt.denominator.clip(1e-30))

    @cached_property
    def far_ends(self) -> FarEnds:
        return self.sampled_far_ends(MOST_FAR_ENDS)

    def sampled_far_ends(self, count: int) -> FarEnds:
        instance = self.instance
        worth, sigma = self.gradient * instance.share, instance.opportunities
        sample = self.once(
            f"sample of {count}",
            lambda: importance_sample(count, sigma, instance.trips_per_h, np.abs(worth)),
        )
        weights = sigma, worth.clip(0), -worth.clip(max=0), sigma, self.origins
        return FarEnds.of(sample, self.drt.hub, self.drt.drt_min, *weights)

    @cached_property
    def accessibility(self) -> Floats:
        """[M] so far, but without the tile's own DRT."""
        values, served = self.state.accessibility.copy(), np.flatnonzero(self.drt.served)
        rise = self.instance.rise_by_far_ends(self.far_ends, served)
        values[served] = self.instance.accessibility_before[served] + rise
        return values.clip(1e-6 * self.mean_accessibility)

    @cached_property
    def sums(self) -> HubSums:
        """[Q, delays]"""
        delay_min = self.topology.pair_drive_min[self.pairs, None] + self.delays_min
        return self.instance.through_hubs(self.far_ends, self.pair_tile, self.pair_hub, delay_min)

    @cached_property
    def own_worth(self) -> Floats:
        """[Q, delays] of the rise in the tile's own accessibility, by the gradient on the way."""
        return self.worth_to(self.pair_tile, self.sums.rise)

    def worth_to(self, tiles: Ints, rise: Floats32) -> Floats:
        """Of each `rise` [tiles, delays] in a tile's accessibility."""
        start = self.accessibility[tiles, None]
        slope = (self.gradient_at(start + 0.2 * rise) + self.gradient_at(start + 0.8 * rise)) / 2
        return np.asarray(self.instance.share[tiles, None] * rise * slope)

    @cached_property
    def usual_worth(self) -> Floats:
        """[Q, delays] of the same rise, at the city's usual gradient."""
        share = self.instance.share[self.pair_tile, None]
        return np.asarray(share * self.sums.rise * self.usual_gradient)

    @cached_property
    def pair_scale(self) -> Floats:
        """[Q] the size of a pair's worth, whatever its sign. Never 0."""
        others = self.sums.wanted[:, 0] + self.sums.unwanted[:, 0]
        floor = 1e-4 * self.usual_gradient * self.mean_accessibility / len(self.gradient)
        own = np.abs(self.own_worth[:, 0]) + 0.2 * self.usual_worth[:, 0]
        return np.asarray(own + others + floor)

    @cached_property
    def pair_trips_per_h(self) -> Floats:
        """[Q] at a middling delay. Never 0."""
        trips = self.sums.leaving + self.sums.arriving
        return np.asarray(trips[:, 1:4].mean(axis=1) + 0.02 * trips[:, 0] + 1e-4, np.float64)

    @cached_property
    def area_scale(self) -> Floats:
        """[F]"""
        return self.area_sum(self.pair_scale)

    @cached_property
    def area_trips_per_h(self) -> Floats:
        """[F]"""
        return self.area_sum(self.pair_trips_per_h)

    def area_sum(self, values: Floats) -> Floats:
        return np.asarray((values[self.area_pairs] * self.held).sum(axis=1))

    @cached_property
    def unit(self) -> float:
        """The graph's unit of gain: that of a 1% rise for the residents of a usual tile."""
        return 0.01 * self.usual_gradient * self.mean_accessibility / len(self.gradient)

    @cached_property
    def empty_cycle_min(self) -> Floats:
        """[F] of a bus that nobody rides."""
        to_hub_min = self.instance.access_min[self.feeders]
        return np.asarray(2 * to_hub_min + self.instance.loops[self.feeders, 0])
