"""How a city and a result show themselves in a notebook."""

from html import escape

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from accesseq.city import City
from accesseq.errors import SettingError, some
from accesseq.output import figures, findings
from accesseq.output.drawing import rendered, styled
from accesseq.result import Result


@styled()
def plot(shown: City | Result, values: str | ArrayLike | None, ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot  # so that a notebook, or pyplot.show, finds the figure

        ax = pyplot.subplots(figsize=(6, 5))[1]
    if values is None and isinstance(shown, Result):
        figures.draw_plan(ax, shown)
        return ax
    values = "population" if values is None else values
    if isinstance(values, str):
        if values not in shown.tiles:
            raise SettingError(f"The tiles have no column {values}; try {some(shown.tiles, 20)}.")
        values = shown.tiles[values]
    numbers, label = np.asarray(values, np.float64), str(getattr(values, "name", None) or "")
    if numbers.shape != (len(shown.tiles),):
        raise SettingError(f"plot needs a number for each of the {len(shown.tiles):,} tiles.")
    city = shown.city if isinstance(shown, Result) else shown
    figures.draw_tiles(ax, city, numbers, label, "YlGnBu")
    if isinstance(shown, Result):
        figures.draw_zones(ax, shown)
    return ax


def html(shown: City | Result) -> str:
    figure = Figure(figsize=(6, 5))
    plot(shown, None, figure.add_axes((0.11, 0.1, 0.84, 0.86)))
    if isinstance(shown, Result):
        words = findings.headline(shown)
    else:
        words = f"{shown.name}: {len(shown.tiles):,} tiles, {shown.residents:,.0f} residents."
    return f"<p>{escape(words)}</p>{rendered(figure)}"
