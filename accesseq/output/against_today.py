"""What a board asks: who gains and who loses, how far the hospital is, and what else would do."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from accesseq.city import City
from accesseq.errors import counted, one_line, some
from accesseq.model.fixed_routes import further_bus_hours, further_bus_hours_per_year, is_bus
from accesseq.model.route_names import title
from accesseq.output import findings
from accesseq.result import FEW_RIDERS_PER_H, Result

_MOST_NAMED = 3


def routes_sentence(result: Result) -> str:
    """Empty if no fixed route is changed."""
    if not result.routes:
        return ""
    city, drt = result.city, result.settings.drt
    changes = []
    for factor in sorted(set(result.routes.values())):
        routes = [route for route, own in result.routes.items() if own == factor]
        runs, is_ = ("runs", "is") if len(routes) == 1 else ("run", "are")
        what = f"{runs} {_as_often(factor)}" if factor else f"{is_} dropped"
        changes.append(f"{named(city, routes)} {what}")
    text = findings.capitalised("; ".join(changes)) + "."
    hours = further_bus_hours(city, result.routes)
    yearly = further_bus_hours_per_year(city, result.routes, drt.hours_per_year)
    if yearly is None:
        text += f" That {_takes(hours)} {abs(hours):.2f} bus-hours an hour in this window."
    else:
        money = f", or {abs(yearly) * drt.cost_per_bus_h:,.0f} a year" if drt.cost_per_bus_h else ""
        text += f" That {_takes(yearly)} {abs(yearly):,.0f} bus-hours a year{money}."
    return " ".join([text, *_limits_of_the_figure(result, is_yearly=yearly is not None)])


def _takes(hours: float) -> str:
    return "takes" if hours > 0 else "saves"


def _limits_of_the_figure(result: Result, is_yearly: bool) -> Iterator[str]:
    city, routes = result.city, list(result.routes)
    known = city.routes[city.routes["route"].isin(routes)]
    if is_yearly and (unknown := [own for own in routes if own not in set(known["route"])]):
        yield (
            f"For route {some(unknown)} that is only this window's service, repeated for the vans' "
            f"{result.settings.drt.hours_per_year:,.0f} hours a year, and the route may run far "
            "less. Build the city anew from its feed, or give its hours in fixed_routes.csv."
        )
    if scaled := scaled_sentence(known):
        yield scaled
    if len(beyond := known["route"][known["leaves_clip"].astype(bool)]):
        yield (
            f"The hours beyond city.clip of {named(city, list(beyond))} are counted, but the "
            "riders there are not."
        )
    buses = is_bus(city)
    if others := [own for own in routes if not buses[own]]:
        yield f"Route {some(others)} is not a bus, but its hours are priced as a van's."


def scaled_sentence(routes: pd.DataFrame) -> str:
    """For rows of `City.routes`. Empty unless a year is made from a shorter calendar."""
    days = routes["calendar_days"][routes["calendar_days"].between(1, 364)]
    if days.empty:
        return ""
    return (
        f"The year is scaled up from the {counted(days.min(), 'day')} that the timetable covers, "
        "so it knows no other season."
    )


def is_unsure_who_loses(result: Result) -> bool:
    return bool(result.route_riders and result.route_riders.uncounted)


def who_sentence(result: Result) -> str:
    losers = f"{result.losers:,.0f} lose" if result.losers else "nobody loses"
    gainers = counted(result.gainers, "resident gains", "residents gain")
    if not is_unsure_who_loses(result):
        return f"Against today, {gainers} reach and {losers}."
    if result.losers:
        return f"Against today, {gainers} reach and at least {losers}."
    return f"Against today, {gainers} reach. Who loses is not known without a count of riders."


def routes_win(result: Result) -> bool:
    if result.same_money is None or not result.same_money.factors:
        return False
    sign = 1 if result.objective in findings.MORE_IS_BETTER else -1
    return sign * result.same_money.after > sign * findings.objective_values(result)[1]


def same_money_sentence(result: Result) -> str:
    """It gives no verdict for a plan that may leave riders of a cut route behind."""
    if (rival := result.same_money) is None:
        return ""
    if not rival.factors:
        return (
            "The same money would run no bus route of today noticeably more often, and it buys no "
            "train or ferry."
        )
    (before, after), riders = findings.objective_values(result), result.route_riders
    verdict = "This plan does better than the fixed routes would. "
    if routes_win(result):
        verdict = "The fixed routes would do better than this plan. "
    elif riders and (riders.uncounted or riders.left_per_h >= FEW_RIDERS_PER_H):
        verdict = ""
    how = "; ".join(
        f"{named(result.city, [route for route, own in rival.factors.items() if own == factor])} "
        f"would run {_as_often(factor)}"
        for factor in sorted(set(rival.factors.values()), reverse=True)
    )
    unspent = rival.unspent_per_h / rival.bus_hours_per_h
    rest = f" No route is more than tripled, which leaves {unspent:.0%} unspent."
    return (
        f"{verdict}The same money on today's bus routes changes the "
        f"{findings.objective_name(result)} by {findings.change(before, rival.after)}, against "
        f"{findings.change(before, after)} here. In the same hours, {how}."
        + (rest if unspent >= 0.25 else "")
    )


def _as_often(factor: float) -> str:
    return {0.5: "half as often", 2: "twice as often"}.get(factor, f"{factor:g} times as often")


def named(city: City, routes: Sequence[str]) -> str:
    """As riders know them; of many, only the first numbers."""
    if len(routes) > _MOST_NAMED:
        return f"{len(routes)} routes ({some(routes, _MOST_NAMED + 2)})"
    *others, last = (one_line(title(city, route)) for route in routes)
    return f"routes {', '.join(others)} and {last}" if others else f"route {last}"


DESTINATION_HEADER = ("Nearest", "Median minutes", "Residents within 30 minutes", "Within 45")


def destination_rows(result: Result) -> list[tuple[str, ...]]:
    """Each figure today, and with the plan."""

    def shown(value: float) -> str:
        return f"{value:,.0f}" if np.isfinite(value) else "no way"

    return [
        (
            name,
            *(f"{shown(own['before'][key])} → {shown(own['after'][key])}" for key in own["after"]),
        )
        for name, own in result.destinations.items()
    ]
