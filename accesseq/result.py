"""The outcome of an allocation, as tables."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from accesseq.city import City
from accesseq.model.fixed_routes import further_bus_hours, worth_in_buses
from accesseq.model.measures import all_measures, changed_reach, median
from accesseq.planning.route_worth import SameMoney
from accesseq.settings import Settings
from accesseq.support.arrays import Bools, Floats, Ints
from accesseq.support.mapped import Mapped

FEW_RIDERS_PER_H = 0.05  # fewer are too few to speak of


class RouteRiders(NamedTuple):
    """Today's riders of the routes that are cut, in an hour."""

    counts: dict[str, float]  # by cut route, as given
    uncounted: tuple[str, ...]  # the other cut routes
    room_per_h: float | None = None  # the most of theirs that the buses carry within the standards
    displaced_per_h: float = 0.0  # counted riders who lose their bus, and of these:
    carried_per_h: float = 0.0  # by on-demand buses, within the standards
    by_bus_per_h: float = 0.0  # by a fixed route that is nearly as quick
    left_per_h: float = 0.0
    buses_needed: int | None = None  # to keep the standards with them, if the plan's are too few


def mean_of_riders(areas: pd.DataFrame, column: str) -> float:
    """Over the zones that have that figure; NaN if none has."""
    own = areas[(areas["drt_trips_per_h"] > 0) & areas[column].notna()]
    return float(np.average(own[column], weights=own["drt_trips_per_h"])) if len(own) else np.nan


def driven_wait_min(areas: pd.DataFrame) -> float:
    """The riders' mean, with feeders as stated; NaN if no zone was driven."""
    waits = areas.assign(wait_min=areas["driven_wait_min"].fillna(areas["wait_min"]))
    return mean_of_riders(waits, "wait_min") if areas["driven_wait_min"].notna().any() else np.nan


@dataclass(frozen=True, eq=False)
class Result(Mapped):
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
    poverty_line: float | None = None  # the accessibility below which a resident counts as poor
    # The rides an hour at the least and the most demand that real services have met.
    rides_range: tuple[float, float] | None = field(default=None, repr=False)
    # By changed route, how many times as often it runs. `city` and `before` are today's.
    routes: Mapping[str, float] = field(default_factory=dict, repr=False)
    same_money: SameMoney | None = field(default=None, repr=False)
    by_demand: pd.DataFrame | None = field(default=None, repr=False)
    route_riders: RouteRiders | None = field(default=None, repr=False)  # if any route is cut

    @property
    def change(self) -> Ints:
        """[M] 1 where reach rises by over 1% against today, -1 where it falls so, and else 0."""
        return changed_reach(
            *(np.array(self.tiles[f"reach_{when}"]) for when in ("before", "after"))
        )

    @property
    def losers(self) -> float:
        """Residents whose reach falls, and those of a cut route's riders whom nothing carries."""
        left = math.ceil(self._left_behind @ (self.change >= 0) - FEW_RIDERS_PER_H)
        return float(self.tiles["population"].to_numpy() @ (self.change < 0) + left)

    @property
    def gainers(self) -> float:
        left = math.ceil(self._left_behind @ (self.change > 0) - FEW_RIDERS_PER_H)
        return max(float(self.tiles["population"].to_numpy() @ (self.change > 0) - left), 0.0)

    @property
    def _left_behind(self) -> Floats:
        """[M] the riders of one hour. They are at least so many people."""
        return np.array(self.tiles["population"].clip(upper=self.tiles.get("riders_left_per_h", 0)))

    @property
    def destinations(self) -> dict[str, dict[str, dict[str, float]]]:
        """By kind, before and after: the residents' median minutes to the nearest, and how many of
        them are within 30 and 45."""
        people = self.tiles["population"].to_numpy()

        def figures(minutes: Floats) -> dict[str, float]:
            within = {f"within_{most}_min": float(people @ (minutes <= most)) for most in (30, 45)}
            return {"median_min": median(minutes, people)} | within

        return {
            name: {
                when: figures(np.array(self.tiles[f"to_{name}_{when}"]))
                for when in ("before", "after")
            }
            for name in self.city.destinations
        }

    @property
    def is_served(self) -> Bools:
        """[M] whether the tile lies in a zone that has riders."""
        ridden = self.areas["zone"][self.areas["drt_trips_per_h"] > 0]
        return np.array(self.tiles["zone"].isin(ridden), bool)

    def with_still_served(self, by_tile: Floats) -> "Result":
        """Adds the mean over each zone's residents of `by_tile` [M]."""
        people = self.tiles["population"] + 1e-9
        sums = (
            pd.DataFrame({"served": people * by_tile, "all": people})
            .groupby(self.tiles["zone"])
            .sum()
        )
        share = self.areas["zone"].map(sums["served"] / sums["all"]).astype(float)
        return replace(self, areas=self.areas.assign(still_served=share))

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
        served = members[self.is_served].sum() / members.sum()
        measures = replace(self.settings.measures, poverty_line=self.poverty_line)
        gaining, losing = (float(members @ (self.change == way) / members.sum()) for way in (1, -1))
        shares = {"share_served": float(served), "share_gaining": gaining, "share_losing": losing}
        return {"members": float(members.sum()), **shares} | {
            when: all_measures(np.array(self.tiles[f"accessibility_{when}"]), members, measures)
            for when in ("before", "after")
        }

    @property
    def costs(self) -> dict[str, float | None]:
        """Of the buses in service. Without a price, hours or riders, a figure is None.

        The costs of an hour and a year also count the bus-hours added to or saved on fixed routes:
        those of the window, and those of the routes' own year.
        """
        hours, km, riders = (
            float(self.areas[column].sum())
            for column in ("buses", "bus_km_per_h", "drt_trips_per_h")
        )
        price, yearly = self.settings.drt.cost_per_bus_h, self.settings.drt.hours_per_year
        on_routes = further_bus_hours(self.city, self.routes)
        net = hours + worth_in_buses(self.city, self.routes, yearly)
        return {
            "bus_hours_per_h": hours,
            "route_bus_hours_per_h": on_routes,
            "bus_km_per_h": km,
            "riders_per_h": riders,
            "riders_per_bus_h": riders / hours if hours else None,
            "cost_per_h": None if price is None else price * (hours + on_routes),
            "cost_per_rider": price * hours / riders if price is not None and riders else None,
            "bus_hours_per_year": None if yearly is None else net * yearly,
            "cost_per_year": None if price is None or yearly is None else price * net * yearly,
        }

    @property
    def spare_buses(self) -> int:
        """Those of the fleet that are in no area."""
        return self.fleet - int(self.areas["buses"].sum())

    @property
    def idle_buses(self) -> int:
        return int(self.areas["buses"][self.areas["drt_trips_per_h"] == 0].sum())
