"""The cases, and the best plan known for each.

Changing a case, or what its city is built from, needs a new version. Better plans do not.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib import resources
from itertools import product
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from accesseq.api import default_fleet
from accesseq.city import City
from accesseq.errors import InputError, SettingError, warn
from accesseq.inputs.catalogue import catalogue, load_city
from accesseq.settings import Accessibility, Areas, Demand, Drt, Settings
from accesseq.support.checks import check_choice
from accesseq.synthetic.generator import synthetic_city

_FREE = Areas(tiles=[2, 4, 6], hubs=4)


class Design(NamedTuple):
    settings: Settings
    objective: str  # unless another is asked for
    version: int  # of the cases, when it joined them


_SERVICE = Settings(
    areas=_FREE,
    drt=Drt(min_headway_min=3.0, max_wait_min=15.0, enforce_capacity=True),
    accessibility=Accessibility(kind="within"),
)
TOWN = replace(
    _SERVICE,
    areas=replace(_FREE, service=["feeder", "door"]),
    demand=Demand(transit_share=0.005),
    drt=replace(_SERVICE.drt, speed_kmh=35.0, stop_s=60.0, capacity=8, max_wait_min=20.0),
    waits="timed",
)
# Stated here and not read from conf/, since a case must not change when an experiment does.
DESIGNS = {
    "paper": Design(Settings(), "atkinson", 1),
    "free": Design(Settings(areas=_FREE), "atkinson", 1),
    "service": Design(_SERVICE, "poverty", 2),
    "town": Design(TOWN, "poverty", 3),
}
VERSION = 4
FLEETS = {"small": 1 / 3, "usual": 1, "large": 3}
PLAN_COLUMNS = ["x_km", "y_km", "orientation", "cells", "hub", "buses", "service", "outline_km"]
_MOST_USUAL_VANS = 20  # in the town design, whose demand keeps no more than that busy
# Family, seed, tiles and their side. Training never draws a seed as small as these.
_INVENTED = {
    "radial": ("radial", 100, 200, 1.0),
    "grid": ("grid", 100, 300, 0.5),
    "corridor": ("corridor", 100, 250, 2.0),
    "polycentric": ("polycentric", 100, 350, 1.0),
    "coastal": ("coastal", 100, 250, 1.0),
    "river": ("river", 100, 300, 1.0),
    "radial_2": ("radial", 101, 150, 2.0),
    "grid_2": ("grid", 101, 200, 1.0),
    "corridor_2": ("corridor", 101, 180, 1.0),
    "polycentric_2": ("polycentric", 101, 250, 0.75),
    "town_1": ("town", 101, 100, 1.0),
    "town_2": ("town", 102, 150, 1.0),
    "town_3": ("town", 103, 200, 1.0),
    "town_4": ("town", 104, 250, 1.0),
    "town_5": ("town", 105, 350, 1.0),
    "large_radial": ("radial", 108, 3000, 1.0),
    "large_polycentric": ("polycentric", 107, 3000, 1.0),
    "large_river": ("river", 109, 2000, 1.0),
    "large_grid": ("grid", 110, 6000, 0.5),
}
TEST_TOWNS = {"steinkjer": 5, "namsos": 5, "castres": 8, "rovigo": 8, "south_lake_tahoe": 8}
_TOWN_FLEETS = TEST_TOWNS | {"town_1": 3, "town_2": 3, "town_3": 5, "town_4": 5, "town_5": 8}
GROUPS = {
    "synthetic": tuple(_INVENTED)[:6],
    "real": ("lisbon", "mexico_city", "montreal_exo", "paris", "porto", "san_francisco_bart"),
    "towns": tuple(TEST_TOWNS),
    "more_synthetic": tuple(_INVENTED)[6:10],
    "synthetic_towns": tuple(_INVENTED)[10:15],
}
# `all` leaves these out. Their real cities have tiles of 0.5 km, and the large ones 2,000 or more.
FURTHER_GROUPS = {
    "fine": GROUPS["real"],
    "large": (*tuple(_INVENTED)[15:], "mexico_city", "paris", "porto"),
}
_GROUP_OF = {
    place: group for group, places in (FURTHER_GROUPS | GROUPS).items() for place in places
}
_TILES_A_BUS = 10  # in a large invented city, where so small a fleet must be placed with care


@dataclass(frozen=True, eq=False)
class Case:
    group: str  # one of GROUPS or FURTHER_GROUPS, or own
    city: City
    design: str
    objective: str
    size: str = "usual"  # of the fleet

    @property
    def place(self) -> str:
        return f"{self.city.name}-fine" if _is_fine(self.group, self.city.name) else self.city.name

    @property
    def name(self) -> str:
        size = "" if self.size == "usual" else f"-{self.size}"
        return f"{self.place}{size}-{self.design}-{self.objective}"

    @property
    def settings(self) -> Settings:
        return DESIGNS[self.design].settings

    @property
    def fleet(self) -> int:
        usual = default_fleet(self.city)
        if self.group in ("towns", "synthetic_towns"):
            usual = _TOWN_FLEETS[self.city.name]
        elif self.design == "town":
            usual = min(usual, _MOST_USUAL_VANS)
        elif self.group == "large" and self.city.name in _INVENTED:
            usual = len(self.city.tiles) // _TILES_A_BUS
        return max(1, round(usual * FLEETS[self.size]))

    @property
    def version(self) -> int:
        """Of the cases, when it joined them. Its best plan is in that version's file."""
        if self.group == "large" and self.city.name in _INVENTED:
            return 4
        is_early = self.size == "usual" and self.group in (
            "synthetic",
            "real",
            "own",
            *FURTHER_GROUPS,
        )
        return DESIGNS[self.design].version if is_early else 3

    def best_known(self) -> pd.DataFrame | None:
        plans = _best_plans(self.version)
        own = plans[plans["case"] == self.name].drop(columns="case")
        return None if own.empty or self.group == "own" else own


