"""Gain curves: what a zone would do for the objective with each number of buses."""

from typing import NamedTuple

import numpy as np

from accesseq.model.accessibility import TimeWeight, weight_rise
from accesseq.model.measures import Objective
from accesseq.model.prepared import PreparedCity
from accesseq.model.standards import Standards
from accesseq.model.trips import IN, OUT, Equilibrium, Links
from accesseq.support.arrays import Floats, Floats32, Ints
from accesseq.support.jit import subkernel

SATURATED = 0.01  # a bus count that adds less than this share of the gain is the last


def counts_to_try(most: int, steps: int = 2) -> Ints:
    """Numbers of buses to try: 0, each small number, then 1 / `steps` more each, up to `most`."""
    bus_counts = [0]
    while bus_counts[-1] < most:
        last = bus_counts[-1]
        bus_counts.append(min(most, last + max(1, last // steps if last < 100 else last)))
    return np.array(bus_counts, dtype=np.int64)


class Curves(NamedTuple):
    """For n candidates, the fall in cost with each number of further buses."""

    areas: Ints  # [n]
    bus_counts: Ints  # [R] from 0 up
    gains: Floats  # [n, R] a count above `most` has the gain of `most`
    most: Ints  # [n] the further buses that the least headway allows; 0 if none suit
    fewest: Ints  # [n] those that the wait and the seats need; a count below has the gain of these

    def rows(self, chosen: Ints | slice) -> "Curves":
        areas, bus_counts, gains, most, fewest = self
        return Curves(areas[chosen], bus_counts, gains[chosen], most[chosen], fewest[chosen])


def flat_curves(areas: Ints, bus_counts: Ints) -> Curves:
    """No gain and no limit, to be filled in."""
    gains, most = np.zeros((len(areas), len(bus_counts))), np.full(len(areas), bus_counts[-1])
    return Curves(areas, bus_counts, gains, most, np.ones(len(areas), np.int64))


class Scoring(NamedTuple):
    """What a curve is found under. Unless followed `to_the_end`, it is flat once it levels off."""

    objective: Objective
    order: Ints  # [M] the tiles by their accessibility now, as `measures.cost` takes it
    opportunities: Floats32  # [M]
    standards: Standards
    to_the_end: bool

    @classmethod
    def of(cls, city: PreparedCity, now: Equilibrium, to_the_end: bool = False) -> "Scoring":
        order, sigma = np.argsort(now.accessibility), city.arrays.opportunities.astype(np.float32)
        return cls(city.objective, order, sigma, city.standards, to_the_end)


@subkernel
def raised(
    time_weight: TimeWeight, before: Floats, opportunities: Floats32, link: Links, drt_min: Floats
) -> Floats:
    """[M] accessibility once an unserved zone's tiles get the times `drt_min` [K]."""
    rise = np.zeros(len(before), np.float32)
    to_hub_min = link.beyond_min[IN]
    for k, tile in enumerate(link.site.tiles):
        if tile >= 0:
            minutes, weight = np.float32(drt_min[k]), opportunities[tile]
            without_min = link.without_min[IN, k]
            for i in range(len(rise)):
                rise[i] += weight * _closer(time_weight, without_min[i], to_hub_min[i] + minutes)
            rise[tile] += accessibility_rise(
                time_weight, opportunities, link.without_min[OUT, k], link.beyond_min[OUT], minutes
            )
    after = np.empty(len(rise))
    for i in range(len(rise)):
        after[i] = before[i] + rise[i]
    return after


@subkernel
def accessibility_rise(
    time_weight: TimeWeight,
    weights: Floats32,
    without_min: Floats32,
    beyond_min: Floats32,
    drt_min: np.float32,
) -> np.float32:
    """Over one tile's trips, `weights` times the rise in each's weight if DRT takes `drt_min`."""
    total = np.float32(0)
    for j in range(len(weights)):
        total += weights[j] * _closer(time_weight, without_min[j], beyond_min[j] + drt_min)
    return total


@subkernel
def _closer(time_weight: TimeWeight, was_min: float, by_drt_min: float) -> float:
    return weight_rise(time_weight, was_min, min(was_min, by_drt_min))
