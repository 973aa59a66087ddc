"""What a board asks: who gains and who loses, how far the hospital is, and what else would do."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from accesseq.errors import counted, some
from accesseq.model.fixed_routes import further_bus_hours, further_bus_hours_per_year, is_bus
from accesseq.model.route_names import title
from accesseq.output import findings
from accesseq.result import Result


def routes_sentence(result: Result) -> str:
    """Empty if no fixed route is changed."""
    if not result.routes:
        return ""
    city, drt = result.city, result.settings.drt
    changes = (
        f"{title(city, route)} {f'runs {factor:g} times as often' if factor else 'is dropped'}"
        for route, factor in result.routes.items()
    )
    text = f"Route {', route '.join(changes)}."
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
            f"Route {some(beyond)} also runs beyond city.clip: those hours are counted, but its "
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


def who_sentence(result: Result) -> str:
    losers = f"{result.losers:,.0f} lose" if result.losers else "nobody loses"
    gainers = counted(result.gainers, "resident gains", "residents gain")
    return f"Against today, {gainers} reach and {losers}."


def routes_win(result: Result) -> bool:
    if result.same_money is None:
        return False
    sign = 1 if result.objective in findings.MORE_IS_BETTER else -1
    return sign * result.same_money.after > sign * _objective(result)[1]


def same_money_sentence(result: Result) -> str:
    if (rival := result.same_money) is None:
        return ""
    before, after = _objective(result)
    ranked = sorted(rival.factors.items(), key=lambda item: -item[1])
    how = some((f"{route} × {factor:.1f}" for route, factor in ranked), 5)
    verdict = (
        "The fixed routes would do better than this plan."
        if routes_win(result)
        else "This plan does better than the fixed routes would."
    )
    return (
        f"{verdict} The same {rival.bus_hours_per_h:.3g} bus-hours an hour on today's bus routes "
        "change the "
        f"{findings.label(result, result.objective)} by {findings.change(before, rival.after)}, "
        "against "
        f"{findings.change(before, after)} here. The best use found is to run these more often: "
        f"{how.replace(', ...', ' and others')}."
    )


def _objective(result: Result) -> tuple[float, float]:
    whose = result.groups[result.focus] if result.focus else vars(result)
    return whose["before"][result.objective], whose["after"][result.objective]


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
