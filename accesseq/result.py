"""The outcome of an allocation, as tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from accesseq.city import City
from accesseq.model.equilibrium import timetables
from accesseq.model.measures import measure
from accesseq.model.problem import Problem
from accesseq.model.trips import NEVER_MIN, OUT, Equilibrium, links, trips_from
from accesseq.model.windows import ORIENTATIONS
from accesseq.settings import Settings
from accesseq.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Result:
    """`tiles`, `areas` and `steps` are the tables of the run folder; see docs/reference.md."""

    city: City
    settings: Settings = field(repr=False)
    objective: str
    fleet: int
    before: Mapping[str, float] = field(repr=False)
    after: Mapping[str, float]
    tiles: pd.DataFrame = field(repr=False)
    areas: pd.DataFrame = field(repr=False)
    steps: pd.DataFrame = field(repr=False)
    seconds: Mapping[str, float] = field(repr=False)
    focus: str | None = None

    @property
    def groups(self) -> dict[str, dict[str, Any]]:
        """For each group, and under `others` for everyone else: members, measures, share served."""
        found = {}
        for name in self.city.groups:
            members, others = self.city.group(name)
            rest = self._fared(others) if others.sum() > 1e-6 * members.sum() else None
            found[name] = self._fared(members) | {"others": rest}
        return found

    def _fared(self, members: Floats) -> dict[str, Any]:
        served = members[self.tiles["drt_min"].notna()].sum() / members.sum()
        return {"members": float(members.sum()), "share_served": float(served)} | {
            when: measure(self.tiles[f"accessibility_{when}"], members, self.settings.measures)
            for when in ("before", "after")
        }

    @property
    def costs(self) -> dict[str, float | None]:
        """Of the buses in service, for an hour. Without a price or riders, a figure is None."""
        hours, km, riders = (
            float(self.areas[column].sum())
            for column in ("buses", "bus_km_per_h", "drt_trips_per_h")
        )
        price = self.settings.drt.cost_per_bus_h
        return {
            "bus_hours_per_h": hours,
            "bus_km_per_h": km,
            "riders_per_h": riders,
            "riders_per_bus_h": riders / hours if hours else None,
            "cost_per_h": None if price is None else price * hours,
            "cost_per_rider": price * hours / riders if price is not None and riders else None,
        }

    @property
    def spare_buses(self) -> int:
        """Those of the fleet that are in no area."""
        return self.fleet - int(self.areas["buses"].sum())

    @property
    def idle_buses(self) -> int:
        return int(self.areas["buses"][self.areas["drt_trips_per_h"] == 0].sum())


def tile_table(problem: Problem, equilibrium: Equilibrium, buses: Ints) -> pd.DataFrame:
    served = equilibrium.area >= 0
    visit_order = np.zeros(len(served), np.int64)
    for tiles in problem.areas.tiles[buses > 0]:
        visit_order[tiles[tiles >= 0]] = 1 + np.flatnonzero(tiles >= 0)
    return problem.city.tiles.assign(
        accessibility_before=problem.no_drt.accessibility,
        accessibility_after=equilibrium.accessibility,
        area=pd.Series(equilibrium.area, dtype="Int64").where(served),
        visit_order=pd.Series(visit_order, dtype="Int64").where(served),
        drt_min=np.where(equilibrium.drt_min < NEVER_MIN, equilibrium.drt_min, np.nan),
        drt_trips_per_h=np.where(served, equilibrium.drt_trips_per_h, np.nan),
    )


def area_table(problem: Problem, equilibrium: Equilibrium, buses: Ints) -> pd.DataFrame:
    areas, arrays, served = problem.areas, problem.arrays, np.flatnonzero(buses)
    tiles, stop = areas.tiles[served], problem.city.stops.iloc[areas.stop[served]]
    stops = equilibrium.cycle_stops[tiles.max(axis=1)]
    cycle_min, headway_min, trips_per_h = timetables(arrays, equilibrium, served, buses[served]).T
    drt = problem.settings.drt
    driving_min = cycle_min - stops * drt.stop_s / 60 - drt.terminal_min
    price = np.nan if drt.cost_per_bus_h is None else drt.cost_per_bus_h
    chosen = ~areas.is_nearest[served] | (problem.settings.areas.hubs > 1)
    return pd.DataFrame(
        {
            "area": served,
            "x_km": areas.corner_km[served, 0].round(6),
            "y_km": areas.corner_km[served, 1].round(6),
            "orientation": np.array(ORIENTATIONS)[areas.windows.orientation[served]],
            "buses": buses[served],
            "stop_id": stop["stop_id"].to_numpy(),
            "access_km": areas.access_km[served],
            "headway_min": headway_min,
            "cycle_min": cycle_min,
            "drt_trips_per_h": trips_per_h,
            "station": stop["name"].where(stop["name"] != "", stop["stop_id"]).to_numpy(),
            "residents": np.append(problem.population, 0.0)[tiles].sum(axis=1),
            "riders_per_cycle": stops,
            "saved_min": [
                _saved_min(problem, equilibrium, area) if riders else np.nan
                for area, riders in zip(served.tolist(), stops, strict=True)
            ],
            "cells": areas.windows.size[served],
            # Blank where there was no choice, so that an area moved by hand finds its nearest.
            "hub": stop["stop_id"].where(chosen, "").to_numpy(),
            "entry_x_km": areas.entry_km[served, 0].round(6),
            "entry_y_km": areas.entry_km[served, 1].round(6),
            "stretch": areas.stretch[served],
            "bus_hours_per_h": buses[served],
            "bus_km_per_h": driving_min / headway_min * drt.speed_kmh,
            "riders_per_bus_h": trips_per_h / buses[served],
            "cost_per_rider": price * buses[served] / np.where(stops > 0, trips_per_h, np.nan),
        }
    )


def _saved_min(problem: Problem, equilibrium: Equilibrium, area: int) -> float:
    """Mean minutes saved, against no DRT anywhere, on the trips that leave the area by its DRT."""
    without_min = links(problem.arrays, equilibrium, area).without_min[OUT]
    trips, saved = 0.0, 0.0
    for k, tile in enumerate(problem.areas.tiles[area].tolist()):
        if tile >= 0:
            minutes, trips_per_h = trips_from(problem.arrays, equilibrium, tile)
            riding: Floats = trips_per_h * (minutes < without_min[k])
            trips += riding.sum()
            saved += float(riding @ (problem.arrays.minutes[OUT, tile, : len(minutes)] - minutes))
    return saved / trips if trips else 0.0
