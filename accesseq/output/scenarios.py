"""A few runs of one city side by side, for a board."""

import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from accesseq.errors import AccesseqWarning
from accesseq.inputs.folder import read_city
from accesseq.model.measures import changed_reach
from accesseq.output import findings, geometry
from accesseq.output.drawing import styled
from accesseq.output.figures import draw_tiles
from accesseq.result import FEW_RIDERS_PER_H

MOST = 8  # runs; more are a sweep, which charts show better
_MOST_CHANGE_PERCENT = 100


class Board(NamedTuple):
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]
    remark: str  # on whether the rows are ranked
    maps: Figure


def board(root: Path, runs: pd.DataFrame, measure: str, measure_name: str) -> Board | None:
    """None unless they are a few runs of one city, each with its tables."""
    folders = [root / run for run in runs["run"]]
    whole = all((f / name).exists() for f in folders for name in ("areas.csv", "tiles.csv", "city"))
    if not (whole and 1 < len(runs) <= MOST):
        return None
    before = runs[f"{measure}_before"]
    is_ranked = bool(
        np.allclose(before, before.iloc[0], rtol=1e-5)
        and np.allclose(runs["mean_before"], runs["mean_before"].iloc[0], rtol=1e-5)
    )
    remark = f"The best by the {measure_name} comes first."
    if is_ranked:
        runs = runs.sort_values(f"{measure}_improvement_percent", ascending=False, kind="stable")
    else:
        remark = "These runs are not ranked: their settings make “today” differ."
    if runs["uncounted_routes"].any():
        remark += (
            " A cut route's riders were not counted, so who loses by that is not known, and its "
            "place here does not show that the cut is safe."
        )
    if (runs["riders_left_per_h"] >= FEW_RIDERS_PER_H).any():
        remark += " Riders of a cut route who are left behind count as losers, but not in the rank."
    yearly = "cost_per_year" in runs and bool(runs["cost_per_year"].notna().all())
    header: tuple[str, ...] = (
        "Scenario",
        "Buses",
        "Cost a year" if yearly else "Further bus-hours an hour",
    )
    header += (
        "Rides an hour",
        "Wait, minutes",
        "Who gain",
        "Who lose",
        findings.capitalised(measure_name),
    )
    records = runs.to_dict("records")
    tiles = [pd.read_csv(root / run["run"] / "tiles.csv") for run in records]
    rows = [_row(root, run, own, measure, yearly) for run, own in zip(records, tiles, strict=True)]
    return Board(header, rows, remark, _maps(root, [run["run"] for run in records], tiles))


def _reach(tiles: pd.DataFrame) -> tuple[Any, Any]:
    """Runs of the first releases have only accessibility."""
    kind = "reach" if "reach_before" in tiles else "accessibility"
    return tiles[f"{kind}_before"].to_numpy(), tiles[f"{kind}_after"].to_numpy()


def _row(
    root: Path, run: dict[Any, Any], tiles: pd.DataFrame, measure: str, yearly: bool
) -> tuple[str, ...]:
    areas = pd.read_csv(root / run["run"] / "areas.csv").query("drt_trips_per_h > 0")
    waits = areas["wait_min"] if "wait_min" in areas else areas["headway_min"] / 2
    waits = areas["driven_wait_min"].fillna(waits) if "driven_wait_min" in areas else waits
    rides, change = areas["drt_trips_per_h"], changed_reach(*_reach(tiles))
    hours = run["bus_hours_per_h"] + np.nan_to_num(run.get("route_bus_hours_per_h", 0))
    gainers, losers = (
        tiles["population"][change == way].sum() if pd.isna(run[key]) else run[key]
        for key, way in (("gainers", 1), ("losers", -1))
    )
    lose = f"{losers:,.0f}"
    if run["uncounted_routes"]:
        lose = f"at least {lose}" if losers else "not known"
    return (
        run["run"],
        f"{run['bus_hours_per_h']:,.0f}",
        f"{run['cost_per_year']:,.0f}" if yearly else f"{hours:,.1f}",
        findings.rounded(rides.sum()),
        findings.minutes(np.average(waits, weights=rides)) if len(areas) else "–",
        f"{gainers:,.0f}",
        lose,
        findings.change(run[f"{measure}_before"], run[f"{measure}_after"]),
    )


@styled()
def _maps(root: Path, names: list[str], tiles: list[pd.DataFrame]) -> Figure:
    across = 2 if len(names) in (2, 4) else 3
    down = -(-len(names) // across)
    figure = Figure(figsize=(10, 8.6 / across * down), layout="constrained")
    for number, (name, own) in enumerate(zip(names, tiles, strict=True), start=1):
        axes, (before, after) = figure.add_subplot(down, across, number), _reach(own)
        with warnings.catch_warnings(action="ignore", category=AccesseqWarning):  # its run said so
            city = read_city(root / name / "city")
        percent = 100 * (after - before) / np.maximum(before, 1e-9)
        limits = (-_MOST_CHANGE_PERCENT, _MOST_CHANGE_PERCENT)
        draw_tiles(axes, city, percent.clip(*limits), "Change in reach (%)", "RdBu", limits)
        areas = pd.read_csv(root / name / "areas.csv")
        rings = [
            r for zone in geometry.zone_polygons(areas, city.tile_km) for part in zone for r in part
        ]
        axes.add_collection(PolyCollection(rings, facecolors="none", edgecolors="#d55e00"))
        axes.set(xlabel="", ylabel="", xticks=[], yticks=[])
        axes.set_title(name[-40:], parse_math=False)
    return figure
