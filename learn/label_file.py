"""The label file: one city and fleet, with states and the exact model's verdicts. No pickles."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from accesseq.city import COLUMNS, TEXT_COLUMNS, City
from accesseq.errors import InputError
from accesseq.lab import Lab, require_exists, unreadable
from accesseq.settings import Settings, settings_from
from accesseq.streets.kept import Streets
from accesseq.support.arrays import Floats, Ints
from accesseq.support.storage import PathLike, check_format, is_partial, new_file

FORMAT = 2
SUFFIX = ".npz"
_ARRAYS = ("best", "buses", "price", "surplus", "wanted", "target")


@dataclass(frozen=True, eq=False)
class Labels:
    """N states of one plan. Areas are the city's candidates under `settings`, in their order."""

    city: City
    settings: Settings
    about: dict[str, Any]  # split, source, objective, fleet, recipe, best_gain
    best: Ints  # [A] the best allocation found
    buses: Ints  # [N, A] the allocation so far
    price: Floats  # [N] of a bus, in the objective
    surplus: Floats  # [N, A] lookahead's score: gain - price * buses; -inf where not open
    wanted: Ints  # [N, A] the further buses behind that score
    target: Ints  # [N, A] the further buses in the best completion known

    def lab(self) -> Lab:
        return Lab.prepare(self.city, self.settings, self.about["objective"])


def save(labels: Labels, path: Path) -> None:
    city = labels.city
    about = labels.about | {"format": FORMAT, "settings": asdict(labels.settings)}
    about |= {"name": city.name, "tile_km": city.tile_km, "credits": city.info.get("credits", [])}
    arrays: dict[str, Any] = {name: getattr(labels, name) for name in _ARRAYS}
    about["detour"] = city.detour
    if city.streets:
        arrays |= {f"streets.{key}": value for key, value in city.streets.arrays().items()}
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
        return Labels(city, settings_from(about["settings"]), about, *(stored[a] for a in _ARRAYS))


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
