"""Which column of a table holds the count, and what its values mean. A doubt is an error."""

import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from accesseq.city import check_not_shares
from accesseq.errors import some
from accesseq.inputs.counts.shapes import Request
from accesseq.inputs.recipe import Group
from accesseq.inputs.tables import Table
from accesseq.inputs.text import column_key
from accesseq.support.arrays import Floats

COUNT_NAMES = {
    "population": (
        *("population", "pop", "residents", "inhabitants", "people", "persons", "total_population"),
        *("population_total", "total_pop", "pop_total", "tot_pop", "totpop", "tot_p", "pobtot"),
        *("poblacion", "población", "populacao", "população", "popolazione", "habitants", "ind"),
        *("einwohner", "bevölkerung", "inwoners", "t", "count", "total", "value", "obs_value", "z"),
    ),
    "opportunities": (
        *("opportunities", "jobs", "jobs_total", "total_jobs", "employment", "employees"),
        *("totemp", "tot_emp", "emp_total", "total_emp", "total_employment", "emp", "c000", "s000"),
        *("workplaces", "emplois", "empleos", "count", "weight", "value"),
    ),
}
_FEW_ROWS = 3
_VAGUE = ("t", "count", "total", "value", "obs_value", "z", "weight")
_DATED_POPULATION = r"(pop|population|tot_p)_?(\d\d|\d{4})(_\w)?"
_IDENTIFIER = r"(.*_)?([fg]?id|geoid|geocode|objectid|taz|code|index|year|time_period)|unnamed.*"
DENSITY = (
    r"(^|_)(pd|dens(ity|ite|idad|idade|ita)?|densit[éà]|(pop|job)dens\w*|\w*dichte"
    r"|(per_?|sq_?)km2?|km2|km²)(_|$)"
)
_SHARE = (
    r"pct|prct|percent|prozent|anteil"
    r"|(^|_)(pc|perc|share|rate|ratio|frac(tion)?|prop(ortion)?|taux|tasa|quote|porc\w*)(_|$)"
)


def count_values(
    request: Request, table: Table, taken: tuple[str, ...] = ()
) -> tuple[Floats | None, str | None]:
    """The count of each row, 0 where it is unknown, and its column; None if there is none."""
    column = _count_column(request, table, taken)
    if column is None:
        request.ignore("a file without counts", "nodata", "density")
        return None, None
    counts = request.counts
    if counts.density is None and re.search(DENSITY, column):
        raise request.fault(
            f"{column} seems to be a density. Set {request.key}.density=true if it is per km², or "
            "false if it is a count."
        )
    if column not in COUNT_NAMES["population"][:10]:
        note_if_named_as_density(request)
    if isinstance(counts, Group):
        return _members(request, counts, table, column, taken), column
    return _known(request, table, column), column


def note_if_named_as_density(request: Request) -> None:
    if request.counts.density is None and re.search(DENSITY, column_key(request.path.name)):
        request.note(f"it is read as counts. If it is per km², set {request.key}.density=true.")


def _known(request: Request, table: Table, column: str) -> Floats:
    values = table.numbers(column, count=True, blanks=True)
    codes = [v for v in np.unique(values[values < 0]) if re.fullmatch(r"-(\d)\1*", f"{v:.12g}")]
    values[np.isin(values, [*codes, *request.counts.nodata_codes])] = np.nan
    if (values < 0).any():
        table.refuse(
            column,
            values < 0,
            f"but cannot be negative. If it means unknown, set {request.key}.nodata",
        )
    unknown = np.isnan(values)
    if unknown.all():
        raise request.fault(f"{column} has no known value in any row.")
    if unknown.any():
        request.note(
            f"{column} is unknown (blank, a mark or a code) in {unknown.sum():,} of "
            f"{len(values):,} rows, which were left out."
        )
    return np.nan_to_num(values)


