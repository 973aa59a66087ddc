"""The one reader and writer of tables that people type: CSV in any dress, Excel and Parquet."""

import csv
import difflib
import io
import json
import re
import zipfile
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from accesseq.errors import InputError, one_line, some
from accesseq.inputs import text
from accesseq.inputs.archives import check_members, check_whole_size, unreadable
from accesseq.inputs.packing import table_bytes
from accesseq.support.arrays import Floats

_HEADER_WITHIN_ROWS = 30
# What statistical tables print for a figure that is nil, unknown or withheld.
_MISSING = (
    r"[\W_]*(|[a-z]|n[./ ]?[adcsvrp]|k\.? ?a|s[./ ]?[dr]|nan|nil|null|none|missing|unknown|withheld"
    r"|suppressed|confidential|secret|masked)[\W_]*|[<≤]=? ?\d{1,2}"
)
_TOTALS = ("total", "totals", "sum", "grand_total")
_FLAGS = {"1": 1, "true": 1, "yes": 1, "y": 1, "0": 0, "false": 0, "no": 0, "n": 0}

Row = tuple[int, list[str]]  # a line number and its cells


@dataclass
class Table:
    """Cells under normalised headers, indexed by line number."""

    name: str
    cells: pd.DataFrame
    delimiter: str = ","
    notes: list[str] = field(default_factory=list)
    headers: dict[str, str] = field(default_factory=dict)  # as they were typed
    crs: object = None  # of a GeoParquet file
    row_word: str = "line"

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def require(self, columns: Iterable[str]) -> None:
        missing = [column for column in columns if column not in self]
        if missing:
            raise InputError(
                f"{self.name} lacks the column {some(missing)}; it has {some(self.cells, 12)}."
            )

    def require_spelled(self, optional: Collection[str], known: Collection[str] = ()) -> None:
        """An optional column that is misspelt would be ignored, and the result wrong."""
        absent = [column for column in optional if column not in self]
        for unknown in sorted(set(map(str, self.cells)) - {*optional, *known}):
            for meant in difflib.get_close_matches(str(unknown), absent, 1, cutoff=0.8):
                raise InputError(
                    f"{self.name} has a column {unknown}. If it is {meant}, rename it."
                )

    def row_name(self, row: int) -> str:
        """For a message: its line; or if it is a zone, its number, and its name or id."""
        known = (own for own in ("name", "id") if own in self and "outline_km" in self)
        name = next(filter(None, (self.text(own).iloc[row] for own in known)), "")
        return f"{self.row_word} {self.cells.index[row]}" + f" ({one_line(name)})" * bool(name)

    def refuse(self, column: str, bad: Any, problem: str) -> NoReturn:
        row = int(np.argmax(bad))
        value = str(self.cells[column].iloc[row])
        raise InputError(f"{self.name}, {self.row_name(row)}: {column} is {value!r}, {problem}.")

    def text(self, column: str) -> "pd.Series[Any]":
        cells = self._column(column).astype(str).fillna("")
        return cells.str.strip().str.normalize("NFC").map(text.restored).astype(str)

    def flags(self, column: str, blank: int) -> Floats:
        words = self.text(column).str.casefold().str.replace(r"[.,]0+$", "", regex=True)
        flags = np.asarray(words.map(_FLAGS | {"": blank}), dtype=np.float64)
        if np.isnan(flags).any():
            self.refuse(column, np.isnan(flags), "but must be 0 or 1")
        return flags

    def numbers(self, column: str, *, count: bool = False, blanks: bool = False) -> Floats:
        """A `count` may group its thousands. With `blanks`, a missing value becomes NaN."""
        cells = self._column(column)
        if pd.api.types.is_numeric_dtype(cells):
            numbers = cells.to_numpy(np.float64, na_value=np.nan)
            missing = np.isnan(numbers)
        else:
            cells = text.bare_numbers(cells.fillna("").astype(str).str.strip())
            numbers = text.to_numbers(cells, self._decimal_mark(column, cells, count)).to_numpy()
            missing = np.isnan(numbers)
            missing[missing] = [bool(re.fullmatch(_MISSING, c.casefold())) for c in cells[missing]]
        bad = ~np.isfinite(numbers) & ~(missing & blanks)
        if bad.any():
            self.refuse(column, bad, "but must be a number")
        return np.array(numbers)

    def is_numeric(self, column: str) -> bool:
        cells = self.cells.loc[:, [column]].iloc[:, 0].dropna().astype(str)
        cells = cells[cells.str.contains(r"\w\w|\d")].iloc[:200]
        return bool(cells.str.fullmatch(r"[-+0-9., eE]*[0-9]").mean() > 0.5)

    def _column(self, column: str) -> "pd.Series[Any]":
        if list(self.cells).count(column) > 1:
            raise InputError(f"{self.name} has two columns named {column}. Rename or remove one.")
        return self.cells[column]

    def _decimal_mark(self, column: str, cells: "pd.Series[Any]", count: bool) -> str:
        """From the column if it shows it, else from the rest of the file. Never by guessing."""
        marks, undecided = text.decimal_marks(cells), text.is_undecided(cells)
        if len(marks) == 2:
            self.refuse(column, cells.str.contains(","), "while other lines use a decimal point")
        if marks or not undecided.any():
            return marks.pop() if marks else "."
        used = "," if "," in cells[undecided].iloc[0] else "."
        others = (
            pd.Series(self.cells.iloc[:1000].to_numpy(object).ravel(), dtype=str)
            .str.strip()
            .dropna()
        )
        marks = text.decimal_marks(others)
        # 1.234 among whole numbers below 1000 is what grouped thousands look like.
        looks_grouped = count and cells.str.fullmatch(r"[1-9]\d{0,2}").any()
        if len(marks) == 1 and (used not in marks or not looks_grouped):
            return marks.pop()
        usual = used == "." or self.delimiter != ","
        if not usual or (count and (looks_grouped or self.delimiter != ",")):
            self.refuse(
                column,
                undecided,
                "which could be a fraction or thousands. Save numbers without thousands separators "
                "(or, if it is a fraction, add a 0 after its last digit)",
            )
        return used


