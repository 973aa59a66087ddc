"""The network's inputs, computed here alone for both training and planning.

All are free of the city's scale: ratios, ranks, and counts of buses. A feature describes tiles
[M, columns], open areas [B, columns], or the cells of open areas in visiting order [B, K, columns].
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, cast

import numpy as np
from numpy.typing import ArrayLike

from accesseq.errors import SettingError
from accesseq.for_learning import NEVER_MIN, DrtSoFar, PlanState, nearest, ranks
from accesseq.support.arrays import Floats, Floats32
from accesseq.support.targets import locate
from learn.compat.core import EarlierInstance, Probes, first_fit, probe
from learn.graph import features as todays
from learn.graph.features import clipped_log

Level = Literal["tile", "area", "cell"]
LEVELS: tuple[Level, ...] = ("tile", "area", "cell")


class View:
    """One state, with the quantities that several features share."""

    def __init__(self, state: PlanState) -> None:
        self.state, self.service = state, DrtSoFar.of(state)
        self.instance = EarlierInstance.of(state)
        self.areas = np.flatnonzero(state.open)  # [B]
        self.tiles = state.area_tiles[self.areas]  # [B, K]
        self.held = self.tiles >= 0
        self.bus_trips_per_h = 60 / self.instance.per_stop_min  # what one bus could carry at most
        self.mean_accessibility = self.instance.share @ state.accessibility

    @cached_property
    def gradient(self) -> Floats:
        return self.instance.unscaled_gradient(self.state.accessibility.copy())

    @cached_property
    def relative_gradient(self) -> Floats:
        spread = float(np.sqrt(self.instance.share @ self.gradient**2))
        return np.asarray(self.gradient / max(spread, 1e-12))

    @cached_property
    def probes(self) -> Probes:
        everywhere: Probes = self.state.once("probes", lambda: probe(self.state))
        return Probes(*(array[self.areas] for array in everywhere))

    @cached_property
    def worth(self) -> Floats:
        """[B, K, times] the probes' first-order gain in the objective, as needs stand now."""
        weight = (self.gradient * self.instance.share)[self.tiles]
        return np.asarray(weight[..., None] * self.probes.own_rise + self.probes.others_worth)

    @cached_property
    def rough(self) -> tuple[Floats, Floats, float, float]:
        """Each area's rough worth and buses; the worth per bus where the fleet would run out,
        and the buses that all worthwhile areas could use."""
        worth = self.worth[..., 1:3].mean(axis=2).sum(axis=1)
        buses = (
            2
            + 2 * self.probes.trips_per_h[..., 1:3].mean(axis=2).sum(axis=1) / self.bus_trips_per_h
        )
        per_bus = worth / buses
        order = np.argsort(-per_bus, kind="stable")
        order = order[first_fit(self.instance.areas.cells[self.areas], order)[order]]
        order = order[: max(1, np.count_nonzero(per_bus[order] > 0))]
        spent = np.cumsum((buses - self.state.buses[self.areas]).clip(0)[order]) + 1e-6
        left = self.state.buses_left
        # An area can always use more buses, so the price falls smoothly once all are served.
        price = np.interp(left, spent, per_bus[order])
        floor = 0.15 * np.average(per_bus[order], weights=buses[order]) * min(1, spent[-1] / left)
        return worth, buses, max(price, floor, 1e-3 * np.abs(per_bus).max(), 1e-30), spent[-1]


@dataclass(frozen=True)
class Feature:
    level: Level
    compute: Callable[[View], ArrayLike]


_BUILT_IN: dict[str, Feature] = {}


def feature_named(name: str) -> Feature:
    found = locate(name, "features") if "." in name else _BUILT_IN.get(name)
    if isinstance(found, todays.Feature) and found.level == "tile":
        return Feature("tile", cast(Any, found.compute))
    if not isinstance(found, Feature):
        raise SettingError(
            f"There is no feature {name!r}. Use one of {', '.join(_BUILT_IN)}, or your own "
            "module.function, marked with @learn.tile_feature."
        )
    return found


def compute(view: View, names: Sequence[str]) -> tuple[dict[Level, Floats32], dict[str, int]]:
    """The columns of each level side by side, and how many each feature gave."""
    shapes = {"tile": view.gradient.shape, "area": view.areas.shape, "cell": view.tiles.shape}
    blocks = {level: [np.zeros((*shapes[level], 0), np.float32)] for level in LEVELS}
    widths = {}
    for name in names:
        feature = feature_named(name)
        values, shape = np.asarray(feature.compute(view), np.float32), shapes[feature.level]
        if values.shape[: len(shape)] != shape or np.isnan(values).any():
            raise SettingError(f"The feature {name} must give numbers (no NaN) of shape {shape}.")
        blocks[feature.level].append(values.reshape(*shape, -1).clip(-1e4, 1e4))
        widths[name] = blocks[feature.level][-1].shape[-1]
    columns = {level: np.concatenate(blocks[level], axis=-1) for level in LEVELS}
    columns["cell"] *= view.held[..., None]
    return columns, widths


def _built_in(level: Level) -> Callable[[Callable[[View], ArrayLike]], None]:
    def register(function: Callable[[View], ArrayLike]) -> None:
        _BUILT_IN[function.__name__.lstrip("_")] = Feature(level, function)

    return register


