"""What DRT would do for each pair of tile and hub, estimated from a sample of the other tiles.

The work is linear in the size of the city. A gain is exact in the tile's own accessibility and of
first order in everyone else's, so it adds up over a window. It is in the objective up to a factor.
"""

from typing import NamedTuple

import numpy as np

from accesseq.model import far_ends
from accesseq.model.far_ends import FarEnds
from accesseq.model.feeder.sampled import one_trip, through_hubs
from accesseq.model.measures import gradient
from accesseq.model.problem import Problem
from accesseq.model.trips import OUT, CityArrays, Equilibrium
from accesseq.support.arrays import Bools, Floats, Floats32, Ints
from accesseq.support.jit import inlined, kernel, subkernel
from accesseq.support.sampling import importance_sample

ROOT_FIRST, ROOT_STEP, TIMES = 1.5, 0.55, 18  # the square roots of the minutes tabulated
RIDERS, OWN, OTHERS, OWN_RISE, SPILL, TOTAL_APPEAL, SHARE_LEAVING = range(7)
_LEVELS = 1024
_FALL_PER_MIN = 0.2  # of the riders, beyond the last time that is tabulated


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
    may_gain: Bools  # [pairs] at any time
    slowest_min: Floats  # [pairs] DRT that takes longer helps nobody
    alone: Floats  # [M] accessibility without the tile's own DRT
    served: Floats  # [M] and with the reference plan's
    gradient: Floats  # [M] in that state
    denominator: Floats  # [M] Eq. 7's denominator without the tile's own DRT
    share: Floats  # [M] of the objective
    reference: ReferencePlan


def tabulate(problem: Problem, areas: Ints, reference: ReferencePlan, samples: int) -> Tables:
    arrays, objective, size = problem.arrays, problem.objective, len(problem.population)
    before, sigma, share = problem.no_drt.accessibility, arrays.opportunities, objective.share
    steepest = np.abs(gradient(objective, before)) * share
    sample = importance_sample(samples, sigma, arrays.trips_per_h, steepest)
    ends = FarEnds.of(sample, *reference, sigma)
    far, more, own = far_ends.by_drt_so_far(arrays, ends, np.arange(size), *reference)
    alone, served, denominator = before + far, before + far + own, problem.no_drt.denominator + more
    levels = np.linspace(0, 2 * served.max(), _LEVELS)
    padded = objective._replace(share=np.append(share, 0 * levels))
    gradients = gradient(padded, np.append(served, levels.clip(0.5 * alone[alone > 0].min())))
    slope, by_level = gradients[:size], gradients[size:]
    worth = np.append(0, np.cumsum(by_level[1:] + by_level[:-1])) * levels[1] / 2

    held = problem.zones.tiles.rows(areas)
    pair = np.full((len(problem.hubs), size + 1), -1)  # the last column takes the empty cells
    pair[problem.zone_arrays.hub[areas][held.owner] - size, held.members] = 0
    tile, hub = map(np.ascontiguousarray, np.nonzero(pair[:, :-1].T == 0))
    pair[hub, tile] = np.arange(len(tile))
    times = np.tile(np.float32(ROOT_FIRST + ROOT_STEP * np.arange(TIMES)) ** 2, (len(tile), 1))
    origins = arrays.trips_per_h / np.maximum(denominator, 1e-30)
    ends = FarEnds.of(sample, *reference, sigma, slope * share, share, sigma, origins)
    sums = through_hubs(arrays, ends, tile, hub, times, denominator)
    values = _valued(sums, tile, alone, share, worth, levels[1])
    slowest_min = arrays.minutes[:, tile, size + hub].max(axis=0).astype(np.float64)
    by_pair = values, (values[..., OWN] + values[..., OTHERS]).max(axis=1) > 0, slowest_min
    return Tables(pair, *by_pair, alone, served, slope, denominator, share, reference)


@subkernel
def within_window(arrays: CityArrays, table: Tables, hub: int, tiles: Ints, out: Floats32) -> None:
    """`out` [K, TIMES, 7] gets the values of one window's `tiles`, less the trips among them.

    Those never ride, and beside a hub they would be half of the trips.
    """
    size, reference = len(table.denominator), table.reference
    for k, tile in enumerate(tiles):
        whole, own = table.values[table.pair[hub - size, tile]], out[k]
        for step in range(TIMES):
            for column in range(whole.shape[1]):
                own[step, column] = whole[step, column]
        for other in tiles:
            if other == tile:
                continue
            far_hub, far_min = reference.hub[other], reference.drt_min[other]
            for way in range(2):
                minutes, end = arrays.minutes[way], other if way == OUT else tile
                without_min = min(minutes[tile, other], minutes[tile, far_hub] + far_min)
                beyond_min = min(minutes[hub, other], minutes[hub, far_hub] + far_min)
                for step in range(TIMES):
                    by_drt_min = beyond_min + (ROOT_FIRST + ROOT_STEP * step) ** 2
                    if by_drt_min >= without_min or whole[step, TOTAL_APPEAL] == 0:
                        break
                    closer, drawn = one_trip(arrays, end, float(without_min), by_drt_min)
                    if way == OUT:
                        riders = arrays.trips_per_h[tile] * drawn / whole[step, TOTAL_APPEAL]
                        part = min(closer / max(whole[step, OWN_RISE], 1e-30), 0.5)
                        own[step, OWN] -= part * whole[step, OWN]
                    else:
                        whole_appeal = max(table.denominator[other], 1e-30)
                        riders = arrays.trips_per_h[other] * drawn / whole_appeal
                        own[step, OTHERS] -= table.gradient[other] * table.share[other] * closer
                        own[step, SPILL] -= table.share[other] * closer
                    # The sample may have missed that tile.
                    own[step, RIDERS] = max(own[step, RIDERS] - riders, 0.1 * whole[step, RIDERS])


