"""Features by name: ours, and those that a user marks with a decorator."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from accesseq.errors import InputError, SettingError, some
from accesseq.for_learning import PlanState
from accesseq.support.arrays import Floats32, Ints
from accesseq.support.targets import locate
from learn.graph.view import View

LEVELS = ("city", "tile", "hub", "pair", "area", "edge")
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
        named = _named(function.__name__, function(view.state), len(view.state.buses))
        return {name: values[view.areas] for name, values in named.items()}

    return Feature("area", of_the_graph)


def edge_feature(function: Callable[[PlanState, Ints], Columns]) -> Feature:
    """Mark `function(state, edge_index)`, which gives a number or a row for each edge.

    `edge_index` [2, E] holds the tiles at both ends of the edges between tiles.
    """
    return Feature("edge", lambda view: function(view.state, view.tile_edges))


def feature_named(name: str) -> Feature:
    from learn.graph.built_in import BUILT_IN

    found = locate(name, "features") if "." in name else BUILT_IN.get(name)
    if not isinstance(found, Feature):
        raise SettingError(
            f"There is no feature {name!r}. Use one of {', '.join(BUILT_IN)}; or your own "
            "module.function, marked with @learn.tile_feature, area_feature or edge_feature."
        )
    return found


def compute(
    view: View, names: Sequence[str]
) -> tuple[dict[str, Floats32], dict[str, list[str]], dict[str, int]]:
    """By level, the columns side by side and their names; and how many each feature gave."""
    rows = {"city": 1, "tile": len(view.gradient), "hub": len(view.instance.hubs)}
    rows |= {"pair": len(view.pairs), "area": len(view.areas), "edge": view.tile_edges.shape[1]}
    columns: dict[str, list[tuple[str, Any]]] = {level: [] for level in LEVELS}
    widths = {}
    for name in names:
        feature = feature_named(name)
        named = _named(name, feature.compute(view), rows[feature.level])
        columns[feature.level] += named.items()
        widths[name] = len(named)
    x = {}
    for level, own in columns.items():
        block = np.empty((len(own), rows[level]), np.float32)
        for row, (_, values) in enumerate(own):
            block[row] = values
        for row in np.flatnonzero(np.isnan(block).any(axis=1)):
            raise SettingError(f"The feature {own[row][0]} gave NaN.")
        x[level] = np.ascontiguousarray(block.clip(-1e4, 1e4, out=block).T)
    return x, {level: [name for name, _ in own] for level, own in columns.items()}, widths


def _named(name: str, given: Columns, rows: int) -> dict[str, Any]:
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


def check_widths(widths: Mapping[str, int], trained_on: Mapping[str, int]) -> None:
    if changed := [name for name in widths if widths[name] != trained_on.get(name)]:
        raise InputError(
            f"The feature {some(changed)} no longer has the columns that the model was trained on. "
            "Train it again."
        )
