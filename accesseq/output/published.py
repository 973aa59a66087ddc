"""A plan's rides beside those of real services. docs/takeaway.md names the sources."""

import math
from typing import NamedTuple

from accesseq.output.findings import Gist, minutes, rounded, service_hours
from accesseq.result import Result


class Yardstick(NamedTuple):
    what: str
    services: int
    low: float
    median: float
    high: float

    @property
    def span(self) -> str:
        return f"{self.low:g} to {self.high:g}"


PER_BUS_H = Yardstick("Rides a bus-hour", 11, 2.0, 3.5, 4.3)
PER_RESIDENTS = Yardstick("Rides a day for 1,000 residents", 18, 1.1, 5.0, 18.8)
WAIT = Yardstick("Mean wait, minutes", 8, 7, 13.5, 18)


def rates(result: Result, rides_per_h: float) -> dict[Yardstick, float]:
    buses, residents = (float(result.areas[key].sum()) for key in ("buses", "residents"))
    return {
        PER_BUS_H: rides_per_h / buses,
        PER_RESIDENTS: 1000
        * service_hours(result.settings.drt).a_day
        * rides_per_h
        / max(residents, 1),
    }


HEADER = ("Figure", "This plan", "At a tenth to 3 × the demand", "Real services", "Their median")


def rows(result: Result, gist: Gist) -> list[tuple[str, ...]]:
    """Under HEADER, for a plan that has riders."""
    rides, ends = gist.rides_per_h, result.rides_range or ()
    wait_min = gist.wait_min if math.isnan(gist.driven_wait_min) else gist.driven_wait_min

    def span(values: list[str]) -> str:
        return " to ".join(values) or "–"

    table: list[tuple[str, ...]] = [
        ("Rides an hour", rounded(rides), span([*map(rounded, ends)]), "–", "–")
    ]
    for own, value in rates(result, rides).items():
        others = span([f"{rates(result, end)[own]:.1f}" for end in ends])
        table.append((own.what, f"{value:.1f}", others, own.span, f"{own.median:g}"))
    if (price := result.settings.drt.cost_per_bus_h) is not None:
        per_bus_h = [rates(result, count)[PER_BUS_H] for count in (rides, *ends[::-1])]
        ours, *others_cost = (f"{price / max(rate, 1e-9):,.2f}" for rate in per_bus_h)
        *theirs, median = (
            f"{price / r:,.2f}" for r in (PER_BUS_H.high, PER_BUS_H.low, PER_BUS_H.median)
        )
        table.append(
            ("Cost of a ride, at your price", ours, span(others_cost), span(theirs), median)
        )
    return [*table, (WAIT.what, minutes(wait_min), "–", WAIT.span, f"{WAIT.median:g}")]
