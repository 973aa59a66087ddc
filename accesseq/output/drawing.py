"""One look for every figure, and the ways to save one."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222", "#888888")
_STYLE = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.titlesize": 10,
    "font.size": 9.5,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "svg.fonttype": "none",
    "svg.hashsalt": "accesseq",
    "text.parse_math": False,  # a name may hold a dollar sign
}


@contextmanager
def styled() -> Iterator[None]:
    """A decorator, too."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def chart(x_label: str, y_label: str) -> tuple[Figure, Axes]:
    """With fixed margins, since finding them would double the time of drawing."""
    figure = Figure(figsize=(4.6, 3.3))
    axes = figure.add_axes((0.15, 0.15, 0.82, 0.81))
    axes.set(xlabel=x_label, ylabel=y_label)
    return figure, axes


@styled()
def rendered(figure: Figure, save_as: Path | None = None) -> str:
    """The figure as an <svg> element. With `save_as`, it is also saved as .svg and .png."""
    stream = io.StringIO()
    figure.savefig(
        stream, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    svg = stream.getvalue()
    if save_as:
        save_as.parent.mkdir(exist_ok=True)
        save_as.with_name(f"{save_as.name}.svg").write_text(svg, "utf-8")
        figure.savefig(
            save_as.with_name(f"{save_as.name}.png"), dpi=200, pil_kwargs={"compress_level": 2}
        )
    svg = re.sub(r' xmlns(:\w+)?="[^"]*"', "", svg[svg.index("<svg") :], count=2)
    # Its caption speaks for it; its loose labels would only confuse a screen reader.
    return re.sub(r'<g id="[^"]*"', "<g", svg).replace("<svg", '<svg aria-hidden="true"', 1)