def stacked(*columns: ArrayLike) -> Floats:
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


@_built_in("tile")
def _people(view: View) -> Floats:
    """Residents and opportunities against the city's mean, and the tile's trips in bus-loads."""

    def columns() -> Floats:
        people, instance = view.instance.population, view.instance
        return stacked(
            np.log1p(people / people.mean()),
            ranks(people) / len(people),
            np.log1p(instance.opportunities / instance.opportunities.mean()),
            np.log1p(instance.trips_per_h / view.bus_trips_per_h),
        )

    return np.asarray(view.state.once("people", columns))


@_built_in("tile")
def _access(view: View) -> Floats:
    """Accessibility against the mean and as a rank, and how much the objective wants more."""
    now = view.state.accessibility.copy()
    return stacked(
        clipped_log(now / view.mean_accessibility),
        ranks(now) / len(now),
        np.arcsinh(view.relative_gradient),
        np.arcsinh(view.relative_gradient * view.instance.share * len(now)),
        np.arcsinh(view.gradient),
    )


@_built_in("tile")
def _hub(view: View) -> Floats:
    """The walk to the nearest hub, and that hub's accessibility over the tile's."""

    def columns() -> Floats:
        city, instance = view.instance.city, view.instance
        hubs_km = city.stop_xy_km[np.unique(view.instance.areas.stop)]
        hub, distance_km = nearest(city.tile_xy_km, hubs_km)
        walk_min = 60 * distance_km / view.instance.settings.walk_kmh
        reached = (60 / instance.hub_to_tile_min.clip(5)) @ instance.opportunities
        ratio = reached[hub] / view.instance.accessibility_before.clip(1e-9)
        return stacked(np.log1p(walk_min / view.instance.rows_min), clipped_log(ratio))

    return np.asarray(view.state.once("hub", columns))


@_built_in("tile")
def _service(view: View) -> Floats:
    """DRT time, load and gain so far, where served."""
    service, before = view.service, view.instance.accessibility_before
    return stacked(
        service.served,
        np.where(service.drt_min < NEVER_MIN, view.instance.rows_min / service.drt_min, 0),
        np.log1p(service.trips_per_h / view.bus_trips_per_h),
        np.arcsinh(5 * clipped_log(view.state.accessibility / before.clip(1e-9))),
    )


@_built_in("tile")
def _fleet(view: View) -> Floats:
    """The buses left: as a number, against the fleet, and against the city's trips."""
    left, fleet = view.state.buses_left, view.state.fleet
    loads = view.instance.trips_per_h.sum() / view.bus_trips_per_h
    row = [
        np.log(min(left, 100)) / 2,
        left / fleet,
        clipped_log(left / loads) / 2,
        clipped_log(fleet / loads) / 2,
    ]
    return np.tile([*row, clipped_log(left / len(view.gradient)) / 2], (len(view.gradient), 1))


@_built_in("area")
def _window(view: View) -> Floats:
    """The drive to the hub, the tiles held, and the buses and their load so far."""
    buses, stops = view.state.buses[view.areas], view.service.cycle_pickups[view.tiles.max(axis=1)]
    return stacked(
        view.instance.access_min[view.areas] / view.instance.rows_min,
        view.held.mean(axis=1),
        buses > 0,
        np.log1p(buses) / 2,
        np.log1p(stops * (buses > 0)),
    )


@_built_in("cell")
def _ride(view: View) -> Floats:
    """Which cells hold a tile, and how long that tile takes to the area's hub without DRT."""
    instance = view.instance
    hub = instance.area_hub[view.areas, None]
    minutes = (
        instance.tile_to_hub_min[hub, view.tiles] + instance.hub_to_tile_min[hub, view.tiles]
    ) / 2
    return stacked(view.held, np.log1p(minutes / view.instance.rows_min))


@_built_in("cell")
def _probes(view: View) -> Floats:
    """Worth in buses at the rough price, riders in bus-loads, and how slow DRT may be."""
    return np.concatenate(
        [
            np.arcsinh(view.worth / view.rough[2]) / 2,
            np.log1p(view.probes.trips_per_h / view.bus_trips_per_h * 2),
            view.probes.slack_min[..., None].clip(0, 8 * view.instance.rows_min)
            / (2 * view.instance.rows_min),
        ],
        axis=-1,
    )


@_built_in("area")
def _market(view: View) -> Floats:
    """The probes summed over the area, and how it stands among all areas."""
    worth, buses, price, usable = view.rough
    left, placed = view.state.buses_left, view.state.buses[view.areas]
    surplus = worth / price - buses
    summed = [
        np.arcsinh(view.worth.sum(axis=1) / (3 * price)) / 2,
        np.log1p(view.probes.trips_per_h.sum(axis=1) / view.bus_trips_per_h),
    ]
    reduced_gains = stacked(
        np.arcsinh(worth / buses / price),
        np.arcsinh(surplus / 3),
        (surplus / max(surplus.max(), 1.0)).clip(-1),
        np.log1p(placed / buses),
        clipped_log(left / buses).clip(max=2),
        clipped_log(left / usable).clip(-4, 4) / 2,
    )
    return np.hstack([*summed, reduced_gains])
