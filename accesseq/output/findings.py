"""What a result means, in numbers and words that the terminal and the report share."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from accesseq.city import City
from accesseq.errors import counted, one_line
from accesseq.model.areas import nearest
from accesseq.model.measures import ranked_shares
from accesseq.places import direction
from accesseq.result import Result, driven_wait_min
from accesseq.settings import DOOR, Drt
from accesseq.support.arrays import Floats

LABELS = {
    "atkinson": "Atkinson index",
    "theil": "Theil index",
    "pietra": "Pietra index",
    "palma": "Palma ratio",
    "gini": "Gini index",
    "mean": "Mean accessibility",
    "bottom_decile": "Bottom decile, ranked anew",
    "poverty": "Poverty index",
}
MORE_IS_BETTER = ("mean", "bottom_decile")
_OF_REACH = {"poverty": "poverty of reach", "mean": "mean reach"}
_USUAL_DAY_H, _USUAL_YEAR_H = 14.0, 4000.0  # of service, where the hours are not given


class MeasureRow(NamedTuple):
    label: str
    before: str
    after: str
    change: str
    better: bool


def change_percent(before: float, after: float) -> float:
    """NaN of nothing, of which no change is a percentage."""
    return 100 * (after / before - 1) if 0 < before < np.inf else np.nan


def signed(percent: float) -> str:
    """Nobody can read a rise of several hundred percent, so that is given as a factor."""
    if percent >= 100:
        return f"up {float(f'{1 + percent / 100:.2g}'):,g}-fold"
    return "undefined" if np.isnan(percent) else f"{percent:+.1f}%"


def change(before: float, after: float) -> str:
    if before == 0 and not np.isnan(after):
        return "up from none" if after > 0 else "still none"
    return signed(change_percent(before, after))


def title(city: City) -> str:
    name = city.name
    return name.removesuffix("_streets").replace("_", " ").title() if name.islower() else name


def facts_read(city: City) -> dict[str, Any]:
    """What a built city knows of its files; nothing for one that was typed."""
    read = city.info.get("read")
    return read if isinstance(read, dict) else {}


def figure(value: float) -> str:
    if np.isnan(value):
        return "undefined"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:#.4g}"


def label(result: Result, name: str) -> str:
    percent = result.settings.measures.bottom_percent
    return (
        f"Bottom {percent:g}%, ranked anew"
        if name == "bottom_decile" and percent != 10
        else LABELS[name]
    )


def measure_rows(result: Result) -> list[MeasureRow]:
    rows = []
    for name, before in result.before.items():
        after = result.after[name]
        better = after == before or (after > before) == (name in MORE_IS_BETTER)
        rows.append(
            MeasureRow(
                label(result, name), figure(before), figure(after), change(before, after), better
            )
        )
    return rows


def measure_name(measure: str, kind: str) -> str:
    """As it stands within a sentence, for that kind of accessibility."""
    return _OF_REACH.get(measure, LABELS[measure]) if kind == "within" else LABELS[measure]


def capitalised(text: str) -> str:
    return text[0].upper() + text[1:]


def is_about_reach(result: Result) -> bool:
    """As a town's plan is. Its readers have no use for indices of inequality."""
    return result.settings.accessibility.kind == "within" and result.objective in _OF_REACH


def objective_name(result: Result) -> str:
    """As it stands within a sentence."""
    name = (
        _OF_REACH[result.objective] if is_about_reach(result) else label(result, result.objective)
    )
    return f"{name} within {result.focus}" if result.focus else name


def objective_values(result: Result) -> tuple[float, float]:
    whose = result.groups[result.focus] if result.focus else vars(result)
    return whose["before"][result.objective], whose["after"][result.objective]


def headline(result: Result) -> str:
    buses, areas = (
        counted(result.fleet - result.spare_buses, "bus", "buses"),
        counted(len(result.areas), "zone"),
    )
    areas += f", and {result.spare_buses:,} spare" * bool(result.spare_buses)
    gain = f"{objective_name(result)} {change(*objective_values(result))}"
    if not is_about_reach(result):
        gain = f"Today's worst-served tenth {change(*decile_means(result)[0])}; {gain}"
    return f"{one_line(result.city.name)}: {buses} in {areas}. {capitalised(gain)}."


