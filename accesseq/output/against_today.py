"""What a board asks: who gains and who loses, how far the hospital is, and what else would do."""

import numpy as np

from accesseq.errors import counted, some
from accesseq.output import findings
from accesseq.result import Result


def routes_sentence(result: Result) -> str:
    """Empty if no fixed route is changed."""
    if not result.routes:
        return ""
    changes = (
        f"{route} runs {factor:g} times as often" if factor else f"{route} is dropped"
        for route, factor in result.routes.items()
    )
    hours, drt = result.costs["route_bus_hours_per_h"] or 0, result.settings.drt
    verb = "takes" if hours > 0 else "saves"
    text = f"Route {', route '.join(changes)}. That {verb} {abs(hours):.2f} bus-hours an hour"
    if drt.cost_per_bus_h and drt.hours_per_year:
        text += f", or {abs(hours) * drt.cost_per_bus_h * drt.hours_per_year:,.0f} a year"
    return f"{text}."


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
        f"{verdict} The same {rival.bus_hours_per_h:.3g} bus-hours an hour on today's routes "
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