@cache
def _best_plans(version: int) -> pd.DataFrame:
    with (resources.files("accesseq.data") / f"best_plans_{version}.csv").open("rb") as stream:
        return pd.read_csv(stream, dtype={"hub": str}, keep_default_na=False)


def cases(
    groups: Sequence[str],
    designs: Sequence[str],
    objective: str | None,
    fleets: Sequence[str] = ("usual",),
) -> Iterator[Case]:
    """A group is one of ours, a place in one, or a city folder. Each list takes `all`."""
    groups, designs, fleets = _all(groups, GROUPS), _all(designs, DESIGNS), _all(fleets, FLEETS)
    for design in designs:
        check_choice("designs", design, DESIGNS)
    for size in fleets:
        check_choice("fleets", size, FLEETS)
    known = (*GROUPS, *FURTHER_GROUPS, "all", *_GROUP_OF)
    for group in groups:
        if group not in known and group not in catalogue() and not Path(group).is_dir():
            raise SettingError(f"cases={group}: choose from {', '.join(known)}, or a city folder.")
    for group in groups:
        for kind, city in _cities(group):
            for design, size in product(designs, fleets):
                yield Case(kind, city, design, objective or DESIGNS[design].objective, size)


def _all(names: Sequence[str], every: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(n for name in names for n in (every if name == "all" else [name])))


def _is_fine(group: str, name: str) -> bool:
    return group in FURTHER_GROUPS and name not in _INVENTED


def _cities(group: str) -> Iterator[tuple[str, City]]:
    if group not in (groups := GROUPS | FURTHER_GROUPS):
        yield _GROUP_OF.get(group, "own"), _city(group)
        return
    for name in groups[group]:
        try:
            yield group, load_city(name, tile_km=0.5) if _is_fine(group, name) else _city(name)
        except InputError as error:
            warn(f"{name} is left out of the cases. {error}")


def _city(name: str) -> City:
    if name not in _INVENTED:
        return load_city(name)
    family, seed, tiles, tile_km = _INVENTED[name]
    return synthetic_city(family, seed, tiles, name, tile_km=tile_km)
