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

# The ascent's numbers were set by hand. They decide which columns the solver sees, and never a
# reported figure; `accesseq judge scorer=packed` shows what a change does.
_SOFTEST, _HARDEST = 0.3, 0.02  # as shares of an area's scale
_HARDENING = 1.3  # so that the last quarter of the steps is at the hardest
_GAIN_IN_SCALE = 0.3  # an area's scale is its surplus, plus this share of its gain
_UNCLAIMED_KEEPS = 0.7  # of its price, a cell that no area wants
_SPEED_UP, _SLOW_DOWN, _FASTEST_PACE = 1.3, 0.6, 8.0  # as a price keeps its direction, or turns
_BUS_EVERY, _BUS_FROM, _BUS_PACE = 3, 6, 0.2  # the bus's price moves seldom, once cells have one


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
    return _ascend(columns, rough_plan(columns, fleet).price, cell_count, fleet, steps)


@kernel
def _ascend(columns: Columns, bus: float, cell_count: int, fleet: int, steps: int) -> Duals:
    count, (starts, cells) = len(columns.gains), columns.cells
    cell_price = np.zeros(cell_count)
    claims, stiffness, pace = np.empty(cell_count), np.empty(cell_count), np.ones(cell_count)
    last_move, chance = np.zeros(cell_count), np.empty(count)
    best, wanted, scale = np.empty(count), np.empty(count), np.empty(count)
    bus_pace, last_excess = _BUS_PACE, 0.0
    for step in range(steps):
        softness = _SOFTEST * (_HARDEST / _SOFTEST) ** min(1.0, _HARDENING * step / steps)
        if step % _BUS_EVERY == 0:
            best, where = surplus(columns.gains, columns.buses, bus)
            for f, column in enumerate(where):
                wanted[f] = columns.buses[f, column]
                scale[f] = max(best[f], 0.0) + _GAIN_IN_SCALE * columns.gains[f, column]
        for f in range(count):
            chance[f] = best[f]
            for k in range(starts[f], starts[f + 1]):
                chance[f] -= cell_price[cells[k]]
        for f in range(count):
            odds = decay(min(abs(chance[f]) / (softness * scale[f]), 40.0))
            chance[f] = (1.0 if chance[f] > 0 else odds) / (1 + odds)
        claims[:], stiffness[:], spent = 0.0, 0.0, 0.0
        for f in range(count):
            if chance[f] > 1e-4:
                spent += chance[f] * wanted[f]
                for k in range(starts[f], starts[f + 1]):
                    claims[cells[k]] += chance[f]
                    stiffness[cells[k]] += chance[f] * (starts[f + 1] - starts[f]) / scale[f]
        for cell in range(cell_count):
            if claims[cell] == 0:
                cell_price[cell] *= _UNCLAIMED_KEEPS
                continue
            move = softness * np.log(claims[cell]) * claims[cell] / stiffness[cell]
            keeps_on = move * last_move[cell] > 0
            pace[cell] = min(pace[cell] * _SPEED_UP, _FASTEST_PACE) if keeps_on else 1.0
            cell_price[cell], last_move[cell] = max(cell_price[cell] + pace[cell] * move, 0.0), move
        if (step + 1) % _BUS_EVERY == 0 and step >= _BUS_FROM:
            excess = np.log(max(spent, 1e-9) / fleet)
            bus_pace = min(bus_pace * (_SPEED_UP if excess * last_excess > 0 else _SLOW_DOWN), 1.0)
            bus, last_excess = bus * np.exp(bus_pace * min(max(excess, -1.0), 1.0)), excess
    return Duals(bus, cell_price)


class Clearing(NamedTuple):
    price: float  # the last that was tried
    spending_price: float  # the highest at which the fleet was spent
    taken: Ints  # the rows that pay at `price`, and fit
    columns: Ints  # and their best bus counts


def clearing_price(
    gains: Floats, buses: Ints, cells: Sets, fleet: int, lowest: float, steps: int, size: Ints
) -> Clearing:
    """The bus price at which areas, taken by their surplus over `size` [n] while they fit, just
    spend the fleet. It is found in `steps` halvings, down to a share `lowest` of the highest."""
    high = (gains / np.maximum(buses, 1)).max()
    low = high * lowest
    for _ in range(steps):
        price = (low * high) ** 0.5
        value, best = surplus(gains, buses, price)
        paying = np.flatnonzero(value > 0)
        taken = np.flatnonzero(first_fit(cells, paying[np.argsort(-value[paying] / size[paying])]))
        low, high = (price, high) if buses[taken, best[taken]].sum() >= fleet else (low, price)
    return Clearing(price, low, taken, best[taken])


def rough_plan(columns: Columns, fleet: int) -> Clearing:
    """By surplus per cell, so that a large window does not push out several better small ones."""
    cells, _, buses, gains = columns
    return clearing_price(gains, buses, cells, fleet, lowest=1e-5, steps=8, size=cells.size)


@kernel
def surplus(gains: Floats, buses: Ints, price: float) -> tuple[Floats, Ints]:
    """Of `gains` and `buses` [n, R]: the best gain - price * buses with any buses, and where."""
    best, where = np.full(len(gains), -np.inf), np.zeros(len(gains), np.int64)
    for row in range(len(gains)):
        for column in range(1, gains.shape[1]):
            value = gains[row, column] - price * buses[row, column]
            if value > best[row] and buses[row, column]:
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
        if taken[area]:
            for k in range(cells.starts[area], cells.starts[area + 1]):
                used[cells.members[k]] = True
