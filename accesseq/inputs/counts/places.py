"""Where a table's rows lie, if not by two coordinates: a grid's cell codes, or a
geometry column."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from accesseq.inputs.tables import Table
from accesseq.support.arrays import Bools, Floats

_SAMPLE_ROWS = 50
_WKT = r"(?i)(SRID=\d+;)?\s*((MULTI)?(POINT|POLYGON|LINESTRING)|GEOMETRYCOLLECTION)\b.*"
_PAIR = r"^\s*[(\[]?\s*(-?\d{1,3}\.\d+)\s*[,; ]\s*(-?\d{1,3}\.\d+)\s*[)\]]?\s*$"
_BRITISH = "ABCDEFGHJKLMNOPQRSTUVWXYZ"

Cell = tuple[int, float, float, float, float]  # EPSG code, west, south, width, height


class Placed(NamedTuple):
    column: str
    geometry: NDArray[Any]  # None where a row has none
    crs: object
    is_grid: bool


def _inspire(code: str, _: str) -> Cell | None:
    """CRS3035RES1000mN2684000E4334000, and the short 1kmN2684E4334 or 1kmE4334N2684."""
    match = re.search(r"(?i)(?:CRS(\d+)RES)?(\d+)(k?)m([NE])(\d+)([NE])(\d+)$", code)
    if not match or match[4].upper() == match[6].upper():
        return None
    size = int(match[2]) * (1000 if match[3] else 1)
    unit = 1 if match[1] else 10 ** (len(str(size)) - len(str(size).rstrip("0")))
    at = {match[4].upper(): int(match[5]), match[6].upper(): int(match[7])}
    unit = 1 if max(at.values()) * unit > 1e7 else unit  # some write whole metres after all
    return int(match[1] or 3035), at["E"] * unit, at["N"] * unit, size, size


def _danish(code: str, _: str) -> Cell | None:
    """1km_6170_720"""
    match = re.fullmatch(r"(\d+k?m)_(\d+)_(\d+)", code)
    cell = match and _inspire(f"{match[1]}N{match[2]}E{match[3]}", "")
    return (25832, *cell[1:]) if cell else None


def _dutch(code: str, column: str) -> Cell | None:
    """E1234N4567, in a column such as crs28992res100m."""
    match, about = (
        re.fullmatch(r"E(\d{4})N(\d{4})", code),
        re.search(r"(28992)r(?:es)?(\d+)", column),
    )
    if not (match and about):
        return None
    return 28992, 100 * int(match[1]), 100 * int(match[2]), int(about[2]), int(about[2])


def _british(code: str, column: str) -> Cell | None:
    """TQ3080"""
    match = re.fullmatch(r"([HNOST])([A-HJ-Z])((?:\d\d){1,5})", code.replace(" ", ""))
    if not (match and re.search(r"grid|ref|square|tile|bng|ngr", column)):
        return None
    (row, across), (sub_row, sub_across) = (divmod(_BRITISH.index(match[n]), 5) for n in (1, 2))
    digits = len(match[3]) // 2
    size = 10 ** (5 - digits)
    west = (5 * (across - 2) + sub_across) * 100_000 + int(match[3][:digits]) * size
    return (
        27700,
        west,
        (19 - 5 * row - sub_row) * 100_000 + int(match[3][digits:]) * size,
        size,
        size,
    )


def _japanese(code: str, _: str) -> Cell | None:
    """53394611, the mesh of about 1 km; each further digit from 1 to 4 quarters it."""
    if not re.fullmatch(r"\d{4}[0-7]{2}\d\d[1-4]{0,3}", code):
        return None
    south = int(code[:2]) / 1.5 + int(code[4]) / 12 + int(code[6]) / 120
    west, width, height = (
        100 + int(code[2:4]) + int(code[5]) / 8 + int(code[7]) / 80,
        1 / 80,
        1 / 120,
    )
    for quarter in (int(digit) - 1 for digit in code[8:]):
        width, height = width / 2, height / 2
        west, south = west + width * (quarter % 2), south + height * (quarter // 2)
    return 6668, west, south, width, height


def placed(
    table: Table, has_coordinates: bool, near_city: Callable[[Floats, CRS], Bools]
) -> Placed | None:
    """National codes are less distinctive, so they count only where there are no coordinates."""
    national = () if has_coordinates else (_danish, _dutch, _british, _japanese)
    for column in map(str, table.cells.columns.drop_duplicates(keep=False)):
        sample = _sample(table, column)
        if found := shapes_in(table, [column]):
            return found
        for read in (_inspire, *national):
            if _mostly(sample, lambda cell: read(str(cell).strip(), column) is not None):  # noqa: B023
                grid = _grid(table, column, read)
                # Many ids have eight digits, so a column that is not named as a mesh must fit.
                if (
                    read is not _japanese
                    or re.search(r"mesh|key_code|メッシュ", column)
                    or near_city(shapely.bounds(grid.geometry), CRS(grid.crs)).any()
                ):
                    return grid
    return None


def shapes_in(table: Table, columns: Sequence[str] = (), needs_most: bool = True) -> Placed | None:
    """From the first of these columns, or of all, that holds geometry in most rows, or in any."""
    for column in columns or map(str, table.cells.columns.drop_duplicates(keep=False)):
        sample = _sample(table, column)
        if _mostly(sample, _is_shape) if needs_most else any(map(_is_shape, sample)):
            geometry = np.array([_as_shape(cell) for cell in table.cells[column]], object)
            srid = re.match(r"(?i)SRID=(\d+)", str(sample.iloc[0]))
            code = int(srid[1]) if srid else int(shapely.get_srid(geometry).max())
            crs = table.crs or (code if code > 0 else None)
            return Placed(column, shapely.force_2d(geometry), crs, False)
    return None


def pairs_in(table: Table, near_city: Callable[[Floats, CRS], Bools]) -> Placed | None:
    """A column of "latitude, longitude"; or the other way round, if only that is near the city."""
    for column in map(str, table.cells.columns.drop_duplicates(keep=False)):
        if _mostly(_sample(table, column), lambda cell: bool(re.match(_PAIR, str(cell)))):
            xy = table.text(column).str.extract(_PAIR).to_numpy(np.float64)
            as_given, swapped = (near_city(np.tile(p, 2), CRS(4326)) for p in (xy, xy[:, ::-1]))
            xy = xy if as_given.sum() > swapped.sum() else xy[:, ::-1]
            points = np.where(np.isnan(xy).any(axis=1), np.array(None), shapely.points(xy))
            return Placed(column, points, None, False)
    return None


def _sample(table: Table, column: str) -> "pd.Series[Any]":
    cells = table.cells[column].dropna()
    return cells.iloc[:: max(1, len(cells) // _SAMPLE_ROWS)]


def _mostly(sample: "pd.Series[Any]", fits: Callable[[Any], bool]) -> bool:
    return sum(map(fits, sample)) > len(sample) / 2


def _is_shape(cell: object) -> bool:
    return _as_shape(cell) is not None


def _as_shape(cell: object) -> Any:
    if isinstance(cell, bytes):
        return shapely.from_wkb(cell, on_invalid="ignore")
    text = cell.strip() if isinstance(cell, str) else ""
    if re.fullmatch(_WKT, text, re.DOTALL):
        return shapely.from_wkt(text.rpartition(";")[2], on_invalid="fix")
    if re.fullmatch(r"0[01][0-9A-Fa-f]{40,}", text):
        return shapely.from_wkb(text, on_invalid="ignore")
    return shapely.from_geojson(text, on_invalid="ignore") if '"coordinates"' in text else None


def _grid(table: Table, column: str, read: Callable[[str, str], Cell | None]) -> Placed:
    cells = np.array(
        [read(code, column) or (np.nan,) * 5 for code in table.text(column)], np.float64
    )
    known = np.flatnonzero(~np.isnan(cells[:, 0]))
    if (other := np.isin(np.arange(len(cells)), known) & (cells[:, 0] != cells[known[0], 0])).any():
        table.refuse(column, other, "in another CRS than the first row")
    geometry = shapely.box(*cells[:, 1:3].T, *(cells[:, 1:3] + cells[:, 3:]).T)
    return Placed(column, geometry, int(cells[known[0], 0]), True)
