"""Zones that come in several rows: one for each year, say, or for men, women and both."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from accesseq.errors import some
from accesseq.inputs.counts.shapes import Request
from accesseq.inputs.tables import Table
from accesseq.inputs.text import column_key
from accesseq.support.arrays import Bools, Floats, Ints

_PARTS = r"(.*_)?(sexe?|sexo|sesso|gender|geschlecht|age|alter|edad|eta)(_.*)?"
_TOTALS = {"t", "total", "tot", "all", "both", "both_sexes", "all_ages", "persons", "ensemble"}
_TOTALS |= {"insgesamt", "totale", "totaal", "ambos_sexos"}
_PERIOD = r"(19|20)\d\d(\D.*)?"


def chosen_rows(request: Request, table: Table) -> tuple[Table, Bools]:
    """Those that `where` asks for."""
    keep = np.ones(len(table.cells), bool)
    for name, wanted in (request.counts.where or {}).items():
        table.require([column := column_key(name)])
        cells = table.text(column).str.removesuffix(".0")
        keep &= cells.str.casefold().isin([str(v).casefold() for v in np.ravel(wanted)]).to_numpy()
        if not keep.any():
            raise request.fault(
                f"no row has {column} = {wanted} ({request.key}.where); it has "
                f"{some(cells.unique())}."
            )
    return replace(table, cells=table.cells[keep]), keep


def _check_commutes(request: Request, table: Table, place: Ints) -> None:
    """The US jobs files, LODES: a row is the workers of one home block, perhaps by workplace."""
    workplace = table.text("w_geocode").to_numpy() if "w_geocode" in table else None
    if workplace is None or (pd.Series(place).groupby(workplace).nunique() > 1).any():
        raise request.fault(
            "its rows lie where workers live (h_geocode), not where they work. Use the LODES "
            "workplace file (WAC), or place the rows by w_geocode."
        )
    request.note("it is an origin-destination table, and its jobs were added up by workplace.")


def check_repeats(
    request: Request, table: Table, place: Ints, value: Floats, column: str, are_zones: bool
) -> None:
    """`place` numbers each row's shape. Rows are added up only where that is plainly meant."""
    repeated = pd.Series(place).duplicated().to_numpy()
    if "h_geocode" in table and request.role == "opportunities":
        _check_commutes(request, table, place)
        return
    if not repeated.any():
        return
    settled = {column, *map(column_key, request.counts.where or ())}
    splits = {}
    for name in (
        str(c) for c in table.cells.columns.drop_duplicates(keep=False) if c not in settled
    ):
        level, levels = pd.factorize(table.cells[name].astype(str))
        cells = len(np.unique(place * (len(levels) + 1) + level))
        places = len(place) - repeated.sum()
        # A column that splits zones has few values, each of which comes in many zones.
        if cells > 1.2 * places and cells > 0.3 * places * len(levels):
            splits[name] = (levels, np.bincount(level + 1, value)[1:])
    for name, (levels, sums) in splits.items():
        has_total = bool(set(map(column_key, levels)) & _TOTALS)
        has_total |= len(sums) > 2 and abs(2 * sums.max() - sums.sum()) < 0.005 * sums.max()
        are_parts = re.fullmatch(_PARTS, name) or request.role == "opportunities"
        if has_total or not are_parts or levels.str.fullmatch(_PERIOD).all():
            raise request.fault(
                f"its zones repeat, with a row for each {name} ({some(sorted(levels))}). "
                f"Choose one, "
                f"or a list to add up, as in +{request.key}.where.{name}={max(levels)}."
            )
    same = pd.DataFrame({"place": place, "value": value}).duplicated().to_numpy()
    if splits:
        request.note(f"its zones have a row for each {some(splits)}, and those were added up.")
    elif len(settled) == 1 and (same.mean() > 0.3 or (are_zones and repeated.mean() > 0.3)):
        raise request.fault(
            f"its zones repeat: {repeated.sum():,} of {len(place):,} rows have the place of "
            f"an earlier "
            f"one. Remove them, or choose rows with +{request.key}.where.COLUMN=VALUE."
        )
    elif len(settled) == 1:
        request.note(
            f"{repeated.sum():,} rows have the place of an earlier one, and were added to it."
        )
