"""A user's own allocation, matched to the city's candidate areas."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from accesseq.city import LATTICE_TOLERANCE, City
from accesseq.errors import InputError
from accesseq.inputs.tables import Table, read_table
from accesseq.inputs.text import column_key
from accesseq.model.problem import Problem
from accesseq.model.windows import ORIENTATIONS, Windows
from accesseq.settings import MAX_CELLS, Areas
from accesseq.support.arrays import Bools, Ints
from accesseq.support.storage import PathLike

MAX_FLEET = 1_000_000
_COLUMNS = ("x_km", "y_km", "orientation", "buses")


def read_allocation(source: PathLike | pd.DataFrame) -> Table:
    if isinstance(source, pd.DataFrame):
        cells = source.rename(columns=column_key).set_axis(range(1, len(source) + 1))
        table = Table("The allocation", cells)
    else:
        table = read_table(Path(source).expanduser(), _COLUMNS)
    table.require(_COLUMNS)
    return table


class Allocation(NamedTuple):
    """By row of the table."""

    table: Table
    windows: Windows
    stop: Ints  # the row of the hub among the city's stops; -1 for the nearest
    buses: Ints
    free: Bools  # whether it states its size or hub, and so need not be one that the settings offer

    def given(self) -> tuple[Windows, Ints]:
        return self.windows.rows(self.free), self.stop[self.free]

    def where(self, row: int) -> str:
        x_km, y_km = (self.table.numbers(column)[row] for column in _COLUMNS[:2])
        orientation, line = ORIENTATIONS[self.windows.orientation[row]], self.table.cells.index[row]
        return f"({x_km:g}, {y_km:g}) {orientation} on line {line}"


def parsed(table: Table, city: City, rules: Areas) -> Allocation:
    counts = table.numbers("buses", count=True)
    bad = (counts < 0) | (counts > MAX_FLEET) | (counts % 1 != 0)
    if bad.any():
        table.refuse("buses", bad, f"but must be a whole number from 0 to {MAX_FLEET:,}")
    words = table.text("orientation").str.casefold()
    orientation = np.asarray(pd.Index(ORIENTATIONS).get_indexer(pd.Index(words)), np.int64)
    if (orientation < 0).any():
        table.refuse("orientation", orientation < 0, "but must be ew or ns")
    table.require_spelled(("cells", "hub"))
    cells, stated = np.full(len(counts), np.nan), np.zeros(len(counts), bool)
    if "cells" in table:
        cells, stated = table.numbers("cells", blanks=True), table.text("cells").to_numpy() != ""
    bad = stated & ~np.isin(cells, range(2, MAX_CELLS + 1, 2))
    if bad.any():
        table.refuse("cells", bad, f"but must be an even number from 2 to {MAX_CELLS}")
    stop = _hubs(table, city)

    corners_km = np.column_stack([table.numbers("x_km"), table.numbers("y_km")])
    steps = ((corners_km - city.tile_xy_km.min(axis=0)) / city.tile_km).clip(-1e6, 1e6)
    size = np.nan_to_num(cells, nan=rules.sizes[-1]).astype(np.int64)
    windows = Windows(np.rint(steps).astype(np.int64), orientation, size)
    found = Allocation(
        table, windows, stop, counts.astype(np.int64), ~np.isnan(cells) | (stop >= 0)
    )
    astray = np.abs(steps - windows.corner).max(axis=1) >= 2 * LATTICE_TOLERANCE
    for row in np.flatnonzero(astray | (windows.tiles(city) < 0).all(axis=1)).tolist():
        raise _no_candidate(found, row, city, rules)
    return found


def _hubs(table: Table, city: City) -> Ints:
    if "hub" not in table:
        return np.full(len(table.cells), -1)
    ids = table.text("hub")
    stop = city.stop_rows(ids)
    # A spreadsheet or pandas turns the id 0042 into 42 or 42.0.
    numbers = pd.to_numeric(city.stops["stop_id"], errors="coerce").dropna()
    by_number = {n: row for row, n in numbers.drop_duplicates(keep=False).items()}
    alike = pd.to_numeric(ids, errors="coerce").map(by_number).fillna(-1).to_numpy(np.int64)
    stop = np.where(stop < 0, alike, stop)
    if ((stop < 0) & (ids != "")).any():
        table.refuse("hub", (stop < 0) & (ids != ""), "but the city has no such stop_id")
    bad = (stop >= 0) & ~city.stops["hub"].to_numpy()[stop]
    if bad.any():
        table.refuse("hub", bad, "a stop that is no hub")
    return stop


def _no_candidate(allocation: Allocation, row: int, city: City, rules: Areas) -> InputError:
    roads = ", and whose tiles and hub are joined by road" * (city.streets is not None)
    holds = (
        "a tile"
        if allocation.free[row]
        else (
            f"at least {rules.min_tiles} tiles (areas.min_tiles), under areas.layout={rules.layout}"
        )
    )
    return InputError(
        f"{allocation.table.name}: the area at {allocation.where(row)} is not a candidate. "
        f"x_km and "
        f"y_km must be the centre of the south-west cell of a window that holds {holds}{roads}."
    )


def buses_by_area(allocation: Allocation, problem: Problem) -> Ints:
    """[A] buses. Rows with none are checked and then ignored."""
    areas, keys = problem.areas, problem.areas.windows.keys()
    buses, row_in = np.zeros(len(areas), np.int64), np.full(areas.cell_count, -1)
    for row, (key, stop) in enumerate(zip(allocation.windows.keys(), allocation.stop, strict=True)):
        same = np.arange(*np.searchsorted(keys, [key, key + 1]))
        matches = same[areas.is_nearest[same] if stop < 0 else areas.stop[same] == stop]
        if not len(matches):
            raise _no_candidate(allocation, row, problem.city, problem.settings.areas)
        if allocation.buses[row]:
            if (rival := row_in[areas.cells[matches[0]]].max()) >= 0:
                raise InputError(
                    f"{allocation.table.name}: the areas at {allocation.where(rival)} and "
                    f"{allocation.where(row)} overlap. Served areas may not share a cell."
                )
            buses[matches[0]], row_in[areas.cells[matches[0]]] = allocation.buses[row], row
    return buses
