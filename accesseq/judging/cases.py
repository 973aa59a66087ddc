"""The cases, and the best plan known for each.

Changing a case, or what its city is built from, needs a new version. Better plans do not.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import resources
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from accesseq.city import City
from accesseq.errors import InputError, SettingError, warn
from accesseq.inputs.catalogue import catalogue, load_city
from accesseq.settings import Accessibility, Areas, Drt, Settings
from accesseq.support.checks import check_choice
from accesseq.synthetic.generator import synthetic_city

_FREE = Areas(tiles=[2, 4, 6], hubs=4)


class Design(NamedTuple):
    settings: Settings
    objective: str  # unless another is asked for
    version: int  # of the cases, when it joined them; its best plans are in that version's file


_SERVICE = Settings(
    areas=_FREE,
    drt=Drt(min_headway_min=3.0, max_wait_min=15.0, enforce_capacity=True),
    accessibility=Accessibility(kind="within"),
)
# Stated here and not read from conf/, since a case must not change when an experiment does.
DESIGNS = {
    "paper": Design(Settings(), "atkinson", 1),
    "free": Design(Settings(areas=_FREE), "atkinson", 1),
    "service": Design(_SERVICE, "poverty", 2),
}
VERSION = max(design.version for design in DESIGNS.values())
PLAN_COLUMNS = ["x_km", "y_km", "orientation", "cells", "hub", "buses"]
# Tiles and their side. Training never draws a seed as small as these cities'.
_SYNTHETIC = {
    "radial": (200, 1.0),
    "grid": (300, 0.5),
    "corridor": (250, 2.0),
    "polycentric": (350, 1.0),
    "coastal": (250, 1.0),
    "river": (300, 1.0),
}
_REAL = ("lisbon", "mexico_city", "montreal_exo", "paris", "porto", "san_francisco_bart")


@dataclass(frozen=True, eq=False)
class Case:
    group: str  # synthetic, real, fine, or own
    city: City
    design: str
    objective: str

    @property
    def name(self) -> str:
        return f"{self.city.name}{'-fine' * (self.group == 'fine')}-{self.design}-{self.objective}"

    @property
    def settings(self) -> Settings:
        return DESIGNS[self.design].settings

    def best_known(self) -> pd.DataFrame | None:
        plans = _best_plans(DESIGNS[self.design].version)
        own = plans[plans["case"] == self.name][PLAN_COLUMNS]
        return None if own.empty or self.group == "own" else own


@cache
def _best_plans(version: int) -> pd.DataFrame:
    with (resources.files("accesseq.data") / f"best_plans_{version}.csv").open("rb") as stream:
        return pd.read_csv(stream, dtype={"hub": str}, keep_default_na=False)


def cases(groups: Sequence[str], designs: Sequence[str], objective: str | None) -> Iterator[Case]:
    """A group is `synthetic`, `real`, `fine`, one city of the first two, or a city folder."""
    for design in designs:
        check_choice("designs", design, DESIGNS)
    known = ("synthetic", "real", "fine", *_SYNTHETIC, *_REAL)
    for group in groups:
        if group not in known and group not in catalogue() and not Path(group).is_dir():
            raise SettingError(f"cases={group}: choose from {', '.join(known)}, or a city folder.")
    for group in groups:
        for kind, city in _cities(group):
            yield from (
                Case(kind, city, design, objective or DESIGNS[design].objective)
                for design in designs
            )


def _cities(group: str) -> Iterator[tuple[str, City]]:
    if group == "synthetic" or group in _SYNTHETIC:
        for family in _SYNTHETIC if group == "synthetic" else [group]:
            tiles, tile_km = _SYNTHETIC[family]
            yield "synthetic", synthetic_city(family, 100, tiles, family, tile_km=tile_km)
    elif group in ("real", "fine"):
        for name in _REAL:
            try:
                yield group, load_city(name, tile_km=0.5 if group == "fine" else 1.0)
            except InputError as error:
                warn(f"{name} is left out of the cases. {error}")
    else:
        yield "real" if group in _REAL else "own", load_city(group)
