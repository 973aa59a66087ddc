"""Many runs as one table and one report."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from accesseq.inputs.folder import read_city
from accesseq.inputs.tables import write_table
from accesseq.model.measures import NAMES
from accesseq.output import margins, scenarios, terminal
from accesseq.output.drawing import COLOURS, chart, rendered, styled
from accesseq.output.figures import draw_tiles
from accesseq.output.findings import LABELS, measure_name
from accesseq.output.findings import figure as shown
from accesseq.output.geometry import gain_percent
from accesseq.output.pages import write_page
from accesseq.output.runs import Runs

_MARKERS = "osD^vPX"
_PAPER_MEASURES = ("bottom_decile", "mean", "atkinson")

Look = dict[str, dict[str, Any]]  # by method: its colour and marker


def fill_comparison(runs: Runs, folder: Path, detail: bool) -> str:
    """Write runs.csv, report.html and the figures. Returns the summary table as text."""
    table = runs.table
    write_table(table, folder / "runs.csv")
    objectives = table["objective"].unique()
    measure = objectives[0] if len(objectives) == 1 else NAMES[0]
    looks = {
        method: {
            "color": COLOURS[number % len(COLOURS)],
            "marker": _MARKERS[number % len(_MARKERS)],
        }
        for number, method in enumerate(sorted(table["method"].unique()))
    }
    cities: list[dict[str, Any]] = []
    boards, called = [], measure_name(measure, runs.accessibility)
    text = [("City", "Method", "Fleet", "Runs", f"{LABELS[measure]} better by", "Seconds")]
    for number, (city, own) in enumerate(table.groupby("city"), start=1):
        drawn = {}
        for name in dict.fromkeys((measure, *_PAPER_MEASURES[: 3 * detail])):
            drawn[f"{name}-fleet"] = (
                f"{LABELS[name]} against fleet",
                _against_fleet(own, name, looks),
            )
        drawn["time"] = ("Quality against time", _against_time(own, measure, looks))
        # The run of each method with the largest fleet and the first seed.
        largest = (
            own[own["fleet"] == own["fleet"].max()].sort_values("seed").drop_duplicates("method")
        )
        if detail:
            drawn |= _detail(
                runs.root, largest.sort_values(f"{measure}_improvement_percent"), looks
            )
        stem = f"{number}-" + re.sub(r"\W+", "_", str(city))[:60]
        rows = _summary_rows(own, measure)
        charts = [
            (
                caption,
                rendered(figure, folder / "figures" / f"{stem}-{name}"),
                figure.get_figwidth() > 6,
            )
            for name, (caption, figure) in drawn.items()
        ]
        indices = _index_table(own[own["fleet"] == own["fleet"].max()])
        cities.append({"name": city, "rows": rows, "charts": charts, "indices": indices})
        cities[-1]["board"] = side_by_side = scenarios.board(runs.root, own, measure, called)
        if side_by_side:
            cities[-1]["maps"] = rendered(
                side_by_side.maps, folder / "figures" / f"{stem}-scenarios"
            )
            rows_said = terminal.columns([side_by_side.header, *side_by_side.rows])
            boards.append(f"{city}. {side_by_side.remark}\n{rows_said}")
        # A town that sets scenarios side by side has no use for methods and seconds.
        methods = own.query("scorer != 'given'").groupby(["scorer", "refine"], dropna=False)
        if not (side_by_side and called != LABELS[measure] and methods.ngroups <= 1):
            text += [(str(city), *row[:4], row[5]) for row in rows]
        cities[-1]["margins"], cities[-1]["verdicts"] = margins.margins(own, measure)
    if detail:
        tables = [city["indices"].assign(city=city["name"]) for city in cities]
        write_table(pd.concat(tables), folder / "indices.csv")
    write_page(
        "comparison.html",
        folder / "report.html",
        cities=cities,
        count=len(table),
        failures=runs.failures,
        measure=LABELS[measure],
        detail=detail,
        shown=shown,
        margin_header=margins.HEADER,
    )
    verdicts = [f"{city['name']}, {verdict}" for city in cities for verdict in city["verdicts"]]
    by_method = terminal.columns(text, left=2) if len(text) > 1 else ""
    return "\n\n".join(filter(None, [*boards, by_method, "\n".join(verdicts)]))


def _summary_rows(own: pd.DataFrame, measure: str) -> list[tuple[str, str, str, str, str, str]]:
    rows = []
    for _, group in own.groupby(["fleet", "method"]):
        better, first = group[f"{measure}_improvement_percent"], group.iloc[0]
        spread = f"{better.min():.1f} to {better.max():.1f}" if len(group) > 1 else ""
        counts, seconds = (f"{first['fleet']:,}", str(len(group))), f"{group['seconds'].mean():.2f}"
        rows.append(
            (
                first["method"],
                *counts,
                "undefined" if better.isna().all() else f"{better.mean():.1f}%",
                spread,
                seconds,
            )
        )
    return rows


def _index_table(runs: pd.DataFrame) -> pd.DataFrame:
    """The paper's Table 2, for each method, as means over the seeds."""
    parts = ("before", "after", "improvement_percent")
    return pd.DataFrame(
        {"method": method, "fleet": group["fleet"].iloc[0], "measure": LABELS[name]}
        | {part: group[f"{name}_{part}"].mean() for part in parts}
        for method, group in runs.groupby("method")
        for name in NAMES
    )


