"""A graph's columns, from the names of its features."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from accesseq.errors import InputError, SettingError, some
from accesseq.support.arrays import Floats32
from accesseq.support.targets import locate
from learn.graph.built_in import BUILT_IN
from learn.graph.features import DOOR, LEVELS, Feature, named_columns
from learn.graph.view import View


def feature_named(name: str) -> Feature:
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
    rows[DOOR] = len(view.doors)
    columns: dict[str, list[tuple[str, Any]]] = {level: [] for level in LEVELS}
    widths = {}
    for name in names:
        feature = feature_named(name)
        named = named_columns(name, feature.compute(view), rows[feature.level])
        columns.setdefault(feature.level, []).extend(named.items())
        widths[name] = len(named)
    x = {}
    for level, own in columns.items():
        block = np.empty((len(own), rows[level]), np.float32)
        for row, (_, values) in enumerate(own):
            block[row] = values
        for row in np.flatnonzero(np.isnan(block).any(axis=1)).tolist():
            raise SettingError(f"The feature {own[row][0]} gave NaN.")
        x[level] = np.ascontiguousarray(block.clip(-1e4, 1e4, out=block).T)
    return x, {level: [name for name, _ in own] for level, own in columns.items()}, widths


def check_widths(widths: Mapping[str, int], trained_on: Mapping[str, int | None]) -> None:
    if changed := [name for name in widths if trained_on.get(name, 0) not in (None, widths[name])]:
        raise InputError(
            f"The feature {some(changed)} no longer has the columns that the model was trained on. "
            "Train it again."
        )
