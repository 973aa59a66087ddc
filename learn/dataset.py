"""Which cities get labelled, and under what fleets and demand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from accesseq.city import City
from accesseq.errors import SettingError
from accesseq.for_learning import (
    FAMILIES,
    OBJECTIVES,
    catalogue,
    default_fleet,
    load_city,
    synthetic_city,
)
from accesseq.settings import Areas, Drt, Measures, Settings
from accesseq.support.checks import check_whole

SPLITS = ("train", "validation")
FIRST_SYNTHETIC_SEED = 2**32  # smaller seeds are never trained on, so tests may use them
_TILES_KM = (0.5, 0.5, 0.75, 1, 1, 1, 1, 1.5, 2)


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

    def rng(self) -> Generator:
        return np.random.default_rng(list(self.name.encode()))


@dataclass(frozen=True, kw_only=True)
class Dataset:
    """The `dataset` config group; conf/dataset/small.yaml explains each key."""

    train_synthetic: int = 60
    validation_synthetic: int = 8
    families: Sequence[str] = tuple(FAMILIES)
    min_tiles: int = 100
    max_tiles: int = 260
    train_cities: Sequence[str] = ()
    validation_cities: Sequence[str] = ()
    variants: int = 1
    crop_tiles: int = 700
    states: int = 10
    search_rounds: int = 1
    model: str | None = None
    varied: bool = True

    def __post_init__(self) -> None:
        for key in ("train_synthetic", "validation_synthetic", "variants", "search_rounds"):
            check_whole(f"dataset.{key}", getattr(self, key), 0)
        check_whole("dataset.states", self.states, 1)
        check_whole("dataset.crop_tiles", self.crop_tiles, 30)
        check_whole("dataset.min_tiles", self.min_tiles, 30)
        check_whole("dataset.max_tiles", self.max_tiles, self.min_tiles)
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
            cases += [
                Case(split, self.families[number % len(self.families)], False, number, seed)
                for number in range(getattr(self, f"{split}_synthetic"))
            ]
            cases += [
                Case(split, city, True, number, seed)
                for city in getattr(self, f"{split}_cities")
                for number in range(self.variants)
            ]
        return cases

    def draw(
        self, case: Case, base: Settings, objective: str = "atkinson"
    ) -> tuple[City, Settings, int, str]:
        """The case's city, its settings around `base`, its fleet and its objective."""
        rng = case.rng()
        plain = not self.varied or (case.real and case.number == 0)
        tile_km = 1.0 if plain else float(rng.choice([0.5, 1, 1, 1, 2] if case.real else _TILES_KM))
        if case.real:
            sized = {"tile_km": tile_km} if tile_km != 1 and case.source in catalogue() else {}
            city = _turned(load_city(case.source, **sized), case.number)
            if case.split == "train" or tile_km < 1:
                city = _cropped(city, self.crop_tiles, rng)
        else:
            tiles = round(_log_uniform(rng, self.min_tiles, self.max_tiles))
            seed = FIRST_SYNTHETIC_SEED + int(rng.integers(2**40))
            city = synthetic_city(
                case.source, seed, tiles, tile_km=tile_km, detour=rng.uniform(1, 1.5)
            )
            if rng.random() < 0.3:
                city = _in_tracts(city, rng)
        if not plain:
            base, objective = _varied(base, objective, rng)
        if rng.random() < 0.4 or (case.real and case.number == 0):
            return city, base, default_fleet(city), objective

        share = min(1.0, base.demand.transit_share * _log_uniform(rng, 0.3, 8))
        beta = base.demand.beta_per_min * (_log_uniform(rng, 0.1, 1.6) if rng.random() < 0.4 else 1)
        demand = replace(base.demand, transit_share=share, beta_per_min=min(beta, 1.0))
        areas = (
            replace(base.areas, min_tiles=base.areas.sizes[-1])
            if rng.random() < 0.2
            else base.areas
        )
        if rng.random() < 0.25:
            city = _with_jobs(city, rng)
        scale = _log_uniform(rng, 0.3, 6) * (share / base.demand.transit_share) ** 0.7
        fleet = int(np.clip(default_fleet(city) * scale, 8, 2000))
        return city, replace(base, demand=demand, areas=areas), fleet, objective


