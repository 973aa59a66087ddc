"""Which cities get labelled, and under what fleets, demand and settings."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.random import Generator

from accesseq.city import City
from accesseq.errors import SettingError
from accesseq.for_learning import (
    FAMILIES,
    GROUP,
    catalogue,
    default_fleet,
    load_city,
    synthetic_city,
    with_group,
)
from accesseq.settings import Settings
from accesseq.support.checks import check_flag, check_number, check_whole
from learn.data import variations
from learn.data.variations import log_uniform

SPLITS = ("train", "validation")
FIRST_SYNTHETIC_SEED = 2**32  # smaller seeds are never trained on, so tests may use them
_FOCUSED = 0.2
_TILES_KM = (0.5, 0.5, 0.75, 1, 1, 1, 1, 1, 1.5, 2)


@dataclass(frozen=True)
class Case:
    """One planning problem to label. It is a function of these fields alone."""

    split: str
    source: str  # a synthetic family, or a real city
    real: bool
    number: int
    seed: int

    @property
    def name(self) -> str:
        return f"{self.split}-{Path(self.source).name}-{self.seed}-{self.number:04}"

    @property
    def is_town(self) -> bool:
        kind = catalogue().get(self.source, {}).get("kind") if self.real else self.source
        return kind == "town"

    def rng(self, purpose: str = "") -> Generator:
        return np.random.default_rng(list((self.name + purpose).encode()))


@dataclass(frozen=True, kw_only=True)
class InstanceGenerator:
    """The `dataset` config group; conf/dataset/small.yaml explains each key."""

    train_synthetic: int = 60
    validation_synthetic: int = 8
    families: Sequence[str] = tuple(FAMILIES)
    min_tiles: int = 100
    max_tiles: int = 260
    train_cities: Sequence[str] = ()
    validation_cities: Sequence[str] = ()
    variants: int = 1
    validation_variants: int | None = None
    crop_tiles: int = 700
    states: int = 10
    search_rounds: int = 1
    model: str | None = None
    varied: bool = True
    city: str | None = None
    train_towns: int = 0
    validation_towns: int = 0
    town_settings: float = 0.0
    fleet_factor: float = 1.0

    def __post_init__(self) -> None:
        for key in ("train_synthetic", "validation_synthetic", "variants", "search_rounds"):
            check_whole(f"dataset.{key}", getattr(self, key), 0)
        for split in SPLITS:
            check_whole(f"dataset.{split}_towns", getattr(self, f"{split}_towns"), 0)
        check_number("dataset.town_settings", self.town_settings, 0, 1)
        check_number("dataset.fleet_factor", self.fleet_factor, 0, 10, above=True)
        check_whole("dataset.validation_variants", self.validation_variants or 0, 0)
        check_whole("dataset.states", self.states, 1)
        check_whole("dataset.crop_tiles", self.crop_tiles, 30)
        check_whole("dataset.min_tiles", self.min_tiles, 30)
        check_whole("dataset.max_tiles", self.max_tiles, self.min_tiles)
        check_flag("dataset.varied", self.varied)
        for key in ("families", "train_cities", "validation_cities"):
            if not isinstance(getattr(self, key), list | tuple):
                raise SettingError(f"dataset.{key}={getattr(self, key)}: give a list, as in [a,b].")
        if not self.families:
            raise SettingError("dataset.families is empty; name at least one family.")
        for split in SPLITS:
            for city in getattr(self, f"{split}_cities"):
                check_split(Path(city).name, split, f"dataset.{split}_cities")

    def cases(self, seed: int) -> list[Case]:
        cases = []
        for split in SPLITS:
            own = self.validation_variants if split == "validation" else None
            cases += [
                Case(split, self.families[number % len(self.families)], False, number, seed)
                for number in range(getattr(self, f"{split}_synthetic"))
            ]
            towns = range(getattr(self, f"{split}_towns"))
            cases += [Case(split, "town", False, number, seed) for number in towns]
            cases += [
                Case(split, city, True, number, seed)
                for city in [*getattr(self, f"{split}_cities"), *filter(None, [self.city])]
                for number in range(self.variants if own is None else own)
            ]
        return list(dict.fromkeys(cases))  # `families` may name towns too

    def draw(
        self, case: Case, base: Settings, objective: str | None = None, fixed: Collection[str] = ()
    ) -> tuple[City, Settings, int, str]:
        """The case's city, settings, fleet and objective. The `fixed` keys stay as in `base`."""
        city, settings, fleet, objective = self._drawn(case, base, objective, fixed)
        return city, settings, max(1, round(fleet * self.fleet_factor)), objective

    def _drawn(
        self, case: Case, base: Settings, objective: str | None, fixed: Collection[str]
    ) -> tuple[City, Settings, int, str]:
        rng, is_tuning = case.rng(), case.source == self.city
        as_it_is = case.real and case.number == 0 and not is_tuning
        if is_tuning:
            city = _real_city(case.source, 1.0)
        else:
            city = self._city(case, rng, plain=as_it_is or not self.varied)
        if self.varied and (case.is_town or case.rng("town").random() < self.town_settings):
            settings, objective = variations.of_town(base, objective, fixed, rng)
            usual = np.clip(city.residents / 8000, 4, 20)
            return city, settings, max(2, round(usual * log_uniform(rng, 0.3, 3))), objective
        if self.varied and not as_it_is:
            base, objective = variations.of_design(base, objective, fixed, rng)
        objective = objective or "atkinson"
        if as_it_is or (rng.random() < 0.5 and not is_tuning):
            return city, base, default_fleet(city), objective

        settings = variations.of_demand(base, fixed, rng)
        if not is_tuning and rng.random() < 0.25:
            city = variations.with_jobs(city, rng)
        busier = settings.demand.transit_share / base.demand.transit_share
        fleet = default_fleet(city) * log_uniform(rng, 0.15, 5) * busier**0.7
        return city, settings, int(np.clip(fleet, 6, 2000)), objective

    def focused(self, case: Case, city: City) -> tuple[City, str | None]:
        """Some cases weigh the tiles by an invented group, and not by the residents."""
        rng = case.rng("focus")
        if self.varied and not (case.real and case.number == 0) and rng.random() < _FOCUSED:
            return with_group(city, rng), GROUP
        return city, None

    def _city(self, case: Case, rng: Generator, plain: bool) -> City:
        if case.real:
            tile_km = 1.0 if plain or case.is_town else float(rng.choice([0.5, 1, 1, 1, 1, 2]))
            city = variations.turned(_real_city(case.source, tile_km), case.number)
            whole = case.split != "train" and tile_km >= 1
            return city if whole else variations.cropped(city, self.crop_tiles, rng)
        tile_km = 1.0 if plain else float(rng.choice(_TILES_KM))
        tiles = round(log_uniform(rng, self.min_tiles, self.max_tiles))
        seed = FIRST_SYNTHETIC_SEED + int(rng.integers(2**40))
        city = synthetic_city(case.source, seed, tiles, tile_km=tile_km, detour=rng.uniform(1, 1.5))
        if rng.random() < 0.4:
            city = variations.in_tracts(city, rng)
        return variations.with_rarer_trains(city, rng) if rng.random() < 0.3 else city


def _real_city(source: str, tile_km: float) -> City:
    return _catalogue_city(source, tile_km) if source in catalogue() else load_city(source)


@lru_cache(3)
def _catalogue_city(name: str, tile_km: float) -> City:
    return load_city(name, tile_km=tile_km)


def check_split(city: str, split: str, where: object) -> None:
    """Test cities never enter training or model choice, and validation cities never training."""
    reserved = catalogue().get(city, {}).get("split", split)
    if city == "montreal":  # the study city, and the live feed of the same place
        reserved = "test"
    if reserved == "test" or (reserved, split) == ("validation", "train"):
        raise SettingError(
            f"{where}: {city} is a {reserved} city, and may not be used to {split}. To fit a "
            f"model to it on purpose, label dataset=city dataset.city={city}."
        )
