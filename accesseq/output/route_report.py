"""What `accesseq routes` writes and prints."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from accesseq.city import City
from accesseq.errors import counted, one_line
from accesseq.inputs.tables import write_table
from accesseq.model.fixed_routes import LAYOVER_SHARE
from accesseq.output import findings, terminal
from accesseq.output.pages import write_page
from accesseq.settings import Settings

_SHOWN = 12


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
    header = ("Route", "Bus-hours an hour", "Dropped: residents who lose", "Dropped", "Doubled")
    rows = [
        (
            f"{row['route']}" + f", {row['mode']}" * (row["mode"] not in ("", "bus")),
            f"{row['bus_hours_per_h']:.2f}",
            f"{row['losers_if_dropped']:,.0f}",
            *(
                findings.signed(
                    findings.change_percent(today, today + sign * row[f"gain_if_{what}"])
                )
                for what in ("dropped", "doubled")
            ),
        )
        for row in table.to_dict("records")
    ]
    lead = (
        f"{counted(len(table), 'route')} with {table['bus_hours_per_h'].sum():,.1f} bus-hours an "
        "hour, the weakest first."
    )
    measure = (
        f"“Dropped” and “Doubled” are the change in the {findings.LABELS[objective]}, of which "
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
        minutes=settings.accessibility.minutes,
        layover=LAYOVER_SHARE,
        notes=list(dict.fromkeys(notes)),
        credits=city.info.get("credits", ()),
    )
    more = f"\n  and {len(rows) - _SHOWN} more in routes.csv" * (len(rows) > _SHOWN)
    shown = terminal.columns([header, *rows[:_SHOWN]])
    return f"{one_line(city.name)}: {lead}\n{measure}\n\n{shown}{more}"