def check_split(city: str, split: str, where: object) -> None:
    """Test cities never enter training or model choice, and validation cities never training."""
    reserved = catalogue().get(city, {}).get("split", split)
    if city == "montreal":  # the study city, and the live feed of the same place
        reserved = "test"
    if reserved == "test" or (reserved, split) == ("validation", "train"):
        raise SettingError(f"{where}: {city} is a {reserved} city, and may not be used to {split}.")


def _varied(base: Settings, objective: str, rng: Generator) -> tuple[Settings, str]:
    """Of the design, the buses and the objective, what was left at its default is drawn."""
    usual, luck = Settings(), rng.random(5)
    if base.areas == usual.areas and luck[0] < 0.6:
        sizes = [2, 4, 6] if luck[0] < 0.45 else rng.choice([2, 4, 6, 8], 2).tolist()
        hubs = 4 if luck[0] < 0.4 else int(rng.integers(1, 5))
        base = replace(base, areas=Areas(tiles=sizes, min_tiles=max(sizes) // 2, hubs=hubs))
    if base.drt == usual.drt:
        speed_kmh, stop_s = (
            (25.0, 32.0) if luck[1] < 0.8 else rng.uniform((18, 15), (35, 60)).round()
        )
        least_min = float(rng.choice([2, 3, 3, 5, 10])) if luck[2] < 0.25 else None
        drt = Drt(speed_kmh=float(speed_kmh), stop_s=float(stop_s), min_headway_min=least_min)
        base = replace(base, drt=drt)
    if base.measures == usual.measures and luck[3] < 0.1:
        base = replace(base, measures=Measures(epsilon=float(rng.choice([0.5, 1, 3]))))
    if objective == OBJECTIVES[0] and luck[4] < 0.45:
        objective = str(rng.choice(OBJECTIVES[1:]))
    return base, objective


def _in_tracts(city: City, rng: Generator) -> City:
    """Lumpier residents, as a census by tract gives them."""
    lumps = city.tiles["population"] * rng.lognormal(0, rng.uniform(0.5, 1.2), len(city.tiles))
    people = np.ceil(lumps * city.residents / lumps.sum())
    return replace(city, tiles=city.tiles.assign(population=people, opportunities=people))


def _log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _turned(city: City, number: int) -> City:
    """One of the eight quarter turns and flips; 0 is the city as it is."""
    matrix = np.linalg.matrix_power([[0, 1], [-1, 0]], number % 4) * [(-1) ** (number // 4), 1]
    tiles, stops = city.tiles.copy(), city.stops.copy()
    tiles[["x_km", "y_km"]] = city.tile_xy_km @ matrix
    stops[["x_km", "y_km"]] = city.stop_xy_km @ matrix
    streets = city.streets
    if streets:
        parts = {name: getattr(streets, name) for name in ("walks", "drives", "roads")}
        turned = {name: replace(part, xy_km=part.xy_km @ matrix) for name, part in parts.items()}
        streets = replace(streets, **turned, base={})
    return replace(city, tiles=tiles, stops=stops, crs=None, streets=streets)


def _cropped(city: City, tiles: int, rng: Generator) -> City:
    """The tiles nearest a random resident, since labels cost the square of a city's size."""
    xy_km = city.tile_xy_km
    centre_km = xy_km[rng.choice(len(xy_km), p=city.tiles["population"] / city.residents)]
    kept = np.argsort(np.hypot(*(xy_km - centre_km).T), kind="stable")[:tiles]
    return replace(city, tiles=city.tiles.iloc[np.sort(kept)])


def _with_jobs(city: City, rng: Generator) -> City:
    """Opportunities that are more concentrated than the residents, and lumpier."""
    population = city.tiles["population"].to_numpy()
    jobs = population ** rng.uniform(1, 1.8) * rng.lognormal(0, 1, len(population))
    return replace(city, tiles=city.tiles.assign(opportunities=jobs / jobs.sum() * city.residents))
