"""Text and numbers as people and spreadsheets save them."""

import codecs
import re
from typing import Any

import numpy as np
import pandas as pd

DELIMITERS = (",", ";", "\t", "|")
# An error handler: bytes that are not UTF-8 are read as Windows-1252, so mixed files read too.
OR_LEGACY = "accesseq.legacy"

# A spreadsheet would run these as formulas. Plain negative numbers are safe.
_FORMULA = r"(?!-\d+(?:\.\d+)?$)'*[=+\-@\t\r]"
_GROUP_SPACE = "(?<=\\d)[ \u00a0\u202f\u2009'\u2019](?=\\d{3}(?!\\d))"


def _as_legacy(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(OR_LEGACY, _as_legacy)


def marked_encoding(head: bytes) -> str:
    """The encoding that a file's first bytes show; UTF-8 if they show none."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = head[:200:2].count(0), head[1:200:2].count(0)
    if even + odd > len(head[:200]) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"


def decode(data: bytes) -> tuple[str, bool]:
    """The text, and whether it had to be read as Windows-1252."""
    try:
        return data.decode(marked_encoding(data)).lstrip("\ufeff"), False
    except UnicodeError:
        return data.decode(marked_encoding(data), OR_LEGACY), True


def legacy_note(name: object) -> str:
    return (
        f"{name} is not UTF-8 and was read as Windows-1252. If names look wrong, save it as UTF-8."
    )


def column_key(name: object) -> str:
    """A header as we compare it: `Stop ID ` is `stop_id`, and `X (km)` is `x_km`."""
    return re.sub(r"[\W_]+", "_", str(name).casefold()).strip("_")


def defused(text: str) -> str:
    """Text that a spreadsheet shows rather than runs."""
    return f"'{text}" if re.match(_FORMULA, text) else text


def restored(text: str) -> str:
    """The inverse of `defused`."""
    return text[1:] if text.startswith("'") and re.match(_FORMULA, text[1:]) else text


def bare_numbers(cells: "pd.Series[Any]") -> "pd.Series[Any]":
    """Without the spaces and apostrophes that group digits, and with an ordinary minus."""
    odd = cells.str.contains("[^0-9.,-]")
    plain = cells[odd].map(lambda cell: re.sub(_GROUP_SPACE, "", cell).replace("\u2212", "-"))
    return cells.mask(odd, plain) if odd.any() else cells


def decimal_marks(cells: "pd.Series[Any]") -> set[str]:
    """The marks that some cell proves to be decimal: 1,5 does and 1,500 does not."""
    marks = set()
    undecided = is_undecided(cells)
    for mark, other in (".,", ",."):
        m, o = re.escape(mark), re.escape(other)
        fraction = rf"[+-]?(\d*|\d{{1,3}}({o}\d{{3}})+){m}\d+([eE][+-]?\d+)?"
        grouped = rf"[+-]?\d{{1,3}}({o}\d{{3}}){{2,}}"
        if (cells.str.fullmatch(f"({fraction}|{grouped})") & ~undecided).any():
            marks.add(mark)
    return marks


def is_undecided(cells: "pd.Series[Any]") -> "pd.Series[bool]":
    return cells.str.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def to_numbers(cells: "pd.Series[Any]", decimal: str) -> "pd.Series[float]":
    """NaN where a cell is no number with this decimal mark."""
    group = "," if decimal == "." else "."
    g, d = re.escape(group), re.escape(decimal)
    grouped = cells.str.fullmatch(rf"[+-]?[1-9]\d{{0,2}}({g}\d{{3}})+({d}\d*)?")
    cells = cells.mask(grouped, cells.str.replace(group, "", regex=False))
    valid = cells.str.fullmatch(rf"[+-]?([0-9]+{d}?[0-9]*|{d}[0-9]+)([eE][+-]?[0-9]{{1,3}})?")
    numbers = cells.str.replace(decimal, ".", regex=False).where(valid, "nan").astype(float)
    return numbers.where(np.isfinite(numbers))