@kernel
def _valued(
    sums: Floats32, tiles: Ints, alone: Floats, share: Floats, worth: Floats, level: float
) -> Floats32:
    """`Tables.values`. `worth` is the gradient's integral over accessibility, a `level` a step."""

    def worth_of(accessibility: float) -> float:
        low = min(int(accessibility / level), len(worth) - 2)
        return float(worth[low] + (accessibility / level - low) * (worth[low + 1] - worth[low]))

    values = np.empty((len(tiles), TIMES, 7), np.float32)
    for pair, tile in enumerate(tiles):
        now = worth_of(alone[tile])
        for step in range(TIMES):
            entry, own = values[pair, step], sums[:, pair, step]
            entry[RIDERS] = own[far_ends.LEAVING] + own[far_ends.ARRIVING]
            entry[SHARE_LEAVING] = own[far_ends.LEAVING] / (entry[RIDERS] + 1e-30)
            entry[OWN_RISE], entry[TOTAL_APPEAL] = own[far_ends.RISE], own[far_ends.DENOMINATOR]
            entry[OTHERS], entry[SPILL] = own[far_ends.WANTED], own[far_ends.UNWANTED]
            entry[OWN] = share[tile] * (worth_of(alone[tile] + entry[OWN_RISE]) - now)
    return values


@inlined
def _place(minutes: float, slowest_min: float) -> tuple[int, float, float]:
    """The tabulated time below, and the weights of it and of the next."""
    steps = max((np.sqrt(minutes) - ROOT_FIRST) * (1 / ROOT_STEP), 0.0)
    low = min(int(steps), TIMES - 2)
    if (ROOT_FIRST + ROOT_STEP * (low + 1)) ** 2 < slowest_min:
        return low, max(low + 1 - steps, 0.0), min(steps - low, 1.0)
    low_min = (ROOT_FIRST + ROOT_STEP * low) ** 2
    return low, min(max(slowest_min - minutes, 0.0) / max(slowest_min - low_min, 1e-3), 1.0), 0.0


@inlined
def riders_at(values: Floats32, k: int, base_min: float, slope: float, slowest_min: float) -> float:
    """The x at which a time of base + slope * x attracts x riders."""
    if base_min >= slowest_min:
        return 0.0
    step = min(int(max((np.sqrt(base_min) - ROOT_FIRST) * (1 / ROOT_STEP), 0.0)), TIMES - 2)
    while True:
        start_min = (ROOT_FIRST + ROOT_STEP * step) ** 2
        end_min, here = (ROOT_FIRST + ROOT_STEP * (step + 1)) ** 2, values[k, step, RIDERS]
        onward = values[k, step + 1, RIDERS]
        is_last = end_min >= slowest_min or step == TIMES - 2
        if is_last or base_min + slope * onward <= end_min:
            break
        step += 1
    if is_last:  # the last riders leave all at once
        end_min = slowest_min
        onward = here / (1 + _FALL_PER_MIN * max(end_min - start_min, 0.0))
        if base_min + slope * onward > end_min:
            return (end_min - base_min) / slope
    span_min = max(end_min - start_min, 1e-3)
    riding = here * span_min - (here - onward) * (base_min - start_min)
    return float(max(riding / (span_min + (here - onward) * slope), 0.0))


@subkernel
def sums_at(
    values: Floats32, slowest: Floats, drt_min: Floats
) -> tuple[float, float, float, float]:
    """At those times: the sums of OWN, OTHERS and SPILL, and the mean of SHARE_LEAVING."""
    own = others = spill = leaving = 0.0
    for k in range(len(drt_min)):
        at, below, above = _place(drt_min[k], slowest[k])
        own += below * values[k, at, OWN] + above * values[k, at + 1, OWN]
        others += below * values[k, at, OTHERS] + above * values[k, at + 1, OTHERS]
        spill += below * values[k, at, SPILL] + above * values[k, at + 1, SPILL]
        leaving += values[k, at, SHARE_LEAVING] / len(drt_min)
    return own, others, spill, leaving
