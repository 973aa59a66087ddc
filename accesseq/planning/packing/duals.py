"""A price for each cell and one for a bus, at which the areas that pay just about fit.

They come from the packing problem's dual, softened so that a simple ascent finds them.
"""

from typing import Any, NamedTuple

import numpy as np

from accesseq.model.curves import Curves
from accesseq.model.trips import decay
from accesseq.model.zones import Zones
from accesseq.support.arrays import Bools, Floats, Ints
from accesseq.support.jit import kernel
from accesseq.support.sets import Sets

_SOFTEST, _HARDEST = 0.3, 0.02  # as shares of an area's gain


class Columns(NamedTuple):
    """The integer program's columns: for each of F sets of cells and each bus count, the best of
    the candidates on those cells."""

    cells: Sets  # [F]
    row: Ints  # [F, R] of the curves
    buses: Ints  # [F, R]
    gains: Floats  # [F, R]


class Duals(NamedTuple):
    bus: float
    cells: Floats

    def reduced_gains(self, columns: Columns) -> Floats:
        """[F, R] each gain, less the price of its buses and cells."""
        cell_price = columns.cells.sums(self.cells)[:, None]
        return np.asarray(columns.gains - self.bus * columns.buses - cell_price)


def best_columns(curves: Curves, zones: Zones) -> Columns:
    """Cells that gain nothing are left out."""
    first, *choices = _best_by_footprint(curves, zones.footprint, zones.footprint.max() + 1)
    return Columns(zones.cells.rows(first), *choices)


@kernel
def _best_by_footprint(curves: Curves, footprint: Ints, kinds: int) -> tuple[Any, ...]:
    slot, count = np.full(kinds, -1), 0
    shape = (min(kinds, len(curves.areas)), len(curves.bus_counts))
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
    return first[:count], row[:count], buses[:count], gains[:count]


def find_duals(columns: Columns, cell_count: int, fleet: int, steps: int) -> Duals:
    if not len(columns.gains):
        return Duals(0.0, np.zeros(cell_count))
    return _ascend(columns, rough_plan(columns, fleet)[0], cell_count, fleet, steps)


@kernel
def _ascend(columns: Columns, bus: float, cell_count: int, fleet: int, steps: int) -> Duals:
    (count, choices), (starts, cells) = columns.gains.shape, columns.cells
    cell_price = np.zeros(cell_count)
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
            for k in range(starts[f], starts[f + 1]):
                chance[f] -= cell_price[cells[k]]
        for f in range(count):
            odds = decay(min(abs(chance[f]) / (softness * scale[f]), 40.0))
            chance[f] = (1.0 if chance[f] > 0 else odds) / (1 + odds)
        load[:], stiffness[:], spent = 0.0, 0.0, 0.0
        for f in range(count):
            if chance[f] > 1e-4:
                spent += chance[f] * wanted[f]
                for k in range(starts[f], starts[f + 1]):
                    load[cells[k]] += chance[f]
                    stiffness[cells[k]] += chance[f] * (starts[f + 1] - starts[f]) / scale[f]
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


def rough_plan(columns: Columns, fleet: int) -> tuple[float, Ints, Ints]:
    """The bus price at which areas, taken by their surplus per cell while they fit, just spend
    the fleet; and those columns, with their bus counts."""
    high, size = (columns.gains / np.maximum(columns.buses, 1)).max(), columns.cells.size
    low = high * 1e-5
    for _ in range(8):
        price = (low * high) ** 0.5
        value, best = surplus(columns.gains, columns.buses, price)
        paying = np.flatnonzero(value > 0)
        order = paying[np.argsort(-value[paying] / size[paying])]
        taken = np.flatnonzero(first_fit(columns.cells, order))
        spent = columns.buses[taken, best[taken]].sum()
        low, high = (price, high) if spent >= fleet else (low, price)
    return price, taken, best[taken]


@kernel
def surplus(gains: Floats, buses: Ints, price: float) -> tuple[Floats, Ints]:
    """Of `gains` and `buses` [n, R]: the best gain - price * buses after the first, and where."""
    best, where = np.full(len(gains), -np.inf), np.zeros(len(gains), np.int64)
    for row in range(len(gains)):
        for column in range(1, gains.shape[1]):
            value = gains[row, column] - price * buses[row, column]
            if value > best[row]:
                best[row], where[row] = value, column
    return best, where


def first_fit(cells: Sets, order: Ints) -> Bools:
    """Take the areas in `order`, passing over any that overlaps one taken before."""
    used, taken = np.zeros(cells.members.max(initial=0) + 1, bool), np.zeros(len(cells.size), bool)
    _first_fit(cells, order, used, taken)
    return taken


@kernel
def _first_fit(cells: Sets, order: Ints, used: Bools, taken: Bools) -> None:
    for area in order:
        taken[area] = True
        for k in range(cells.starts[area], cells.starts[area + 1]):
            taken[area] &= not used[cells.members[k]]
        for k in range(cells.starts[area], cells.starts[area + 1] * taken[area]):
            used[cells.members[k]] = True