def _members(
    request: Request, group: Group, table: Table, column: str, taken: tuple[str, ...]
) -> Floats:
    signed = table.text(column).str.endswith("%")
    header, unsaid = table.headers.get(column, column), (group.percent, group.share) == (None, None)
    if signed.any():
        bare = table.text(column).str.rstrip("% ")
        table = replace(table, cells=table.cells.assign(**{column: bare}))
    values = _known(request, table, column)
    words = column_key(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", header))
    if unsaid and (signed.any() or re.search(_SHARE, words) or "%" in header):
        kind, key = (
            ("shares", "share")
            if values.max() <= 1 and not signed.any()
            else ("percentages", "percent")
        )
        raise request.fault(
            f"{column} seems to hold {kind}. Set {request.key}.{key}=true if so, or "
            f"{request.key}.percent=false if it is a count."
        )
    names = [column_key(group.base)] if group.base else []
    table.require(names)
    if unsaid:
        names = names or [name for name in _named(table, "population", taken) if name != column]
        base = _known(request, table, names[0]) if names else None
        check_not_shares(request.role.partition(".")[2], values, base, strict=True)
    if group.whole is None:
        return values
    if names == [column]:
        raise request.fault(
            f"{column} cannot be its own base. Leave out {request.key}.base, and it is a rate "
            "among the residents."
        )
    if values.max() > group.whole:
        advice = f". For percentages, set {request.key}.percent=true instead" * bool(group.share)
        table.refuse(
            column,
            values > group.whole,
            f"which is no {'share' if group.share else 'percentage'}{advice}",
        )
    if group.percent and values.max() <= 1 and not signed.any():
        raise request.fault(
            f"{column} is never above 1, so it may hold shares, not percentages. If so, set "
            f"{request.key}.share=true instead."
        )
    # Without a base these stay rates, which `rates` then applies to the residents.
    return values / group.whole * (_known(request, table, names[0]) if names else 1.0)


def _named(table: Table, role: str, taken: tuple[str, ...]) -> list[str]:
    """The columns whose names say plainly that they hold the count."""
    names = COUNT_NAMES[role]
    found = [name for name in names if name in table and name not in (*_VAGUE, *taken)]
    dated = [str(c) for c in table.cells if re.fullmatch(_DATED_POPULATION, str(c))]
    return found + dated * (role == "population")


def _count_column(request: Request, table: Table, taken: tuple[str, ...]) -> str | None:
    named = column_key(request.counts.column)
    if (named == "none" and request.counts.column and named not in table) or (
        request.is_destination and request.counts.column is None
    ):
        return None
    if request.counts.column is not None:
        table.require([column_key(request.counts.column)])
        return column_key(request.counts.column)
    columns = [str(column) for column in table.cells if column not in taken]
    numeric = [c for c in columns if table.is_numeric(c) and not re.fullmatch(_IDENTIFIER, c)]
    role = request.role if request.role in COUNT_NAMES else None
    found = _named(table, role, taken) if role else numeric
    if role and not found:
        found = [name for name in COUNT_NAMES[role] if name in _VAGUE and name in numeric]
        rivals = [c for c in numeric if c not in found and table.cells[c].nunique() > 1]
        if len(found) == 1 and rivals and not _is_sum(table, found[0], rivals):
            found += rivals
    if not found and (
        found := [name for name in _named(table, "population", taken) if name in numeric]
    ):
        # The residents may stand for the opportunities, but not unseen beside another count.
        found += [c for c in numeric if c not in found and table.cells[c].nunique() > 1]
    if len(found) == 1 or (found and found[0] == request.role and not re.search(r"\d", found[1])):
        return None if _is_given_for_few(request, table, found[0]) else found[0]
    if found or (numeric and request.role == "population"):
        raise request.fault(
            f"it is not clear which column holds the {request.role}: {some(found or numeric, 12)}. "
            f"Name it with {request.key}.column."
            + f" To count each row as one, set {request.key}.column=none."
            * (role != "population")
        )
    hint = f" To weigh them by {some(numeric, 4)}, set {request.key}.column." if numeric else ""
    request.note(f"it has no count column, so each row counts as one.{hint}")
    return None


def _is_given_for_few(request: Request, table: Table, column: str) -> bool:
    """In a list of places, a number that few of them have is a remark on those, and no count."""
    given = table.text(column).str.contains(r"\d")
    if request.role != "opportunities" or not 0 < given.mean() < 0.5:
        return False
    problem = f"{column} is given in only {given.sum():,} of {len(given):,} rows"
    if column in _named(table, "opportunities", ()) and given.sum() > _FEW_ROWS:
        raise request.fault(
            f"{problem}. If the others have none, set {request.key}.column={column}; to count each "
            f"row as one, set {request.key}.column=none."
        )
    request.note(
        f"{problem}, so each row counts as one. To weigh by it, set {request.key}.column={column}."
    )
    return True


def _is_sum(table: Table, total: str, others: list[str]) -> bool:
    """Men and women, or the age bands, add up to it: that settles a vague name."""
    sums = {
        c: pd.to_numeric(table.cells[c], errors="coerce").clip(0).sum() for c in (total, *others)
    }
    parts = [*combinations(others[:30], 2), *combinations(others[:30], 3), others]
    return any(
        len(p) > 1 and abs(sum(sums[c] for c in p) - sums[total]) < 0.005 * sums[total]
        for p in parts
    )
