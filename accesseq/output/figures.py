"""The figures of one run, and of one training."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from accesseq.city import City
from accesseq.output import findings, geometry
from accesseq.output.base_map import base_credit, base_lines
from accesseq.output.drawing import COLOURS, chart, styled
from accesseq.planning.scorers.paper import paper_scores
from accesseq.result import Result
from accesseq.support.arrays import Floats


@styled()
def fleet_curves(result: Result) -> Figure:
    figure, axes = chart("Buses placed", "Change (%)")
    buses = np.append(0, result.steps["buses"])
    for (name, before), colour in zip(result.before.items(), COLOURS, strict=False):
        change = [findings.change_percent(before, value) for value in (before, *result.steps[name])]
        style = "--" if name in findings.MORE_IS_BETTER else "-"
        axes.plot(buses, change, style, color=colour, label=findings.label(result, name))
    final = [findings.change_percent(result.before[n], result.after[n]) for n in result.before]
    axes.scatter(
        [result.fleet - result.spare_buses] * len(final), final, 16, COLOURS[: len(final)], zorder=3
    )
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.5 * (high - low))  # room for the legend
    axes.legend(loc="upper left", ncols=2, borderpad=0, labelspacing=0.25)
    axes.locator_params(nbins=5)
    return figure


@styled()
def lorenz_curve(result: Result) -> Figure:
    figure, axes = chart("Residents, worst served first (%)", "Share of all accessibility (%)")
    # Lorenz curves of accessibility hug the diagonal, so the gap is also shown by itself.
    gap = figure.add_axes((0.68, 0.22, 0.28, 0.24), xticks=[], title="Gap to equality")
    axes.plot([0, 100], [0, 100], ":", color=COLOURS[-1], label="Equality")
    for when, colour in (("before", COLOURS[1]), ("after", COLOURS[0])):
        tiles = result.tiles.sort_values(f"accessibility_{when}")
        people = np.append(0, tiles["population"].cumsum())
        held = np.append(0, (tiles["population"] * tiles[f"accessibility_{when}"]).cumsum())
        people, held = 100 * people / people[-1], 100 * held / held[-1]
        axes.plot(people, held, color=colour, label=when.capitalize())
        gap.plot(people, people - held, color=colour)
    gap.locator_params(axis="y", nbins=2)
    axes.set(xticks=[0, 50, 100], yticks=[0, 50, 100])
    axes.legend(loc="upper left")
    return figure


@styled()
def decile_gains(result: Result) -> Figure:
    figure, axes = chart(
        "Tenth of the residents (1 is the worst served)", "Gain in accessibility (%)"
    )
    bars = axes.bar(range(1, 11), findings.decile_gains_percent(result), color=COLOURS[0])
    axes.bar_label(bars, fmt="%.1f", fontsize=8)
    axes.set_xticks(range(1, 11))
    axes.locator_params(axis="y", nbins=4)
    return figure


@styled()
def plan_map(result: Result) -> Figure:
    figure = Figure(figsize=(6, 5))
    draw_plan(figure.add_axes((0.11, 0.1, 0.84, 0.86)), result)
    return figure


def draw_plan(axes: Axes, result: Result) -> None:
    gain = geometry.gain_percent(result.tiles)
    draw_tiles(axes, result.city, gain, "Gain in accessibility (%)", "YlGnBu")
    if water := base_lines(result.city, "water"):
        shores = Path.make_compound_path(*map(Path, water))
        axes.add_patch(PathPatch(shores, facecolor="#bcd9ee", linewidth=0))
    roads = base_lines(result.city, "highways")
    axes.add_collection(LineCollection(roads, colors="#6b7280", linewidths=0.4))
    axes.text(0.99, 0.01, base_credit(result.city), size=6, ha="right", transform=axes.transAxes)
    draw_zones(axes, result)


def draw_zones(axes: Axes, result: Result) -> None:
    shapes = geometry.area_shapes(result)
    outlines = [ring for row in range(len(result.areas)) for ring in shapes.rings(row)]
    axes.add_collection(PolyCollection(outlines, facecolors="none", edgecolors=COLOURS[1]))
    lines = [own for own in shapes.links if len(own)]
    lines += [own.line_km for found in shapes.connections for own in found]
    axes.add_collection(LineCollection(lines, colors=COLOURS[1], linewidths=0.8))


@styled()
def score_maps(result: Result, name: str) -> Figure:
    """The scorer's tile scores beside the paper's, with the plan's zones on the first."""
    figure = Figure(figsize=(10, 4.6), layout="constrained")
    ours, theirs = figure.subplots(1, 2, sharex=True, sharey=True)
    draw_tiles(ours, result.city, result.tiles["score"].to_numpy(), "Score", "YlOrRd")
    draw_tiles(theirs, result.city, paper_score(result), "Score", "YlOrRd")
    shapes = geometry.area_shapes(result)
    outlines = [ring for row in range(len(result.areas)) for ring in shapes.rings(row)]
    ours.add_collection(PolyCollection(outlines, facecolors="none", edgecolors=COLOURS[0], lw=0.8))
    ours.set_title(f"{name}, and the zones that it chose")
    theirs.set(title="The paper's score", ylabel="")
    return figure


def paper_score(result: Result) -> Floats:
    """[M] before the first bus."""
    return paper_scores(
        *(np.array(result.tiles[c]) for c in ("population", "accessibility_before"))
    )


def draw_tiles(
    axes: Axes,
    city: City,
    values: Floats,
    unit: str,
    palette: str,
    limits: tuple[float, float] | None = None,
) -> None:
    origin_km = city.tile_xy_km.min(axis=0)
    boxes = geometry.tile_boxes(city.tile_xy_km, city.tile_km)
    tiles = PolyCollection(list(geometry.corners(boxes)), array=values, cmap=palette, clim=limits)
    tiles.set(edgecolor="face", linewidth=0.2)
    axes.add_collection(tiles)
    axes.add_collection(
        LineCollection(list(geometry.track_segments(city)[0]), colors="k", linewidths=0.8)
    )
    low, high = origin_km - 2 * city.tile_km, city.tile_xy_km.max(axis=0) + 2 * city.tile_km
    axes.set(
        xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect=1, xlabel="x (km)", ylabel="y (km)"
    )
    axes.locator_params(nbins=4)
    axes.figure.colorbar(tiles, ax=axes, label=unit, shrink=0.7, ticks=MaxNLocator(4))


@styled()
def learning_curves(curves: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    labels = {
        "loss": "Training loss",
        "validation_loss": "Validation loss",
        "validation_quality": "Validation plans: share of the best gain",
    }
    for axes, column in zip(figure.subplots(1, 3), labels, strict=True):
        known = curves.dropna(subset=column)
        axes.plot(known["epoch"] + 1, known[column], "o-", color=COLOURS[0])
        axes.set(xlabel="Epoch", title=labels[column])
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.axhline(curves["formula_quality"].iloc[0], color=COLOURS[1], label="The paper's formula")
    axes.legend()
    return figure
