"""The entries of a register that are closed, or not yet open."""

import datetime as dt
import re
from typing import Any

import numpy as np
import pandas as pd

from accesseq.errors import some
from accesseq.inputs.counts.shapes import Request
from accesseq.inputs.tables import Table
from accesseq.inputs.text import column_key
from accesseq.support.arrays import Bools, Ints

_CLOSED = (
    r"((permanently|temporarily)_)?(closed|inactive|not_(active|open|operational|in_use)|ceased"
    r"|non_?operational|defunct|disused|abandoned|demolished|dissolved|de_?registered|merged"
    r"|proposed|planned|future|under_construction|ferm[ée]e?|cess[ée]e?|geschlossen|aufgel(ö|oe)st"
    r"|cerrad[oa]|baja|inactiv[oa]|chius[oa]|cessat[oa]|gesloten|opgeheven|nedlagt|fechad[oa]"
    r"|extint[oa])(_.*)?"
)
_OPEN = r"open|active|operational|operating|ouverte?|actif|offen|aktiv|abiert[oa]|apert[oa]"
_STATUS = r"stat(us|ut|o)|(^|_)([ée]tat|estado|situa\w+|zustand)(_|$)"
_IS_CLOSED, _IS_OPEN = r"(is_?)?(closed|inactive|disused)", rf"(is_?)?({_OPEN}|in_use)"
_CLOSED_ON = r"(date_?(of_|de_)?)?(clos(e|ed|ure|ing)|fermeture)(_?(date|on|year))?"
_YES, _NO = r"1(_0)?|y|yes|t|true", r"0(_0)?|n|no|f|false"


def open_rows(request: Request, table: Table) -> Bools:
    """For places, and not for residents. A column that `where` names is left to that."""
    keep, chosen = np.ones(len(table.cells), bool), map(column_key, request.counts.where or ())
    if not (request.is_destination or request.role == "opportunities"):
        return keep
    names = sorted(set(map(str, table.cells.columns.drop_duplicates(keep=False))) - {*chosen})
    for name in names:
        if not (closed := _says_closed(table, name)).any():
            continue
        if closed.all():
            raise request.fault(
                f"by its column {name}, every row is closed. To count them all the same, choose "
                f"rows with +{request.key}.where.{name}=VALUE."
            )
        if (closed & keep).any():
            request.note(
                f"{(closed & keep).sum():,} of {len(keep):,} rows were left out as closed or not "
                f"yet open, since {_status_and_advice(request, table, name, closed)}"
            )
        keep &= ~closed
    for name in names:
        if (unknown := keep & _has_unknown_status(table, name)).any():
            request.note(
                f"{unknown.sum():,} of {len(keep):,} rows were counted as open, though "
                f"{_status_and_advice(request, table, name, unknown)}"
            )
    return keep


def _status_and_advice(request: Request, table: Table, name: str, rows: Bools) -> str:
    return (
        f"their {name} is {some(table.text(name)[rows].unique(), 3)}. To choose otherwise, "
        f"list the values to keep: +{request.key}.where.{name}=[...]."
    )


def _has_unknown_status(table: Table, name: str) -> Bools:
    """No list holds every word for closed, so any status other than open is in doubt."""
    if not re.search(_STATUS, name):
        return np.zeros(len(table.cells), bool)
    row, words = _distinct_words(table, name)
    is_open = words.str.fullmatch(rf"({_OPEN})(_.*)?").to_numpy(bool)
    return np.asarray(is_open.any() & ~is_open[row] & (table.text(name) != "").to_numpy(bool))


def _distinct_words(table: Table, name: str) -> tuple[Ints, "pd.Series[Any]"]:
    """Each row's index into the column's distinct values, and those values as keys."""
    row, distinct = pd.factorize(table.text(name).str.normalize("NFKC"))
    return np.asarray(row), pd.Series([column_key(own) for own in distinct], dtype=str)


def _says_closed(table: Table, name: str) -> Bools:
    is_date = re.fullmatch(_CLOSED_ON, name)
    if not is_date and table.cells[name].iloc[:1000].astype(str).nunique() > 12:  # no status
        return np.zeros(len(table.cells), bool)
    row, words = _distinct_words(table, name)
    closed = pd.Series(False, words.index)
    if re.search(_STATUS, name) or words.str.fullmatch(_OPEN).any():
        closed |= words.str.fullmatch(_CLOSED)
    if re.fullmatch(_IS_CLOSED, name):
        closed |= words.str.fullmatch(_YES)
    if re.fullmatch(_IS_OPEN, name):
        closed |= words.str.fullmatch(_NO)
    if is_date:  # a year to come, or a placeholder such as 9999 or 1900, closes nothing
        year = words.str.extract(r"(?:^|_)(19[1-9]\d|20\d\d)", expand=False).astype(float)
        closed |= year <= dt.date.today().year
    return np.asarray(closed.to_numpy(bool)[row])
