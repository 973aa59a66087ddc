"""What a board reads first: who is served, the rides, the wait, the cost, and their range."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from accesseq.errors import counted
from accesseq.model.standards import MOST_LOAD
from accesseq.output import findings
from accesseq.output.findings import Gist, minutes, rounded, service_hours
from accesseq.result import Result

_DEMANDS = {0.5: "Half", 1.0: "As assumed", 2.0: "Twice", 3.0: "Three times"}


class Card(NamedTuple):
    key: str
    figure: str
    words: str


def cards(result: Result, gist: Gist) -> list[Card]:
    share, hours = gist.served / result.city.residents, service_hours(result.settings.drt)
    rides = Card("rides", rounded(gist.rides_per_h), "rides an hour")
    if result.by_demand is not None:  # else the demand is that of one hour, and no day's mean
        a_day, a_year = (rounded(gist.rides_per_h * own) for own in hours)
        rides = Card("rides", a_day, f"rides a day, and {a_year} a year")
    return [
        Card("served", rounded(gist.served), f"residents served, {share:.0%} of all"),
        rides,
        _wait(result, gist),
        _price(result),
    ]


def _wait(result: Result, gist: Gist) -> Card:
    if np.isnan(gist.driven_wait_min):
        words = f"mean wait, and {gist.trip_min:.0f} min {gist.trip} in all"
        return Card("wait", f"{gist.wait_min:.0f} min", words)
    if np.isinf(gist.driven_wait_min):
        return Card("wait", "Endless", "waits: in a simulation the vans cannot keep up")
    longest = np.ceil(gist.driven_wait_90_min)
    words = f"mean wait in a simulation; nine riders in ten wait at most {longest:.0f}"
    return Card("wait", f"{gist.driven_wait_min:.0f} min", words)


def _price(result: Result) -> Card:
    costs: dict[str, Any] = result.costs
    if costs["cost_per_year"] is not None:
        link = " with the changed routes; the on-demand buses cost" if result.routes else ", or"
        words = f"a year{link} {costs['cost_per_rider']:,.2f} a ride"
        return Card("price", f"{costs['cost_per_year']:,.0f}", words)
    if costs["cost_per_h"] is not None:
        words = "for each hour of service; the hours in a year were not given"
        return Card("price", f"{costs['cost_per_h']:,.0f}", words)
    if costs["bus_hours_per_year"] is not None:
        words = "bus-hours a year; no price was given"
        return Card("price", f"{costs['bus_hours_per_year']:,.0f}", words)
    buses = counted(costs["bus_hours_per_h"], "bus", "buses")
    return Card("price", buses, "to pay for; no price was given")


def reach_sentence(result: Result, gist: Gist) -> str:
    zones, worst = gist.in_zones, gist.worst_served
    return (
        f"Within {result.settings.accessibility.minutes:g} minutes, the residents served could "
        f"reach {rounded(zones.after)} {findings.reached(result.city)} instead of "
        f"{rounded(zones.before)}, and the worst-served 40% of all residents "
        f"{rounded(worst.after)} instead of {rounded(worst.before)}."
    )


def how_often_sentence(result: Result, gist: Gist) -> str:
    """Empty where the demand is not that of real services."""
    if result.by_demand is None or not gist.served:
        return ""
    drt, hours = result.settings.drt, service_hours(result.settings.drt)
    a_year = gist.rides_per_h * hours.a_year / gist.served
    times = "once" if rounded(a_year) == "1" else f"{rounded(a_year)} times"
    text = (
        f"That holds while few use the service: each of them could ride about {times} a year, "
        "counting each way."
    )
    if drt.hours_per_year is None:
        text += (
            f" A day is taken as {hours.a_day:g} hours of service, and a year as {hours.a_year:,g}."
        )
    elif not drt.periods:
        text += f" A day is taken as {rounded(hours.a_day)} hours of service."
    return text


def range_table(result: Result) -> list[tuple[str, ...]]:
    """Its header, and a row for each demand; empty if the result has no range."""
    if result.by_demand is None or findings.gist(result) is None:
        return []
    table, drt, name = result.by_demand, result.settings.drt, findings.objective_name(result)
    before, day_h = findings.objective_values(result)[0], service_hours(drt).a_day
    is_over = table["load"] > MOST_LOAD + 1e-6
    needed = table["buses_needed"].astype(float)

    def shown(values: Any, form: Any) -> list[str]:
        return ["–" if pd.isna(value) else form(value) for value in values]

    columns = {
        "Demand": [_DEMANDS[factor] for factor in table["factor"]],
        findings.capitalised(name): shown(table["after"], lambda own: findings.change(before, own)),
        "Rides a day": shown(table["riders_per_h"] * day_h, rounded),
        "Wait, min": shown(table["wait_min"], minutes),
    }
    columns["Demand"] = list(columns["Demand"] + np.where(is_over, " (overloaded)", ""))
    if table["driven_wait_min"].notna().any():
        columns["Simulated"] = shown(table["driven_wait_min"], minutes)
    columns["Buses needed"] = shown(needed, "{:,.0f}".format)
    if drt.cost_per_bus_h is not None:
        per_bus = drt.cost_per_bus_h * (drt.hours_per_year or 1)
        span = "a year" if drt.hours_per_year else "an hour"
        columns[f"Their cost {span}"] = shown(needed * per_bus, "{:,.0f}".format)
    return [tuple(columns), *zip(*columns.values(), strict=True)]


def range_note(result: Result) -> str:
    """For a result that has a range."""
    assert result.by_demand is not None
    table, drt = result.by_demand, result.settings.drt
    buses = counted(result.areas["buses"].sum(), "bus", "buses")
    standards = [f"a mean wait of at most {drt.max_wait_min:g} minutes"] if drt.max_wait_min else []
    if table["load"].notna().any():
        standards.append("no more work than the vans can do")
    if drt.enforce_capacity and result.areas["peak_riders"].notna().any():
        standards.append("a seat for everyone")
    parts = [f"The gain, rides and wait are those of the plan's {buses}."]
    if table["driven_wait_min"].notna().any():
        parts.append("The gain and the standards rest on a formula's wait, not the simulated one.")
    if standards:
        parts.append(
            f"“Buses needed” would keep the standards in the same zones: {' and '.join(standards)}."
        )
    else:
        parts.append("No standard was set, so “Buses needed” are the plan's.")
    if table["buses_needed"].isna().any():
        parts.append("A dash means that no number does.")
    if (table["load"] > MOST_LOAD + 1e-6).any():
        parts.append("Where vans are overloaded, the gain shown is too high.")
    if result.objective == "poverty":
        parts.append(
            "Poverty is how far people fall short of what the median resident reaches today."
        )
    return " ".join(parts)