@styled()
def _against_fleet(own: pd.DataFrame, measure: str, looks: Look) -> Figure:
    figure, axes = chart("Buses", f"{LABELS[measure]}: better by (%)")
    for method, group in own.groupby("method"):
        better = group.groupby("fleet")[f"{measure}_improvement_percent"].agg(
            ["mean", "min", "max"]
        )
        spread = np.abs(better[["min", "max"]].to_numpy().T - better["mean"].to_numpy())
        axes.errorbar(
            better.index,
            better["mean"],
            spread,
            label=method,
            capsize=2,
            ms=4,
            **looks[str(method)],
        )
    axes.legend(fontsize=7.5)
    return figure


@styled()
def _against_time(own: pd.DataFrame, measure: str, looks: Look) -> Figure:
    figure, axes = chart("Seconds to plan", f"{LABELS[measure]}: better by (%)")
    for method, group in own.groupby("method"):
        better = group[f"{measure}_improvement_percent"]
        axes.scatter(group["seconds"].clip(1e-3), better, 22, label=method, **looks[str(method)])
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
    decades = np.ptp(np.log10(axes.get_xlim()))
    if decades < 2.5:  # powers of ten alone would leave the axis almost bare
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)) if decades > 1 else MaxNLocator(5))
    axes.xaxis.set_minor_formatter("")
    axes.legend(fontsize=7.5)
    return figure


@styled()
def _detail(root: Path, runs: pd.DataFrame, looks: Look) -> dict[str, tuple[str, Figure]]:
    """The paper's figures of single plans; the maps are of the last of `runs`."""
    by_tile, tile_axes = chart("Accessibility before, over its mean", "After, over the same")
    by_resident, resident_axes = chart(
        "Residents, worst served first (%)", "Accessibility, over the mean before"
    )
    for run in runs.to_dict("records"):
        tiles = pd.read_csv(root / run["run"] / "tiles.csv")
        ranked, look = tiles.sort_values("accessibility_before"), looks[run["method"]]
        before, after = (
            ranked[f"accessibility_{w}"] / run["mean_before"] for w in ("before", "after")
        )
        tile_axes.scatter(before, after, 6, label=run["method"], alpha=0.6, **look)
        tile_axes.plot(
            before, np.polyval(np.polyfit(before, after, 1), before), color=look["color"], lw=1
        )
        people = 100 * ranked["population"].cumsum() / ranked["population"].sum()
        resident_axes.step(people, after, color=look["color"], lw=0.9, label=run["method"])
    tile_axes.plot(before, before, "k:", label="No change")
    resident_axes.step(people, before, "k", lw=1.2, label="Before")
    for axes in (tile_axes, resident_axes):
        axes.legend(fontsize=7.5)

    city, maps = (
        read_city(root / run["run"] / "city"),
        Figure(figsize=(10, 8), layout="constrained"),
    )
    was, now = (tiles[f"accessibility_{when}"].to_numpy() for when in ("before", "after"))
    limits, unit = (was.min(), now.max()), "Opportunities per hour of travel"
    panels = {
        "Before": (was, unit, "viridis", limits),
        "After": (now, unit, "viridis", limits),
        "Absolute gain": (now - was, unit, "YlGnBu", None),
        "Relative gain": (gain_percent(tiles), "%", "YlGnBu", None),
    }
    for axes, (title, panel) in zip(maps.subplots(2, 2).flat, panels.items(), strict=True):
        draw_tiles(axes, city, *panel)
        axes.set_title(title)
    fleet = f"{run['fleet']:,} buses"
    return {
        "tiles": (f"Each tile before and after, with regression lines; {fleet}", by_tile),
        "residents": (f"Each resident before and after; {fleet}", by_resident),
        "maps": (f"Accessibility with {run['method']}; {fleet}", maps),
    }