def read_table(
    path: Path, headers: Collection[str], layer: str | None = None, key: str = ""
) -> Table:
    """`headers` are names that may head a column; they tell the header from a title above it.

    `layer` picks a sheet or a file in a zip, and `key` is the setting below which it stands.
    """
    data, picked = table_bytes(path, layer, key)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _read_workbook(path, data, headers, None if picked else layer, key)
    table = (
        _read_parquet(path, data) if data.startswith(b"PAR1") else _read_text(path, data, headers)
    )
    if layer is not None and not picked:
        table.notes.append(
            f"{path.name}: {key}.layer does not apply to this file, and was ignored."
        )
    return table


def _read_parquet(path: Path, data: bytes) -> Table:
    from pyarrow import BufferReader, parquet

    with unreadable(path, "a Parquet file"):
        about = parquet.read_metadata(BufferReader(data))
        check_whole_size(about.num_rows * about.num_columns * 8, path)
        stored = parquet.read_table(BufferReader(data))
        cells = stored.to_pandas(ignore_metadata=True)
        geo = json.loads((stored.schema.metadata or {}).get(b"geo", "{}"))
        crs = geo["columns"][geo["primary_column"]].get("crs") if geo else None
    cells = cells.rename(columns=text.column_key).set_axis(cells.index + 1)
    return Table(str(path), cells.drop(columns="index_level_0", errors="ignore"), crs=crs)


def _read_text(path: Path, data: bytes, headers: Collection[str]) -> Table:
    csv.field_size_limit(max(csv.field_size_limit(), 1 << 30))  # a cell may hold a polygon
    content, legacy = text.decode(data)
    content = content.rstrip("\x1a")
    if re.match(r"(?i)\s*<(\?xml|!doctype|html|\w+:?\w*[^>]*xmlns)", content[:2000]):
        is_gml = "opengis.net/gml" in content[:20_000]
        raise InputError(
            f"{path} is GML, which is not read. Open it in a GIS, and save it as GeoPackage."
            if is_gml
            else f"{path} is XML or a web page, not a table. Export or download it as CSV."
        )
    with unreadable(path, "a CSV file"):
        heads = {d: list(islice(_rows(content, d), _HEADER_WITHIN_ROWS)) for d in text.DELIMITERS}
        found = {d: _find_header(head, headers) for d, head in heads.items()}
        delimiter = max(found, key=lambda d: (found[d][0], -found[d][1]))
        rows = list(_rows(content, delimiter))
    table = _under_header(str(path), rows, headers)
    table.delimiter = delimiter
    table.notes += [text.legacy_note(path.name)] * legacy
    return table


def _rows(content: str, delimiter: str) -> Iterable[Row]:
    reader = csv.reader(
        io.StringIO(content, newline=None), delimiter=delimiter, skipinitialspace=True
    )
    return ((reader.line_num, cells) for cells in reader if "".join(cells).strip())


def _find_header(rows: Sequence[Row], headers: Collection[str]) -> tuple[tuple[int, int], int]:
    """How well the best of the first rows fits as the header, and its place."""
    fits = []
    for _, cells in rows[:_HEADER_WITHIN_ROWS]:
        keys = [key for key in map(text.column_key, cells) if key]
        fits.append((len(set(keys) & set(headers)), len(keys)))
    return (max(fits), fits.index(max(fits))) if fits else ((0, 0), 0)


