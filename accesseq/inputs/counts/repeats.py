"""Zones that come in several rows: one for each year, say, or for men, women and both."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from accesseq.errors import some
from accesseq.inputs.counts.shapes import Request
from accesseq.inputs.tables import Table
from accesseq.inputs.text import column_key
from accesseq.support.arrays import Bools, Floats, Ints

_PARTS = r"(.*_)?(sexe?|sexo|sesso|gender|geschlecht|age|alter|edad|eta)(_.*)?"
_TOTALS = {"t", "total", "tot", "all", "both", "both_sexes", "all_ages", "persons", "ensemble"}
_TOTALS |= {"insgesamt", "totale", "totaal", "ambos_sexos"}
_BEYOND_CHANCE = 20
_ZONE_ID = r".*(id|code?|key|fips|name|nom|tract|zone|taz|district|ward|parish|municipality)\d*"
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
    if "h_geocode" in table and request.role == "opportunities":
        _check_commutes(request, table, place)
        return
    # Empty rows add nothing, and a census often gives its empty blocks one place.
    table, place, value = (
        replace(table, cells=table.cells[value > 0]),
        place[value > 0],
        value[value > 0],
    )
    repeated = pd.Series(place).duplicated().to_numpy()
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


def note_repeated_places(request: Request, table: Table, place: Ints) -> None:
    """For rows that count one each. The shops of a mall do share a place, so it is no error."""
    repeated = len(place) - len(np.unique(place))
    if not repeated or request.is_destination:
        return
    periods = (
        f"+{request.key}.where.{name}={table.text(name).max()}"
        for name in map(str, table.cells.columns.drop_duplicates(keep=False))
        if table.text(name).str.fullmatch(_PERIOD).all() and table.text(name).nunique() > 1
    )
    request.note(
        f"{repeated:,} of {len(place):,} rows have the place of an earlier one, and each was "
        "counted. If they repeat it, choose rows, as in "
        f"{next(periods, f'+{request.key}.where.COLUMN=VALUE')}."
    )


def parts_counted_once(
    request: Request, table: Table, place: Ints, value: Floats, area: Floats
) -> Floats:
    """A count that was joined to a map stands in each part of its zone. The parts share it."""
    if len(np.unique(value)) < 2:
        return value
    are_polygons = bool(area.all()) and len(np.unique(place)) == len(place)
    area = area if area.all() else np.ones(len(area))
    for name in map(str, table.cells.columns.drop_duplicates(keep=False)):
        is_named_as_id = bool(re.fullmatch(_ZONE_ID, name))
        if (not is_named_as_id and table.is_numeric(name)) or table.cells[name].astype(
            str
        ).is_unique:
            continue
        ids = table.text(name).to_numpy()
        zones = pd.DataFrame({"value": value, "area": area}).groupby(ids)
        is_part = (zones["value"].transform("size").to_numpy() > 1) & (ids != "") & (value > 0)
        is_alike = zones["value"].transform("nunique").to_numpy() == 1
        # If most zones have several points, each point may hold an equal share of its zone.
        is_rare = len(set(ids[is_part])) < 0.5 * zones.ngroups
        # Two small zones of one district may have the same count by chance.
        if (
            is_part.any()
            and is_alike[is_part].all()
            and value[is_part].max() >= _BEYOND_CHANCE
            and (is_rare or (are_polygons and is_named_as_id))
        ):
            request.note(
                f"{is_part.sum():,} rows repeat the {name} and the count of another. They were "
                "read as parts of one zone, which was counted once."
            )
            share = area / zones["area"].transform("sum").to_numpy()
            return np.where(is_part, value * share, value)
    return value


def check_not_within(request: Request, zones: NDArray[Any], value: Floats) -> None:
    """A county among its tracts would count everyone twice."""
    zones, value = zones[value > 0], value[value > 0]
    area = shapely.area(zones)
    small, large = shapely.STRtree(zones).query(shapely.point_on_surface(zones), "within")
    is_less = area[small] < 0.99 * area[large]
    small, large = small[is_less], large[is_less]
    is_within = shapely.area(shapely.intersection(zones[small], zones[large])) > 0.8 * area[small]
    small, large = small[is_within], large[is_within]
    if not len(small):
        return
    problem = f"{len(np.unique(small)):,} of its polygons lie within another"
    advice = f"Keep one level, or choose rows with +{request.key}.where.COLUMN=VALUE."
    sums, parts = np.bincount(large, value[small], len(value)), np.bincount(large, None, len(value))
    if (np.isclose(sums, value, rtol=0.01) & (parts > 1)).any():
        raise request.fault(f"{problem}, which is their total, so they would count twice. {advice}")
    request.note(f"{problem}, and both were counted. If that counts anyone twice: {advice}")
