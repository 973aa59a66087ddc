"""What a feature is, and the decorators that make one of a user's function."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from accesseq.errors import SettingError
from accesseq.for_learning import PlanState
from accesseq.support.arrays import Floats, Ints
from learn.graph.view import View

LEVELS = ("city", "tile", "hub", "pair", "area", "edge")
DOOR = "door"  # a further level, in graphs for which door-to-door zones matter
Columns = ArrayLike | Mapping[str, ArrayLike]  # one column, several side by side, or named ones


@dataclass(frozen=True)
class Feature:
    level: str
    compute: Callable[[Any], Columns]  # of a View


def tile_feature(function: Callable[[PlanState], Columns]) -> Feature:
    """Mark `function(state)`, which gives a number, or a row of numbers, for each tile."""
    return Feature("tile", lambda view: function(view.state))


def area_feature(function: Callable[[PlanState], Columns]) -> Feature:
    """Mark `function(state)`, which gives a number, or a row of numbers, for each candidate."""

    def of_the_graph(view: View) -> Columns:
        named = named_columns(function.__name__, function(view.state), len(view.state.buses))
        return {name: values[view.areas] for name, values in named.items()}

    return Feature("area", of_the_graph)


def edge_feature(function: Callable[[PlanState, Ints], Columns]) -> Feature:
    """Mark `function(state, edge_index)`, which gives a number or a row for each edge.

    `edge_index` [2, E] holds the tiles at both ends of the edges between tiles.
    """
    return Feature("edge", lambda view: function(view.state, view.tile_edges))


def clipped_log(values: ArrayLike) -> Floats:
    return np.asarray(np.log(np.clip(values, 1e-3, 1e3)))


def named_columns(name: str, given: Columns, rows: int) -> dict[str, Any]:
    named = {}
    for key, column in given.items() if isinstance(given, Mapping) else [(name, given)]:
        values = np.atleast_1d(column)
        if len(values) != rows or values.dtype.kind not in "biuf":
            raise SettingError(
                f"The feature {name} must give {rows:,} numbers, or rows of numbers; it gave "
                f"{values.dtype} of shape {values.shape}."
            )
        if values.ndim == 1:
            named[key] = values
        else:
            table = values.reshape(rows, int(np.prod(values.shape[1:])))
            named |= {f"{key}_{number}": part for number, part in enumerate(table.T)}
    return named