def _under_header(name: str, rows: Sequence[Row], headers: Collection[str]) -> Table:
    if not rows:
        raise InputError(f"{name} is empty.")
    place = _find_header(rows, headers)[1]
    columns = [text.column_key(cell) for cell in rows[place][1]]
    width = len(columns)
    body = [row for row in rows[place + 1 :] if row[1] != rows[place][1]]
    body = [(line, cells) for line, cells in body if not _is_remark(cells)]
    for line, cells in body:
        if len(cells) > width and "".join(cells[width:]).strip():
            raise InputError(
                f"{name}, line {line} has {len(cells)} values under {width} headers. "
                "A value with a comma in it needs quotes."
            )
    notes = []
    if len(body) > 2 and _is_labels(
        body[0][1], [cells for _, cells in body[1:_HEADER_WITHIN_ROWS]]
    ):
        line, _ = body.pop(0)
        notes.append(f"{Path(name).name}: line {line} is a second header and was left out.")
    if len(body) > 1 and _is_total([cells for _, cells in body], columns):
        line, _ = body.pop()
        notes.append(f"{Path(name).name}: line {line} is a total and was left out.")
    cells_by_row = [cells[:width] + [""] * (width - len(cells)) for _, cells in body]
    table = pd.DataFrame(cells_by_row, [line for line, _ in body], columns, dtype=str)
    return Table(
        name,
        table.loc[:, table.columns != ""],
        notes=notes,
        headers=dict(zip(columns, rows[place][1], strict=True)),
    )


def _is_labels(cells: list[str], below: list[list[str]]) -> bool:
    """Words over a column of numbers; and nothing like a number, a code or a shape in the row."""
    has_label = False
    for cell, column in zip(map(str.strip, cells), zip(*below, strict=False), strict=False):
        if re.match(r"[-+(]?\d", cell) or (
            len(cell) > 3 and any(cell[:4] == c[:4] for c in column) and re.search(r"\d\d", cell)
        ):
            return False
        is_word = not re.fullmatch(_MISSING, cell.casefold())
        has_label |= is_word and all(re.fullmatch(r"[-+]?[\d., ]*\d", c.strip()) for c in column)
    return has_label


def _is_total(rows: list[list[str]], columns: Sequence[str]) -> bool:
    """A stop or a zone may be called Sum, too; but then its row is like the one above,
    and no sum."""
    *_, above, cells = rows
    place = next(place for place, cell in enumerate(cells) if cell.strip())
    if text.column_key(cells[place]) not in _TOTALS:
        return False
    width = max(map(len, rows))
    numbers = pd.DataFrame([row + [""] * (width - len(row)) for row in rows]).apply(
        lambda column: pd.to_numeric(column.str.replace(",", "."), errors="coerce")
    )
    last, sums = numbers.iloc[-1].dropna(), numbers.iloc[:-1].sum()
    if last.any() and np.allclose(last, sums[last.index], rtol=1e-3):
        return True
    is_number = re.compile(r"[-+]?[\d., ]*\d([eE][-+]?\d+)?").fullmatch
    pairs = zip(columns, [*cells, *[""] * len(columns)], above, strict=False)
    return any(
        is_number(other.strip()) and not is_number(own.strip())
        for column, own, other in pairs
        if column not in ("stop_id", "line", "name", "hub", "board", "alight")
    )


def _is_remark(cells: list[str]) -> bool:
    return cells[0].startswith("# ") and not "".join(cells[1:]).strip()


def _read_workbook(
    path: Path, data: bytes, headers: Collection[str], sheet_name: str | None, key: str
) -> Table:
    with unreadable(path, "an Excel workbook"):
        if data.startswith(b"PK"):
            check_members(zipfile.ZipFile(io.BytesIO(data)), path)
        sheets = pd.read_excel(
            io.BytesIO(data), sheet_name=None, header=None, dtype=object, na_filter=False
        )
    if sheet_name is not None:
        named = [
            name for name in sheets if name.strip().casefold() == str(sheet_name).strip().casefold()
        ]
        if not named:
            raise InputError(
                f"{path} has no sheet {sheet_name} ({key}.layer); it has {some(sheets, 12)}."
            )
        sheets = {named[0]: sheets[named[0]]}
    rows = {
        name: [
            (line, [_cell_text(cell) for cell in cells])
            for line, cells in enumerate(sheet.to_numpy().tolist(), start=1)
            if any(str(cell).strip() for cell in cells)
        ]
        for name, sheet in sheets.items()
    }
    fits = {name: _find_header(own, headers)[0][0] for name, own in rows.items() if own}
    best = max(rows, key=lambda name: fits.get(name, -1))
    if len(alike := [name for name in fits if fits[name] == fits[best]]) > 1:
        how = f"Name one with {key}.layer" if key else "Keep only one"
        raise InputError(f"{path} has several sheets that fit: {some(alike, 12)}. {how}.")
    table = _under_header(str(path), rows[best], headers)
    if sum(map(bool, rows.values())) > 1:
        table.notes.append(f"{path.name} has several sheets; only {best!r} was read.")
    return table


def _cell_text(cell: object) -> str:
    """A fraction gets an exponent, so that it is never taken for grouped thousands."""
    return f"{cell:.16e}" if isinstance(cell, float) and not cell.is_integer() else str(cell)


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Plain UTF-8 CSV in which no name can become a formula."""
    safe = table.copy()
    for column in safe:
        if pd.api.types.is_bool_dtype(safe[column]):
            safe[column] = safe[column].astype(int)
        elif not pd.api.types.is_numeric_dtype(safe[column]):
            safe[column] = safe[column].map(lambda v: text.defused(v) if isinstance(v, str) else v)
    safe.to_csv(path, index=False, lineterminator="\n", encoding="utf-8")
