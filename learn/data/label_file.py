"""The label file: one city and fleet, with the best plan known and exact curves in it.
No pickles."""

import json
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from accesseq.city import COLUMNS, TEXT_COLUMNS, City
from accesseq.errors import AccesseqWarning, InputError
from accesseq.for_learning import (
    CaseEvaluator,
    Curves,
    Evaluator,
    Instance,
    counts_to_try,
    require_exists,
    unreadable,
)
from accesseq.settings import DOOR, Settings, settings_from
from accesseq.streets.distances import Graph, Streets
from accesseq.support.arrays import Ints
from accesseq.support.partials import is_partial
from accesseq.support.storage import PathLike, check_format, new_file

FORMAT = 4  # with door-to-door zones and focus
SUFFIX = ".npz"
BUS_COUNTS = counts_to_try(1128)  # of every labelled curve, whatever the fleet


@dataclass(frozen=True, eq=False)
class Labels:
    """Areas are the city's candidates under `settings`, in their order."""

    city: City
    settings: Settings
    about: dict[str, Any]  # split, source, objective, focus, fleet, recipe, best_gain
    best: Ints  # [A] the best allocation found
    curves: Curves | None = None  # exact, in that plan, for every candidate; from format 3 on

    def evaluator(self) -> Evaluator:
        goal = {"objective": self.about["objective"], "focus": self.about.get("focus")}
        evaluator = CaseEvaluator(self.city, settings=self.settings, **goal)
        if self.best.shape != (len(Instance.of(evaluator).zones),):
            raise InputError(f"The labels of {self.city.name} do not fit its candidate areas.")
        return evaluator

    def exact_curves(self, evaluator: Evaluator) -> Curves:
        curves = self.curves or all_curves(evaluator, self.best)
        return curves._replace(gains=curves.gains.astype(np.float64))


@contextmanager
def unwarned() -> Iterator[None]:
    """Cases are odd on purpose, so their cautions are no news."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccesseqWarning)
        yield


def all_curves(evaluator: Evaluator, plan: Ints) -> Curves:
    return evaluator.curves(plan, counts=BUS_COUNTS, to_the_end=False)


def gain_of(evaluator: Evaluator, plan: Ints) -> float:
    """Under the standards; 0 if it never settles."""
    return float(np.nan_to_num(evaluator.gains(plan, repair=True)))


def save(labels: Labels, path: Path) -> None:
    city = labels.city
    about = labels.about | {"format": FORMAT, "settings": asdict(labels.settings)}
    about |= {"name": city.name, "tile_km": city.tile_km, "credits": city.info.get("credits", [])}
    arrays: dict[str, Any] = {"best": labels.best}
    if labels.curves:
        curves = labels.curves._replace(gains=labels.curves.gains.astype(np.float32))
        arrays |= {f"curves.{key}": value for key, value in curves._asdict().items()}
    about["detour"] = city.detour
    if city.streets:
        arrays |= {
            f"streets.{key}": value for key, value in _to_plan_with(city.streets).arrays().items()
        }
    for table in COLUMNS:
        for column in getattr(city, table):
            values = getattr(city, table)[column]
            arrays[f"{table}.{column}"] = np.array(
                values.tolist() if column in TEXT_COLUMNS else values
            )
    with new_file(path) as scratch, scratch.open("wb") as stream:
        np.savez_compressed(stream, about=json.dumps(about), **arrays)


def read_about(path: Path) -> dict[str, Any]:
    with unreadable(path, "a label file"), np.load(path, allow_pickle=False) as stored:
        about: dict[str, Any] = json.loads(str(stored["about"]))
    check_format(path, about.get("format"), FORMAT)
    return about


def has_doors(about: Mapping[str, Any]) -> bool:
    return DOOR in settings_from(about["settings"]).areas.services


def load(path: Path) -> Labels:
    about = read_about(path)
    with unreadable(path, "a label file"), np.load(path, allow_pickle=False) as stored:
        tiles, stops, lines = (pd.DataFrame(_below(stored, table)) for table in COLUMNS)
        kept = _below(stored, "streets")
        city = City(
            *(tiles, stops, lines, about["name"], about["tile_km"]),
            detour=about.get("detour", 1.0),
            streets=Streets.from_arrays(kept) if kept else None,
        )
        # Earlier formats hold curves for few candidates or none; `exact_curves` finds them anew.
        fields = _below(stored, "curves") if about["format"] >= 3 else {}
        curves = Curves(**fields) if fields else None
        return Labels(city, settings_from(about["settings"]), about, stored["best"], curves)


def _to_plan_with(streets: Streets) -> Streets:
    """Without what only maps need."""
    none = streets.roads.origin[:0]
    return replace(streets, roads=Graph(streets.roads.xy_km[:0], none, none, np.empty(0)), base={})


def _below(stored: Mapping[str, Any], name: str) -> dict[str, Any]:
    return {key[len(name) + 1 :]: stored[key] for key in stored if key.startswith(f"{name}.")}


def find(folder: PathLike) -> list[Path]:
    """Every label file in the folder and below, by name, however the work was sharded."""
    root = Path(folder).expanduser()
    require_exists(root)
    paths = [path for path in root.rglob(f"*{SUFFIX}") if not is_partial(path)]
    if not paths:
        raise InputError(f"{root} holds no label file. Make some with: accesseq label out={root}")
    return sorted(paths, key=lambda path: (path.name, path))
