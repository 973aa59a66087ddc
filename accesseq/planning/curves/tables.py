"""What DRT would do for each pair of tile and hub, estimated from a sample of the other tiles.

The work is linear in the size of the city. A gain is exact in the tile's own accessibility and of
first order in everyone else's, so it adds up over a window. It is in the objective up to a factor.
"""

from typing import NamedTuple

import numpy as np

from accesseq.model.accessibility import trip_weight, weight_rise
from accesseq.model.measures import Objective, gradient
from accesseq.model.problem import Problem
from accesseq.model.trips import IN, NEVER_MIN, OUT, Equilibrium, ProblemArrays, decay
from accesseq.support.arrays import Floats, Floats32, Ints
from accesseq.support.jit import inlined, kernel
from accesseq.support.sampling import Sample, importance_sample

ROOT_FIRST, ROOT_STEP, TIMES = 1.5, 0.55, 18  # the square roots of the minutes tabulated
RIDERS, OWN, OTHERS, RISE, SPILL, DENOMINATOR, LEAVING = range(7)
_LEVELS = 1024


class ReferencePlan(NamedTuple):
    """DRT that is taken to run already, by tile [M]."""

    hub: Ints  # a place
    drt_min: Floats

    @classmethod
    def of(cls, equilibrium: Equilibrium) -> "ReferencePlan":
        return cls(equilibrium.hub.astype(np.int64), equilibrium.drt_min.copy())


class Tables(NamedTuple):
    pair: Ints  # [hubs, M] a row of the other arrays, or -1
    # [pairs, TIMES, 7] trips per hour; the gain through the tile's own accessibility and through
    # everyone else's; how much the first and the mean of the second rise; Eq. 7's denominator;
    # and the share of the trips that start in the tile
    values: Floats32
    slowest_min: Floats  # [pairs] DRT that takes longer helps nobody
    alone: Floats  # [M] accessibility without the tile's own DRT
    served: Floats  # [M] and with the reference plan's
    gradient: Floats  # [M] in that state
    denominator: Floats  # [M] Eq. 7's denominator without the tile's own DRT
    share: Floats  # [M] of the objective
    reference: ReferencePlan


def tabulate(problem: Problem, areas: Ints, reference: ReferencePlan, samples: int) -> Tables:
    arrays, objective, before = problem.arrays, problem.objective, problem.no_drt.accessibility
    steepest = np.abs(gradient(objective, before)) * objective.share
    sample = importance_sample(samples, arrays.opportunities, arrays.trips_per_h, steepest)
    without_min, staying, alone, served, denominator = _surroundings(
        arrays, reference, sample, before, problem.no_drt.denominator
    )
    levels = np.linspace(0, 2 * served.max(), _LEVELS)
    padded = Objective(objective.measure, np.append(objective.share, 0 * levels), *objective[2:])
    gradients = gradient(padded, np.append(served, levels.clip(0.5 * alone[alone > 0].min())))
    own_gradient, level_gradient = gradients[: len(served)], gradients[len(served) :]
    worth = np.append(0, np.cumsum(level_gradient[1:] + level_gradient[:-1])) * levels[1] / 2
    weights = np.array(
        [
            arrays.opportunities,
            arrays.trips_per_h / np.maximum(denominator, 1e-30),
            own_gradient * objective.share,
            objective.share,
        ]
    )[:, sample.rows]
    weights = np.ascontiguousarray(weights * sample.weight)
    pair = _pairs(arrays, areas)
    values, slowest_min = _tabulated(
        arrays, reference, sample, pair, weights, without_min, staying, denominator
    )
    _value_own_rise(pair, values, alone, objective.share, worth, levels[1])
    return Tables(
        pair,
        values,
        slowest_min,
        alone,
        served,
        own_gradient,
        denominator,
        objective.share,
        reference,
    )


@kernel
def _via_far_end(
    minutes: Floats32, sample: Ints, hub: Ints, drt_min: Floats, out: Floats32
) -> None:
    for s in range(len(sample)):
        out[s] = min(minutes[sample[s]], minutes[hub[s]] + drt_min[s])


