"""From a settled plan to its tables."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from accesseq.model.accessibility import TimeWeight
from accesseq.model.equilibrium import timetables
from accesseq.model.measures import NAMES
from accesseq.model.problem import Problem
from accesseq.model.standards import peak_loads
from accesseq.model.trips import NEVER_MIN, OUT, Equilibrium, copied, links, recount, trips_from
from accesseq.places import at_the_edge, zone_names
from accesseq.planning.planner import Plan
from accesseq.result import Result
from accesseq.support.arrays import Floats, Ints


def tabulate_plan(
    problem: Problem,
    fleet: int,
    plan: Plan,
    seconds: Mapping[str, float],
    names: Mapping[int, str] | None = None,
) -> Result:
    """`names` are the user's own, by candidate."""
    equilibrium, kept = plan.equilibrium, sum(zone.buses for zone in problem.kept)
    recount(problem.arrays, equilibrium)
    areas = area_table(problem, equilibrium, plan.buses, names)
    tiles = _tile_table(problem, equilibrium, areas)
    steps = [
        (step, area, kept + placed, *problem.measures(values).values())
        for step, area, placed, values in plan.trace
    ]
    return Result(
        city=problem.city,
        settings=problem.settings,
        objective=problem.objective.name,
        fleet=fleet,
        before=problem.measures(problem.no_drt.accessibility),
        after=problem.measures(equilibrium.accessibility),
        tiles=tiles if plan.tile_scores is None else tiles.assign(score=plan.tile_scores),
        areas=areas,
        steps=pd.DataFrame(steps, columns=["step", "area", "buses", *NAMES]),
        seconds=seconds,
        poverty_line=problem.measure_settings.poverty_line,
    )


def _tile_table(problem: Problem, equilibrium: Equilibrium, areas: pd.DataFrame) -> pd.DataFrame:
    served = equilibrium.area >= 0
    visit_order = np.zeros(len(served), np.int64)
    for tiles in map(problem.arrays.tiles, areas["area"]):
        visit_order[tiles[tiles >= 0]] = 1 + np.flatnonzero(tiles >= 0)
    area = pd.Series(equilibrium.area, dtype="Int64").where(served)
    return problem.city.tiles.assign(
        accessibility_before=problem.no_drt.accessibility,
        accessibility_after=equilibrium.accessibility,
        area=area,
        visit_order=pd.Series(visit_order, dtype="Int64").where(served),
        drt_min=np.where(equilibrium.drt_min < NEVER_MIN, equilibrium.drt_min, np.nan),
        drt_trips_per_h=np.where(served, equilibrium.drt_trips_per_h, np.nan),
        reach_before=_reach(problem, problem.no_drt),
        reach_after=_reach(problem, equilibrium),
        zone=area.map(areas.set_index("area")["zone"]).astype("Int64"),
    )


def _reach(problem: Problem, equilibrium: Equilibrium) -> Floats:
    """[M] the opportunities within `accessibility.minutes`, whatever measure was planned for."""
    within, again = TimeWeight.within(problem.settings.accessibility), copied(equilibrium)
    if within != problem.arrays.time_weight:
        recount(problem.arrays._replace(time_weight=within), again)
    return again.accessibility


def area_table(
    problem: Problem, equilibrium: Equilibrium, buses: Ints, names: Mapping[int, str] | None = None
) -> pd.DataFrame:
    """A row for each zone, in the order of candidates."""
    city, arrays, drt = problem.city, problem.arrays, problem.settings.drt
    buses, served = problem.with_kept(buses)
    buses, tiles = buses[served], problem.zones.tiles.rows(served)
    zones = [problem.zones.zone(a, own, city.tile_km) for a, own in zip(served, buses, strict=True)]
    if names:
        zones = [replace(zone, name=names[a]) for a, zone in zip(served, zones, strict=True)]

    def each(field: str) -> Floats:
        return np.array([getattr(zone, field) for zone in zones])

    stop = city.stops.iloc[problem.zones.stop[served]]
    pickups = equilibrium.cycle_pickups[tiles.padded(-1).max(axis=1, initial=0)]
    cycle_min, headway_min, trips_per_h = timetables(arrays, equilibrium, served, buses).T.copy()
    driving_min = cycle_min - pickups * drt.stop_s / 60 - drt.terminal_min
    riders = np.where(pickups > 0, trips_per_h, np.nan)
    rider_min = tiles.sums(equilibrium.drt_trips_per_h * equilibrium.drt_min)
    residents = tiles.sums(problem.population)
    corners = np.reshape([zone.cells.min(axis=0) for zone in zones], (-1, 2))
    corner_km = (city.tile_xy_km.min(axis=0) + corners * city.tile_km).round(6)
    entry_km = each("entry_km").reshape(-1, 2).round(6)
    chosen = each("hub_was_chosen").astype(bool) | (problem.settings.areas.hubs > 1)
    return pd.DataFrame(
        {
            "area": served,
            "x_km": corner_km[:, 0],
            "y_km": corner_km[:, 1],
            "orientation": each("orientation").astype(str),
            "buses": buses,
            "stop_id": stop["stop_id"].to_numpy(),
            "access_km": each("access_km"),
            "headway_min": headway_min,
            "cycle_min": cycle_min,
            "drt_trips_per_h": trips_per_h,
            "station": stop["name"].where(stop["name"] != "", stop["stop_id"]).to_numpy(),
            "residents": residents,
            "riders_per_cycle": pickups,
            "saved_min": [
                _saved_min(problem, equilibrium, area) if riding else np.nan
                for area, riding in zip(served.tolist(), pickups, strict=True)
            ],
            "cells": np.array([len(zone.cells) for zone in zones], np.int64),
            # Blank where there was no choice, so that an area moved by hand finds its nearest.
            "hub": stop["stop_id"].where(chosen, "").to_numpy(),
            "entry_x_km": entry_km[:, 0],
            "entry_y_km": entry_km[:, 1],
            "stretch": each("stretch"),
            "bus_hours_per_h": buses,
            "bus_km_per_h": driving_min / headway_min * drt.speed_kmh,
            "riders_per_bus_h": trips_per_h / buses,
            "cost_per_rider": (np.nan if drt.cost_per_bus_h is None else drt.cost_per_bus_h)
            * buses
            / riders,
            "zone": 1 + np.argsort(np.lexsort((-residents, -buses))),
            "name": zone_names(city, zones),
            "wait_min": headway_min / 2,
            "door_to_hub_min": rider_min / riders,
            "peak_riders": peak_loads(arrays, equilibrium, served, headway_min),
            "at_edge": tiles.sums(at_the_edge(city)) > 0,
            "kept": served >= len(problem.candidates),
            "outline_km": each("outline_km").astype(str),
        }
    )


def _saved_min(problem: Problem, equilibrium: Equilibrium, area: int) -> float:
    """Mean minutes saved, against no DRT anywhere, on the trips that leave the area by its DRT."""
    without_min = links(problem.arrays, equilibrium, area).without_min[OUT]
    trips, saved = 0.0, 0.0
    for k, tile in enumerate(problem.arrays.tiles(area).tolist()):
        if tile >= 0:
            minutes, trips_per_h = trips_from(problem.arrays, equilibrium, tile)
            riding: Floats = trips_per_h * (minutes < without_min[k])
            trips += riding.sum()
            saved += float(riding @ (problem.arrays.minutes[OUT, tile, : len(minutes)] - minutes))
    return saved / trips if trips else 0.0