def decile_gains_percent(result: Result) -> Floats:
    """[10] NaN for a tenth that has no accessibility today."""
    return np.array([change_percent(*means) for means in decile_means(result)])


def decile_means(result: Result) -> Floats:
    """[10, 2] accessibility before and after, of each tenth of the residents as ranked today."""
    tiles = result.tiles
    before, after = (tiles[f"accessibility_{when}"].to_numpy() for when in ("before", "after"))
    share = tiles["population"].to_numpy() / result.city.residents
    tenths = np.diff(ranked_shares(before, share, np.linspace(0, 1, 11)), axis=0)
    return 10 * np.column_stack([tenths @ before, tenths @ after])


def accessibility_unit(result: Result) -> str:
    measure = result.settings.accessibility
    within = f"{reached(result.city)} within {measure.minutes:g} minutes"
    return within if measure.kind == "within" else "opportunities per hour of travel"


def reached(city: City) -> str:
    """What the opportunities are called in a sentence."""
    tiles = city.tiles[city.inside]
    return (
        "people" if np.array_equal(tiles["opportunities"], tiles["population"]) else "opportunities"
    )


class Reach(NamedTuple):
    """Of some residents, on average."""

    before: float
    after: float

    @property
    def change(self) -> str:
        return change(self.before, self.after)


def reach_of(result: Result, people: Floats) -> Reach:
    """`people` [M] are those in question."""
    weights = people / max(people.sum(), 1e-300)
    return Reach(*(float(weights @ result.tiles[f"reach_{when}"]) for when in ("before", "after")))


class Gist(NamedTuple):
    """What the service means for its riders, in plain units."""

    served: float  # residents of the zones that have riders
    in_zones: Reach
    worst_served: Reach  # the 40% of all residents who reach least today
    wait_min: float  # the mean over riders, as is the next
    trip_min: float
    trip: str  # what that time is of
    driven_wait_min: float  # NaN if no zone is door-to-door, as is the next
    driven_wait_90_min: float  # in the zone where it is longest
    rides_per_h: float


def gist(result: Result) -> Gist | None:
    """None if nobody rides."""
    areas, tiles = result.areas.dropna(subset="trip_min"), result.tiles
    if areas.empty:
        return None
    people = tiles["population"].to_numpy()
    served = people * result.is_served
    worst = ranked_shares(tiles["reach_before"].to_numpy(), people / people.sum(), np.array([0.4]))
    minutes = np.average(areas[["wait_min", "trip_min"]], 0, areas["drt_trips_per_h"])
    trip = "for a whole ride" if (areas["service"] == DOOR).any() else "from door to station"
    reaches = reach_of(result, served), reach_of(result, worst[0])
    driven = driven_wait_min(areas), float(areas["driven_wait_90_min"].max())
    rides_per_h = float(areas["drt_trips_per_h"].sum())
    return Gist(float(served.sum()), *reaches, minutes[0], minutes[1], trip, *driven, rides_per_h)


class ServiceHours(NamedTuple):
    a_day: float  # the mean of the days on which the buses run
    a_year: float


def service_hours(drt: Drt) -> ServiceHours:
    """A year of few hours is taken to be one of short working days."""
    a_year = drt.hours_per_year or _USUAL_YEAR_H
    if days := {day for period in drt.periods for day in period.days}:
        return ServiceHours(a_year / (365 / 7) / len(days), a_year)
    return ServiceHours(float(np.clip(_USUAL_DAY_H, a_year / 365, a_year / 260)), a_year)


def rounded(count: float) -> str:
    """To three figures, since the model knows no more; a count under 10 to two."""
    if abs(count) < 9.95:
        return np.format_float_positional(float(f"{round(count, 3):.2g}") + 0.0, trim="-")
    return f"{float(f'{count:.3g}'):,.0f}"


def minutes(value: float) -> str:
    """Driven vans that cannot keep up have an infinite wait."""
    return "–" if np.isnan(value) else "endless" if np.isinf(value) else f"{value:,.0f}"


