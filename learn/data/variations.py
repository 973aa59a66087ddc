"""Random changes to a city and its settings, so that a network meets many kinds of problem."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from accesseq.city import City
from accesseq.for_learning import OBJECTIVES
from accesseq.settings import Settings, settings_from


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def of_design(
    base: Settings, objective: str | None, fixed: Collection[str], rng: Generator
) -> tuple[Settings, str]:
    """Other sizes and hubs, buses, standards and measures; and an objective, unless given."""
    drawn: dict[str, Any] = {}
    for_riders = rng.random() < 0.27  # as in experiment=service
    if rng.random() < (0.85 if for_riders else 0.55):
        usual = rng.random() < 0.8
        sizes = [2, 4, 6] if usual else rng.choice([2, 4, 6, 8], 2).tolist()
        drawn |= {"areas.tiles": sizes, "areas.min_tiles": max(sizes) // 2}
        drawn["areas.hubs"] = 4 if usual else int(rng.integers(1, 5))
        if any(key.startswith("areas.") for key in fixed):  # these keys must suit one another
            drawn = {}
    if rng.random() < 0.15:
        drawn["drt.speed_kmh"], drawn["drt.stop_s"] = rng.uniform((18, 15), (35, 60)).round()
    if rng.random() < (0.85 if for_riders else 0.2) and base.drt.max_wait_min is None:
        drawn["drt.min_headway_min"] = float(rng.choice([2, 3, 3, 3, 3, 3, 5, 10]))
    if rng.random() < (0.85 if for_riders else 0.05):
        wait_min = float(rng.choice([8, 10, 12, 15, 15, 15, 15, 15, 20]))
        drawn["drt.max_wait_min"] = max(wait_min, base.drt.min_headway_min or 0)
        drawn["drt.enforce_capacity"] = bool(rng.random() < 0.85)
        drawn["drt.capacity"] = int(rng.choice([8, 12, 20, 20, 20, 20, 30]))
    if for_riders:
        drawn["accessibility.kind"] = "within"
        if rng.random() < 0.3 and not {"accessibility.minutes", "accessibility.ramp_min"} & {
            *fixed
        }:
            drawn["accessibility.minutes"] = float(rng.choice([30, 40, 60]))
            drawn["accessibility.ramp_min"] = float(rng.choice([0, 10, 10, 20]))
    if rng.random() < 0.08:
        drawn["measures.epsilon"] = float(rng.choice([0.5, 1, 3]))
    usual_objective = "poverty" if for_riders else "atkinson"
    if rng.random() < (0.15 if for_riders else 0.45):
        usual_objective = str(rng.choice([*OBJECTIVES[1:], "bottom_decile"]))
    return _changed(base, drawn, fixed), objective or usual_objective


def of_town(
    base: Settings, objective: str | None, fixed: Collection[str], rng: Generator
) -> tuple[Settings, str]:
    """Settings around those of experiment=town; and an objective, unless given."""
    services = (["feeder", "door"], "door", "feeder")
    drawn: dict[str, Any] = {"areas.service": services[rng.choice(3, p=(0.6, 0.2, 0.2))]}
    if not any(key.startswith("areas.") and key != "areas.service" for key in fixed):
        drawn |= {"areas.tiles": [2, 4, 6], "areas.hubs": 4}
    drawn["waits"] = "timed" if rng.random() < 0.8 else "random"
    drawn["demand.transit_share"] = 0.005 * log_uniform(rng, 0.4, 4)
    drawn["drt.speed_kmh"], drawn["drt.stop_s"] = 35.0, 60.0
    if rng.random() < 0.3:
        drawn["drt.speed_kmh"], drawn["drt.stop_s"] = rng.uniform((22, 30), (45, 90)).round()
    if rng.random() < 0.9 and base.drt.max_wait_min is base.drt.min_headway_min is None:
        drawn["drt.max_wait_min"] = float(rng.choice([10, 15, 15, 20, 20, 20, 20, 30]))
        drawn |= {"drt.min_headway_min": 3.0, "drt.enforce_capacity": True}
        drawn["drt.capacity"] = int(rng.choice([8, 8, 8, 12, 20]))
    usual_objective = "atkinson"
    if rng.random() < 0.85:
        drawn["accessibility.kind"], usual_objective = "within", "poverty"
        if rng.random() < 0.2 and "accessibility.ramp_min" not in fixed:
            drawn["accessibility.minutes"] = float(rng.choice([30, 40, 60]))
    if rng.random() < 0.15:
        usual_objective = str(rng.choice(OBJECTIVES))
    return _changed(base, drawn, fixed), objective or usual_objective


def of_demand(base: Settings, fixed: Collection[str], rng: Generator) -> Settings:
    demand = base.demand
    drawn: dict[str, Any] = {
        "demand.transit_share": min(1.0, demand.transit_share * log_uniform(rng, 0.3, 8))
    }
    if rng.random() < 0.3:
        drawn["demand.beta_per_min"] = min(1.0, demand.beta_per_min * log_uniform(rng, 0.1, 1.6))
    if rng.random() < 0.15 and not any(key.startswith("areas.") for key in fixed):
        drawn["areas.min_tiles"] = base.areas.sizes[-1]
    return _changed(base, drawn, fixed)


def _changed(base: Settings, drawn: Mapping[str, Any], fixed: Collection[str]) -> Settings:
    tree = asdict(base)
    for key in drawn.keys() - fixed:
        group, _, name = key.rpartition(".")
        (tree[group] if group else tree)[name] = drawn[key]
    return settings_from(tree)


def in_tracts(city: City, rng: Generator) -> City:
    """Lumpier residents, as a census by tract gives them; sometimes with empty tiles between."""
    lumps = city.tiles["population"] * rng.lognormal(0, rng.uniform(0.4, 1.2), len(city.tiles))
    lived_in = np.ones(len(lumps), bool)
    if rng.random() < 0.35:
        chance = (lumps / np.quantile(lumps, 0.7)).clip(0.05, 1) ** rng.uniform(0.2, 0.6)
        lived_in = rng.random(len(lumps)) < chance
    people = np.ceil(lumps * city.residents / lumps[lived_in].sum())
    return replace(city, tiles=city.tiles.assign(population=people, opportunities=people)[lived_in])


def with_rarer_trains(city: City, rng: Generator) -> City:
    headway_min = (city.lines["headway_min"] * rng.uniform(1.5, 4)).clip(upper=120)
    return replace(city, lines=city.lines.assign(headway_min=headway_min))


def turned(city: City, number: int) -> City:
    """One of the eight quarter turns and flips; 0 is the city as it is."""
    matrix = np.linalg.matrix_power([[0, 1], [-1, 0]], number % 4) * [(-1) ** (number // 4), 1]
    tiles, stops = city.tiles.copy(), city.stops.copy()
    tiles[["x_km", "y_km"]] = city.tile_xy_km @ matrix
    stops[["x_km", "y_km"]] = city.stop_xy_km @ matrix
    streets = city.streets
    if streets:
        parts = {name: getattr(streets, name) for name in ("walks", "drives", "roads")}
        moved = {name: replace(part, xy_km=part.xy_km @ matrix) for name, part in parts.items()}
        streets = replace(streets, **moved, base={})
    return replace(city, tiles=tiles, stops=stops, crs=None, streets=streets)


def cropped(city: City, tiles: int, rng: Generator) -> City:
    """The tiles nearest a random resident, since labels cost the square of a city's size."""
    xy_km = city.tile_xy_km
    centre_km = xy_km[rng.choice(len(xy_km), p=city.tiles["population"] / city.residents)]
    kept = np.argsort(np.hypot(*(xy_km - centre_km).T), kind="stable")[:tiles]
    return replace(city, tiles=city.tiles.iloc[np.sort(kept)])


def with_jobs(city: City, rng: Generator) -> City:
    """Opportunities that are more concentrated than the residents, and lumpier."""
    population = city.tiles["population"].to_numpy()
    jobs = population ** rng.uniform(1, 1.8) * rng.lognormal(0, 1, len(population))
    return replace(city, tiles=city.tiles.assign(opportunities=jobs / jobs.sum() * city.residents))
