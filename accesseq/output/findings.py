"""What a result means, in numbers and words that the terminal and the report share."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from accesseq.city import City
from accesseq.model.areas import nearest
from accesseq.model.measures import ranked_shares
from accesseq.result import Result
from accesseq.support.arrays import Floats

LABELS = {
    "atkinson": "Atkinson index",
    "theil": "Theil index",
    "pietra": "Pietra index",
    "palma": "Palma ratio",
    "gini": "Gini index",
    "mean": "Mean accessibility",
    "bottom_decile": "Bottom decile, ranked anew",
}
MORE_IS_BETTER = ("mean", "bottom_decile")
_COMPASS = (
    "east",
    "north-east",
    "north",
    "north-west",
    "west",
    "south-west",
    "south",
    "south-east",
)


class MeasureRow(NamedTuple):
    label: str
    before: str
    after: str
    change: str
    better: bool


def change_percent(before: float, after: float) -> float:
    return 100 * (after / before - 1) if 0 < before < np.inf else 0.0


def figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:#.4g}"


def counted(number: float, one: str, many: str = "") -> str:
    return f"{number:,.0f} {one if round(number) == 1 else many or one + 's'}"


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
        change = change_percent(before, after)
        better = (change > 0) == (name in MORE_IS_BETTER)
        rows.append(
            MeasureRow(
                label(result, name), figure(before), figure(after), f"{change:+.1f}%", better
            )
        )
    return rows


def headline(result: Result) -> str:
    name, whose = result.objective, result.groups[result.focus] if result.focus else None
    before, after = (whose["before"], whose["after"]) if whose else (result.before, result.after)
    change = change_percent(before[name], after[name])
    buses, areas = (
        counted(result.fleet - result.spare_buses, "bus", "buses"),
        counted(len(result.areas), "area"),
    )
    areas += f", and {result.spare_buses:,} spare" * bool(result.spare_buses)
    return (
        f"{result.city.name}: {buses} in {areas}. Today's worst-served tenth "
        f"{decile_gains_percent(result)[0]:+.1f}%; {label(result, name)}"
        f"{f' within {result.focus}' * bool(whose)} {change:+.1f}%."
    )


def decile_gains_percent(result: Result) -> Floats:
    """[10] the gain in mean accessibility of each tenth of the residents, ranked before DRT."""
    tiles = result.tiles
    before, after = (tiles[f"accessibility_{when}"].to_numpy() for when in ("before", "after"))
    share = tiles["population"].to_numpy() / result.city.residents
    tenths = np.diff(ranked_shares(before, share, np.linspace(0, 1, 11)), axis=0)
    return np.array(list(map(change_percent, tenths @ before, tenths @ after)))


def distances(city: City) -> str:
    if city.streets:
        return "along the streets"
    return "in straight lines" + f", lengthened by a factor of {city.detour:g}" * (city.detour != 1)


GROUP_HEADER = ("Group", "Gain", "In served areas", "Accessibility before", "After", "Members")


def group_rows(result: Result) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for name, group in result.groups.items():
        for who, fared in ((name, group), (f"Everyone else (not {name})", group["others"])):
            if fared:
                before, after = fared["before"]["mean"], fared["after"]["mean"]
                change, served = change_percent(before, after), fared["share_served"]
                members = f"{fared['members']:,.0f}"
                rows.append(
                    (
                        who,
                        f"{change:+.1f}%",
                        f"{served:.0%}",
                        figure(before),
                        figure(after),
                        members,
                    )
                )
    return rows


def cost_sentence(result: Result) -> str:
    costs = result.costs
    if costs["riders_per_bus_h"] is None:
        return ""
    text = (
        f"An hour of service takes {costs['bus_hours_per_h']:,.0f} bus-hours and "
        f"{costs['bus_km_per_h']:,.0f} bus-km, and carries {costs['riders_per_bus_h']:.1f} "
        f"riders per "
        "bus-hour."
    )
    if costs["cost_per_rider"] is not None:
        text += (
            f" It costs {costs['cost_per_h']:,.0f}, or {costs['cost_per_rider']:,.2f} per rider."
        )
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
    people = worst * city.residents * tiles["drt_min"].isna().to_numpy()
    hubs = city.stops[city.stops["hub"]]
    hubs_km = city.stop_xy_km[hubs.index]
    hub = nearest(city.tile_xy_km, hubs_km)[0]
    east_km, north_km = (city.tile_xy_km - hubs_km[hub]).T
    table = pd.DataFrame(
        {
            "station": hubs["name"].where(hubs["name"] != "", hubs["stop_id"]).to_numpy()[hub],
            "way": np.rint(np.arctan2(north_km, east_km) / (np.pi / 4)).astype(int) % 8,
            "people": people,
            "km": people * np.hypot(east_km, north_km),
            "reach": people * after / result.after["mean"],
        }
    )
    places = table[people > 0].groupby(["station", "way"], as_index=False).sum()
    return LeftOut(
        float(people.sum() / (0.1 * city.residents)),
        [
            (
                f"{row['km'] / row['people']:.1f} km {_COMPASS[row['way']]} of {row['station']}",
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
