"""Choosing disjoint areas and their buses from gain curves, as if the gains simply added up.

With a price on buses the fleet limit drops out: each area is worth its surplus, the most that
gain - price * buses can be, and what remains is to pack windows.
"""

import numpy as np

from accesseq.support.arrays import Bools, Floats, Ints
from accesseq.support.jit import kernel

_MOST_LOTS = 6000  # sharing out costs the square of this, so a larger fleet goes in lots


@kernel
def surplus(gains: Floats, rungs: Ints, price: float) -> tuple[Floats, Ints]:
    """Each area's best gain - price * buses with at least one bus, and those buses."""
    best, buses = np.full(len(gains), -np.inf), np.zeros(len(gains), np.int64)
    for area in range(len(gains)):
        for column in range(1, len(rungs)):
            value = gains[area, column] - price * rungs[column]
            if value > best[area]:
                best[area], buses[area] = value, rungs[column]
    return best, buses


def clearing_price(gains: Floats, rungs: Ints, cells: Ints, fleet: int) -> float:
    """The price at which areas, taken by falling surplus while they fit, just spend the fleet."""
    high = float(np.max(gains[:, 1:] / rungs[1:]))
    if high <= 0:
        return 0.0
    useful = gains.max(axis=1) > 0
    gains, cells, low = gains[useful], cells[useful], high * 1e-6
    for _ in range(11):
        price = (low * high) ** 0.5
        value, buses = surplus(gains, rungs, price)
        paying = np.flatnonzero(value > 0)
        taken = first_fit(cells, paying[np.argsort(-value[paying])])
        low, high = (price, high) if buses[taken].sum() >= fleet else (low, price)
    return low


@kernel
def first_fit(cells: Ints, order: Ints) -> Bools:
    """Take the areas in `order`, passing over any that overlaps one taken before."""
    used, taken = np.zeros(cells.max() + 1, np.bool_), np.zeros(len(cells), np.bool_)
    for area in order:
        taken[area] = True
        for k in range(cells.shape[1]):
            if used[cells[area, k]]:
                taken[area] = False
        if taken[area]:
            for k in range(cells.shape[1]):
                used[cells[area, k]] = True
    return taken


@kernel
def anneal(cells: Ints, value: Floats, moves: int, seed: int) -> Bools:
    """Disjoint areas of high total `value` (all above 0). A move puts one in and evicts rivals."""
    np.random.seed(seed)  # noqa: NPY002 (numba's own stream, one per thread)
    owner, taken = np.full(cells.max() + 1, -1), np.zeros(len(cells), np.bool_)
    counted_at = np.full(len(cells), -1)
    heat, cooling = 0.3 * value.max(), 0.005 ** (1 / moves)
    for move in range(moves):
        heat *= cooling
        area = int(np.random.random() * len(cells))  # noqa: NPY002
        if taken[area]:
            continue
        change = value[area]
        for k in range(cells.shape[1]):
            rival = owner[cells[area, k]]
            if rival >= 0 and counted_at[rival] != move:
                counted_at[rival] = move
                change -= value[rival]
        if change < -12 * heat or change < heat * np.log(np.random.random()):  # noqa: NPY002
            continue
        for k in range(cells.shape[1]):
            rival = owner[cells[area, k]]
            if rival >= 0:
                taken[rival] = False
                for other in range(cells.shape[1]):
                    owner[cells[rival, other]] = -1
            owner[cells[area, k]] = area
        taken[area] = True
    return taken


def share_out(gains: Floats, rungs: Ints, price: float, fleet: int) -> Ints:
    """The best split of exactly `fleet` buses among disjoint areas; some may get none."""
    from scipy.interpolate import PchipInterpolator

    # Far more buses than an area wants at this price cannot be best, unless they must go somewhere.
    lot = -(-fleet // _MOST_LOTS)
    lots = fleet // lot
    most = np.minimum(2 * surplus(gains, rungs, price)[1] // lot + 8, lots)
    if most.sum() < 1.5 * lots:
        most[:] = lots
    every_count = PchipInterpolator(rungs, gains, axis=1)(lot * np.arange(most.max() + 1))
    buses = lot * _knapsack(np.ascontiguousarray(every_count), most, lots)
    buses[np.argmax(buses)] += fleet % lot
    return buses


@kernel
def _knapsack(gains: Floats, most: Ints, fleet: int) -> Ints:
    best = np.full((len(gains) + 1, fleet + 1), -np.inf)  # [areas so far, buses spent]
    best[0, 0] = 0.0
    for area in range(len(gains)):
        for count in range(most[area] + 1):
            before, after, gain = best[area], best[area + 1, count:], gains[area, count]
            for spent in range(len(after)):
                after[spent] = max(after[spent], before[spent] + gain)
    buses = np.zeros(len(gains), np.int64)
    for area in range(len(gains) - 1, -1, -1):
        top = -np.inf
        for count in range(min(most[area], fleet) + 1):
            if best[area, fleet - count] + gains[area, count] > top:
                top, buses[area] = best[area, fleet - count] + gains[area, count], count
        fleet -= buses[area]
    return buses