def distances(city: City) -> str:
    if city.streets:
        return "along the streets"
    return "in straight lines" + f", lengthened by a factor of {city.detour:g}" * (city.detour != 1)


GROUP_HEADER = (
    "Group",
    "Gain",
    "In a zone",
    "Who gain",
    "Who lose",
    "Accessibility before",
    "After",
    "Members",
)


def group_rows(result: Result) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for name, group in result.groups.items():
        for who, fared in ((name, group), (f"Everyone else (not {name})", group["others"])):
            if fared:
                before, after = fared["before"]["mean"], fared["after"]["mean"]
                shares = (f"{fared[f'share_{key}']:.0%}" for key in ("served", "gaining", "losing"))
                figures = figure(before), figure(after), f"{fared['members']:,.0f}"
                rows.append((who, change(before, after), *shares, *figures))
    return rows


def cost_sentence(result: Result) -> str:
    costs = result.costs
    if costs["riders_per_bus_h"] is None:
        return ""
    with_routes = ", with the changed routes" * bool(result.routes)
    text = (
        f"An hour of service takes {costs['bus_hours_per_h']:,.0f} bus-hours and "
        f"{costs['bus_km_per_h']:,.0f} bus-km, and carries {costs['riders_per_bus_h']:.1f} "
        f"riders per "
        "bus-hour."
    )
    if costs["cost_per_rider"] is not None:
        per_h = costs["cost_per_rider"] * (costs["riders_per_h"] or 0)
        text += f" It costs {per_h:,.0f}, or {costs['cost_per_rider']:,.2f} per rider."
    if costs["cost_per_year"] is not None:
        text += f" A year costs {costs['cost_per_year']:,.0f}{with_routes}."
    return text


class LeftOut(NamedTuple):
    share: float  # of today's worst-served tenth
    places: list[tuple[str, float, float]]  # where, residents, and accessibility over the mean


def left_out(result: Result, most: int = 6) -> LeftOut:
    """Those of today's worst-served tenth who get no bus, by the station that they live nearest."""
    city, tiles = result.city, result.tiles
    before, after = (tiles[f"accessibility_{when}"].to_numpy() for when in ("before", "after"))
    worst = ranked_shares(before, tiles["population"].to_numpy() / city.residents, np.array([0.1]))[
        0
    ]
    people = worst * city.residents * ~result.is_served
    is_hub = city.stops["hub"].to_numpy()
    hubs_km, names = city.stop_xy_km[is_hub], city.stop_names.to_numpy()[is_hub]
    if not len(names):
        hubs_km = (tiles["population"].to_numpy() @ city.tile_xy_km / city.residents)[None]
        names = np.array(["the centre"])
    hub = nearest(city.tile_xy_km, hubs_km)[0]
    east_km, north_km = (city.tile_xy_km - hubs_km[hub]).T
    table = pd.DataFrame(
        {
            "station": names[hub],
            "way": list(map(direction, east_km, north_km)),
            "people": people,
            "km": people * np.hypot(east_km, north_km),
            "reach": people * after / max(result.after["mean"], 1e-300),
        }
    )
    places = table[people > 0].groupby(["station", "way"], as_index=False).sum()
    return LeftOut(
        float(people.sum() / (0.1 * city.residents)),
        [
            (
                f"{row['km'] / row['people']:.1f} km {row['way']} of {row['station']}",
                row["people"],
                row["reach"] / row["people"],
            )
            for row in places.nlargest(most, "people").to_dict("records")
        ],
    )


def by_station(result: Result) -> pd.DataFrame:
    """The areas' sums for each station, largest first. Platforms of one name are one station."""
    areas = result.areas.assign(
        areas=1, saved=result.areas["saved_min"] * result.areas["drt_trips_per_h"]
    )
    columns = ["areas", "buses", "residents", "drt_trips_per_h", "bus_km_per_h", "saved"]
    stations = areas.groupby("station")[columns].sum()
    return stations.sort_values("buses", ascending=False, kind="stable")