@kernel
def _surroundings(
    arrays: ProblemArrays,
    reference: ReferencePlan,
    sample: Sample,
    accessibility: Floats,
    denominator: Floats,
) -> tuple[Floats32, Floats32, Floats, Floats, Floats]:
    """[M, 2, S] times without a tile's own DRT, [M, S] Eq. 7's terms, and its sums in
    that state."""
    size, tiles, measure = len(denominator), sample.rows, arrays.measure
    hub, drt_min, beta = reference.hub[tiles], reference.drt_min[tiles], arrays.beta_per_min
    weight = (arrays.opportunities[tiles] * sample.weight).astype(np.float32)
    without_min = np.empty((size, 2, len(tiles)), np.float32)
    staying = np.empty((size, len(tiles)), np.float32)
    direct, beyond = np.empty(len(tiles), np.float32), np.empty(len(tiles), np.float32)
    alone, served, denominator = accessibility.copy(), accessibility.copy(), denominator.copy()
    for i in range(size):
        for way in range(2):
            _via_far_end(arrays.minutes[way, i], tiles, hub, drt_min, without_min[i, way])
        for s in range(len(tiles)):
            direct[s] = arrays.minutes[OUT, i, tiles[s]]
            if tiles[s] == i:
                direct[s] = without_min[i, OUT, s] = without_min[i, IN, s] = 1e-3
        out_min, rise, more = without_min[i, OUT], np.float32(0), np.float32(0)
        for s in range(len(tiles)):
            staying[i, s] = weight[s] * decay(beta * out_min[s])
            rise += weight[s] * weight_rise(measure, direct[s], out_min[s])
            more += staying[i, s] - weight[s] * np.float32(decay(beta * direct[s]))
        alone[i] = served[i] = accessibility[i] + rise
        denominator[i] += more
        if reference.drt_min[i] < NEVER_MIN:
            _via_far_end(arrays.minutes[OUT, reference.hub[i]], tiles, hub, drt_min, beyond)
            own_min, rise = np.float32(reference.drt_min[i]), np.float32(0)
            for s in range(len(tiles)):
                by_drt = beyond[s] + own_min
                rise += weight[s] * weight_rise(measure, out_min[s], min(out_min[s], by_drt))
            served[i] += rise
    return without_min, staying, alone, served, denominator


@kernel
def _pairs(arrays: ProblemArrays, areas: Ints) -> Ints:
    size = len(arrays.opportunities)
    pair, count = np.full((arrays.minutes.shape[1] - size, size), -1), 0
    for area in areas:
        for k in range(arrays.area_tiles.shape[1]):
            hub, tile = arrays.area_hub[area] - size, arrays.area_tiles[area, k]
            if tile >= 0 and pair[hub, tile] < 0:
                pair[hub, tile], count = count, count + 1
    return pair


@kernel
def _tabulated(
    arrays: ProblemArrays,
    reference: ReferencePlan,
    sample: Sample,
    pair: Ints,
    weights: Floats,
    without_min: Floats32,
    staying: Floats32,
    denominator: Floats,
) -> tuple[Floats32, Floats]:
    size, tiles, beta, zero = len(denominator), sample.rows, arrays.beta_per_min, np.float32(0)
    count, hubs, drt_min = len(tiles), reference.hub[tiles], reference.drt_min[tiles]
    values, slowest_min = np.zeros((pair.max() + 1, TIMES, 7), np.float32), np.zeros(pair.max() + 1)
    times = (ROOT_FIRST + ROOT_STEP * np.arange(TIMES)) ** 2
    eased, beyond = np.exp(-beta * times), np.empty((2, count), np.float32)
    by_drt, without = np.empty((TIMES, 2, count), np.float32), np.empty((2, count), np.float32)
    sigma, worth_per_rise, share = (
        weights[0].astype(np.float32),
        weights[2].astype(np.float32),
        weights[3].astype(np.float32),
    )
    measure, slack_min = arrays.measure, np.empty((2, count), np.float32)
    leaving, arriving = np.empty(count, np.float32), np.empty(count, np.float32)
    for hub in range(len(pair)):
        own = np.flatnonzero(pair[hub] >= 0)
        if not len(own):
            continue
        for way in range(2):
            _via_far_end(arrays.minutes[way, size + hub], tiles, hubs, drt_min, beyond[way])
            for step in range(TIMES):
                for s in range(count):
                    by_drt[step, way, s] = trip_weight(
                        measure, beyond[way, s] + np.float32(times[step])
                    )
        for s in range(count):
            leaving[s] = weights[0, s] * decay(beta * beyond[OUT, s])
            arriving[s] = weights[1, s] * decay(beta * beyond[IN, s])
        for tile in own:
            row, attracts = pair[hub, tile], arrays.opportunities[tile]
            for way in range(2):
                slowest_min[row] = max(slowest_min[row], arrays.minutes[way, tile, size + hub])
                for s in range(count):
                    without[way, s] = trip_weight(measure, without_min[tile, way, s])
                    slack_min[way, s] = without_min[tile, way, s] - beyond[way, s]
            for step in range(np.searchsorted(times, slowest_min[row])):
                minutes = np.float32(times[step])
                rise, won, given_up, others, spill, last_mile = zero, zero, zero, zero, zero, zero
                for s in range(count):
                    closer = by_drt[step, OUT, s] - without[OUT, s]
                    rides = np.float32(slack_min[OUT, s] > minutes)
                    rise += sigma[s] * closer * rides
                    won += leaving[s] * rides
                    given_up += staying[tile, s] * rides
                for s in range(count):
                    closer = by_drt[step, IN, s] - without[IN, s]
                    rides = np.float32(slack_min[IN, s] > minutes)
                    others += worth_per_rise[s] * closer * rides
                    spill += share[s] * closer * rides
                    last_mile += arriving[s] * rides
                by_drt_term = eased[step] * won
                entry = values[row, step]
                entry[DENOMINATOR] = (
                    by_drt_term + max(denominator[tile] - given_up, 0.1 * denominator[tile]) + 1e-30
                )
                first_mile = by_drt_term / entry[DENOMINATOR]
                entry[RIDERS] = (
                    arrays.trips_per_h[tile] * first_mile + attracts * eased[step] * last_mile
                )
                entry[LEAVING] = arrays.trips_per_h[tile] * first_mile / (entry[RIDERS] + 1e-30)
                entry[OTHERS], entry[RISE], entry[SPILL] = attracts * others, rise, attracts * spill
    return values, slowest_min


