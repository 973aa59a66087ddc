"""What `accesseq routes` writes and prints."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from accesseq.city import LAYOVER_SHARE, City
from accesseq.errors import counted, one_line, some
from accesseq.inputs.tables import write_table
from accesseq.model.route_names import title
from accesseq.output import against_today, findings, terminal
from accesseq.output.pages import write_page
from accesseq.settings import Settings

_SHOWN, _NAME_WIDTH = 12, 40  # in the terminal
_OF_A_YEAR = {
    "bus_hours_per_year": "Bus-hours a year",
    "trips_per_year": "Trips a year",
    "days_per_year": "Days a year",
}


def fill_route_report(
    table: pd.DataFrame,
    city: City,
    settings: Settings,
    objective: str,
    folder: Path,
    notes: Sequence[str],
) -> str:
    """Write routes.csv and report.html. Returns the account for the terminal."""
    write_table(table, folder / "routes.csv")
    today, sign = table.attrs["today"], 1 if objective in findings.MORE_IS_BETTER else -1
    header = ["Route", "Bus-hours an hour", "Dropped: residents who lose", "Dropped", "Doubled"]
    rows = [
        [
            _name(city, row["route"], row["mode"]),
            f"{row['bus_hours_per_h']:.2f}",
            f"{row['losers_if_dropped']:,.0f}",
            *(
                findings.signed(
                    findings.change_percent(today, today + sign * row[f"gain_if_{what}"])
                )
                for what in ("dropped", "doubled")
            ),
        ]
        for row in table.to_dict("records")
    ]
    if table["bus_hours_per_year"].notna().any():
        header.insert(2, "A year")
        for row, hours in zip(rows, table["bus_hours_per_year"], strict=True):
            row.insert(2, "–" if pd.isna(hours) else f"{hours:,.0f}")
    others = city.routes[~city.routes["route"].isin(table["route"])]
    others = others[others["bus_hours_per_year"] > 0].sort_values("bus_hours_per_year")
    other_rows = [
        [_name(city, row["route"], row["mode"]), *(f"{row[key]:,.0f}" for key in _OF_A_YEAR)]
        for row in others.to_dict("records")
    ]
    read = findings.facts_read(city)
    when = ""
    if "date" in read:
        day = pd.Timestamp(read["date"])
        when = f"This is the timetable of {day:%A %Y-%m-%d}, {read.get('window')}."
    left_out = (
        f"{counted(len(others), 'further route runs', 'further routes run')} only on other days or "
        "at other hours, and cannot be judged in this window"
    )
    scaled = against_today.scaled_sentence(city.routes)
    lead = (
        f"{counted(len(table), 'route')} with {table['bus_hours_per_h'].sum():,.1f} bus-hours an "
        "hour, the weakest first."
    )
    name = findings.measure_name(objective, settings.accessibility.kind)
    measure = (
        f"“Dropped” and “Doubled” are the change in the {name}, of which "
        f"{'more' if sign > 0 else 'less'} is better."
    )
    write_page(
        "routes.html",
        folder / "report.html",
        title=findings.title(city),
        lead=lead,
        measure=measure,
        header=header,
        rows=rows,
        when=when,
        scaled=scaled,
        left_out=left_out,
        other_header=["Route", *_OF_A_YEAR.values()],
        other_rows=other_rows,
        minutes=settings.accessibility.minutes,
        layover=LAYOVER_SHARE,
        notes=list(dict.fromkeys(notes)),
        credits=city.info.get("credits", ()),
    )
    brief = [[textwrap.shorten(name, _NAME_WIDTH, placeholder="…"), *rest] for name, *rest in rows]
    shown = terminal.columns([header, *brief[:_SHOWN]])
    if len(rows) > _SHOWN:
        shown += f"\n  and {len(rows) - _SHOWN} more in routes.csv"
    after = [when, f"{left_out}: {some(others['route'], 30)}." if other_rows else "", scaled]
    parts = [f"{one_line(city.name)}: {lead}\n{measure}", shown, "\n".join(filter(None, after))]
    return "\n\n".join(filter(None, parts))


def _name(city: City, route: str, mode: str) -> str:
    name = title(city, route)
    return name if mode in ("", "bus") or f"({mode})" in name else f"{name}, {mode}"
