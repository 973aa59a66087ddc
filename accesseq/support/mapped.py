"""The methods by which something with tiles shows a map. Drawing is imported on first use."""

from typing import Any

from numpy.typing import ArrayLike

from accesseq.support.targets import locate


class Mapped:
    def plot(self, values: str | ArrayLike | None = None, ax: Any = None) -> Any:
        """Draw a map, and return its matplotlib Axes.

        values: a column of `tiles`, or a number for each tile. By default a city shows its
            residents, and a result its gain.
        ax: the Axes to draw on; by default those of a new figure.
        """
        return locate("accesseq.output.notebook.plot", "plot")(self, values, ax)

    def _repr_html_(self) -> str:
        return str(locate("accesseq.output.notebook.html", "html")(self))
