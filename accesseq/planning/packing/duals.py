"""A price for each cell and one for a bus, at which the areas that pay just about fit.

They come from the packing problem's dual, softened so that a simple ascent finds them.
"""

from typing import NamedTuple

import numpy as np

from accesseq.model.trips import decay
from accesseq.planning.curves.exact import Curves
from accesseq.support.arrays import Bools, Floats, Ints
from accesseq.support.jit import kernel

_SOFTEST, _HARDEST = 0.3, 0.02  # as shares of an area's gain


class Columns(NamedTuple):
    """The integer program's columns: for each of F sets of cells and each bus count, the best of
    the candidates on those cells."""

    cells: Ints  # [F, K] the last repeats
    size: Ints  # [F]
    row: Ints  # [F, R] of the curves
    buses: Ints  # [F, R]
    gains: Floats  # [F, R]


class Duals(NamedTuple):
    bus: float
    cells: Floats

    def reduced_gains(self, columns: Columns) -> Floats:
        """[F, R] each gain, less the price of its buses and cells."""
        own = np.arange(columns.cells.shape[1]) < columns.size[:, None]
        cell_price = (self.cells[columns.cells] * own).sum(axis=1, keepdims=True)
        return np.asarray(columns.gains - self.bus * columns.buses - cell_price)


@kernel
def best_columns(curves: Curves, footprint: Ints, cells: Ints, size: Ints) -> Columns:
    """`footprint`, `cells` and `size` are by candidate. Cells that gain nothing are left out."""
    slot, count = np.full(footprint.max() + 1, -1), 0
    shape = (min(len(slot), len(curves.areas)), len(curves.bus_counts))
    row, buses, gains = np.zeros(shape, np.int64), np.zeros(shape, np.int64), np.zeros(shape)
    first = np.empty(shape[0], np.int64)
    for i, area in enumerate(curves.areas):
        for column in range(1, shape[1]):
            gain, f = curves.gains[i, column], slot[footprint[area]]
            repeated = column + 1 < shape[1] and curves.bus_counts[column + 1] <= curves.fewest[i]
            if gain > 0 and curves.bus_counts[column - 1] < curves.most[i] and not repeated:
                if f < 0:
                    f = slot[footprint[area]] = count
                    first[f], count = area, count + 1
                if gain > gains[f, column]:
                    row[f, column], gains[f, column] = i, gain
                    buses[f, column] = min(
                        max(curves.bus_counts[column], curves.fewest[i]), curves.most[i]
                    )
    kept = first[:count]
    return Columns(cells[kept], size[kept], row[:count], buses[:count], gains[:count])


@kernel
def find_duals(columns: Columns, cell_count: int, fleet: int, steps: int) -> Duals:
    count, choices = columns.gains.shape
    cell_price, bus = np.zeros(cell_count), rough_plan(columns, fleet)[0]
    load, stiffness, pace = np.empty(cell_count), np.empty(cell_count), np.ones(cell_count)
    last_move, chance = np.zeros(cell_count), np.empty(count)
    surplus, wanted, scale = np.empty(count), np.empty(count), np.empty(count)
    bus_pace, last_excess = 0.2, 0.0
    for step in range(steps):
        softness = _SOFTEST * (_HARDEST / _SOFTEST) ** min(1.0, 1.3 * step / steps)
        for f in range(count * (step % 3 == 0)):
            surplus[f], wanted[f], scale[f] = -np.inf, 0.0, 1.0
            for column in range(1, choices):
                value = columns.gains[f, column] - bus * columns.buses[f, column]
                if value > surplus[f] and columns.buses[f, column]:
                    surplus[f], wanted[f] = value, columns.buses[f, column]
                    scale[f] = max(value, 0.0) + 0.3 * columns.gains[f, column]
        for f in range(count):
            chance[f] = surplus[f]
            for k in range(columns.size[f]):
                chance[f] -= cell_price[columns.cells[f, k]]
        for f in range(count):
            odds = decay(min(abs(chance[f]) / (softness * scale[f]), 40.0))
            chance[f] = (1.0 if chance[f] > 0 else odds) / (1 + odds)
        load[:], stiffness[:], spent = 0.0, 0.0, 0.0
        for f in range(count):
            if chance[f] > 1e-4:
                spent += chance[f] * wanted[f]
                for k in range(columns.size[f]):
                    load[columns.cells[f, k]] += chance[f]
                    stiffness[columns.cells[f, k]] += chance[f] * columns.size[f] / scale[f]
        for cell in range(cell_count):
            if load[cell] == 0:
                cell_price[cell] *= 0.7
                continue
            move = softness * np.log(load[cell]) * load[cell] / stiffness[cell]
            # Steps lengthen while they keep their direction.
            pace[cell] = min(pace[cell] * 1.3, 8.0) if move * last_move[cell] > 0 else 1.0
            cell_price[cell], last_move[cell] = max(cell_price[cell] + pace[cell] * move, 0.0), move
        if step % 3 == 2 and step > 5:
            excess = np.log(max(spent, 1e-9) / fleet)
            bus_pace = min(bus_pace * 1.3, 1.0) if excess * last_excess > 0 else bus_pace * 0.6
            bus, last_excess = bus * np.exp(bus_pace * min(max(excess, -1.0), 1.0)), excess
    return Duals(bus, cell_price)


@kernel
def rough_plan(columns: Columns, fleet: int) -> tuple[float, Ints, Ints]:
    """The bus price at which areas, taken by their surplus per cell while they fit, just spend
    the fleet; and those columns, with their bus counts."""
    count, high = len(columns.size), (columns.gains / np.maximum(columns.buses, 1)).max()
    low, value, best = high * 1e-5, np.empty(count), np.zeros(count, np.int64)
    price, taken = high, best[:0]
    for _ in range(8):
        price = (low * high) ** 0.5
        for f in range(count):
            value[f] = 0.0
            for column in range(columns.gains.shape[1]):
                own = columns.gains[f, column] - price * columns.buses[f, column]
                if own > value[f]:
                    value[f], best[f] = own, column
        paying = np.flatnonzero(value > 0)
        order = paying[np.argsort(-value[paying] / columns.size[paying])]
        taken = np.flatnonzero(first_fit(columns.cells, order))
        spent = 0
        for window in taken:
            spent += int(columns.buses[window, best[window]])
        low, high = (price, high) if spent >= fleet else (low, price)
    return price, taken, best[taken]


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
