"""What a result means, in numbers and words that the terminal and the report share."""

from typing import NamedTuple

import numpy as np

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
    "bottom_decile": "Bottom decile",
}
MORE_IS_BETTER = ("mean", "bottom_decile")
_SHORT_HEADWAY_MIN = 2.0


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
    return f"Bottom {percent:g}%" if name == "bottom_decile" and percent != 10 else LABELS[name]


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
    name = result.objective
    change = change_percent(result.before[name], result.after[name])
    buses, areas = counted(result.fleet, "bus", "buses"), counted(len(result.areas), "area")
    return f"{result.city.name}: {buses} in {areas}; {label(result, name)} {change:+.1f}%."


def decile_gains_percent(result: Result) -> Floats:
    """[10] the gain in mean accessibility of each tenth of the residents, ranked before DRT."""
    tiles = result.tiles
    before, after = (tiles[f"accessibility_{when}"].to_numpy() for when in ("before", "after"))
    share = tiles["population"].to_numpy() / result.city.residents
    tenths = np.diff(ranked_shares(before, share, np.linspace(0, 1, 11)), axis=0)
    return np.array(list(map(change_percent, tenths @ before, tenths @ after)))


def strains(result: Result) -> list[str]:
    """Where the plan leans on the model harder than the model deserves."""
    areas, capacity = result.areas, result.settings.drt.capacity
    idle = areas["drt_trips_per_h"] == 0
    frequent = ~idle & (areas["headway_min"] < _SHORT_HEADWAY_MIN)
    crowded = areas["riders_per_cycle"] > capacity
    found = []
    if idle.any():
        found.append(
            f"Idle: {counted(result.idle_buses, 'bus', 'buses')} in {counted(idle.sum(), 'area')} "
            "would carry nobody, because other ways are faster."
        )
    if frequent.any():
        found.append(
            f"Headways under {_SHORT_HEADWAY_MIN:g} minutes in {counted(frequent.sum(), 'area')} "
            f"({counted(areas['buses'][frequent].sum(), 'bus', 'buses')}). "
            "A fixed bus line may serve such demand better."
        )
    if crowded.any():
        found.append(
            f"More riders in a cycle (up to {areas['riders_per_cycle'].max():.0f}) than the "
            f"{capacity} that a bus holds, in {counted(crowded.sum(), 'area')}. "
            "The model lets them all board."
        )
    return found
