"""A user's own allocation, matched to the city's candidate areas."""

from pathlib import Path

import numpy as np
import pandas as pd

from accesseq.city import LATTICE_TOLERANCE
from accesseq.errors import InputError
from accesseq.inputs.tables import Table, read_table
from accesseq.inputs.text import column_key
from accesseq.model.areas import ORIENTATIONS
from accesseq.model.problem import Problem
from accesseq.support.arrays import Ints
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


def buses_by_area(table: Table, problem: Problem) -> Ints:
    """[A] buses. Rows with none are checked and then ignored."""
    corners_km = np.column_stack([table.numbers("x_km"), table.numbers("y_km")])
    counts = table.numbers("buses", count=True)
    bad = (counts < 0) | (counts > MAX_FLEET) | (counts % 1 != 0)
    if bad.any():
        table.refuse("buses", bad, f"but must be a whole number from 0 to {MAX_FLEET:,}")
    orientations = pd.Index(ORIENTATIONS).get_indexer(
        pd.Index(table.text("orientation").str.casefold())
    )
    if (orientations < 0).any():
        table.refuse("orientation", orientations < 0, "but must be ew or ns")

    areas, rules = problem.areas, problem.settings.areas
    buses = np.zeros(len(areas), np.int64)
    described: dict[int, str] = {}
    for line, corner_km, orientation, count in zip(
        table.cells.index, corners_km, orientations, counts, strict=True
    ):
        where = f"({corner_km[0]:g}, {corner_km[1]:g}) {ORIENTATIONS[orientation]} on line {line}"
        offset = np.abs(areas.corner_km - corner_km).max(axis=1) / problem.city.tile_km
        matches = np.flatnonzero(
            (offset < 2 * LATTICE_TOLERANCE) & (areas.orientation == orientation)
        )
        if not len(matches):
            raise InputError(
                f"{table.name}: the area at {where} is not a candidate. x_km and y_km must be the "
                f"centre of the south-west cell of a window that holds at least {rules.min_tiles} "
                f"tiles (areas.min_tiles), under areas.layout={rules.layout}."
            )
        if count:
            for rival in np.flatnonzero(areas.overlapping(matches) & (buses > 0)).tolist():
                raise InputError(
                    f"{table.name}: the areas at {described[rival]} and {where} overlap. "
                    "Served areas may not share a cell."
                )
            buses[matches[0]], described[matches[0]] = count, where
    return buses