@inlined
def within_window(
    arrays: ProblemArrays, table: Tables, hub: int, tiles: Ints, out: Floats32
) -> None:
    """`out` [K, TIMES, 7] gets the values of one window's `tiles`, less the trips among them.

    Those never ride, and beside a hub they would be half of the load.
    """
    size, reference = len(table.denominator), table.reference
    for k, tile in enumerate(tiles):
        whole, own = table.values[table.pair[hub - size, tile]], out[k]
        for step in range(TIMES):
            for column in range(whole.shape[1]):
                own[step, column] = whole[step, column]
        for other in tiles:
            far_hub, far_min = reference.hub[other], reference.drt_min[other]
            for way in range(2 * (other != tile)):
                minutes = arrays.minutes[way]
                without_min = min(minutes[tile, other], minutes[tile, far_hub] + far_min)
                beyond_min = min(minutes[hub, other], minutes[hub, far_hub] + far_min)
                for step in range(TIMES):
                    by_drt_min = beyond_min + (ROOT_FIRST + ROOT_STEP * step) ** 2
                    if by_drt_min >= without_min or whole[step, DENOMINATOR] == 0:
                        break
                    reached = arrays.opportunities[other if way == OUT else tile]
                    closer = reached * weight_rise(arrays.measure, float(without_min), by_drt_min)
                    drawn = reached * decay(arrays.beta_per_min * by_drt_min)
                    if way == OUT:
                        riders = arrays.trips_per_h[tile] * drawn / whole[step, DENOMINATOR]
                        part = min(closer / max(whole[step, RISE], 1e-30), 0.5)
                        own[step, OWN] -= part * whole[step, OWN]
                    else:
                        riders = (
                            arrays.trips_per_h[other] * drawn / max(table.denominator[other], 1e-30)
                        )
                        own[step, OTHERS] -= table.gradient[other] * table.share[other] * closer
                        own[step, SPILL] -= table.share[other] * closer
                    # The sample may have missed that tile.
                    own[step, RIDERS] = max(own[step, RIDERS] - riders, 0.1 * whole[step, RIDERS])


@kernel
def _value_own_rise(
    pair: Ints, values: Floats32, alone: Floats, share: Floats, worth: Floats, level: float
) -> None:
    """`worth` [levels] is the integral of the gradient over accessibility, in steps of `level`."""

    def worth_of(accessibility: float) -> float:
        low = min(int(accessibility / level), len(worth) - 2)
        return float(worth[low] + (accessibility / level - low) * (worth[low + 1] - worth[low]))

    for hub in range(len(pair)):
        for tile in np.flatnonzero(pair[hub] >= 0):
            now, entries = worth_of(alone[tile]), values[pair[hub, tile]]
            for step in range(TIMES):
                entries[step, OWN] = share[tile] * (
                    worth_of(alone[tile] + entries[step, RISE]) - now
                )
