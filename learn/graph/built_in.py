"""Our features. All are free of the city's scale: ratios, ranks, minutes and counts of buses.

A shipped model depends on their columns. To change one, add a feature of another name.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from accesseq.for_learning import IN, OUT, buses_for_wait, ranks
from accesseq.support.arrays import Floats
from learn.graph.doors import DoorWorth
from learn.graph.features import Columns, Feature, clipped_log
from learn.graph.view import View

BUILT_IN: dict[str, Feature] = {}
_HUB_DELAYS_MIN = np.array([8.0, 16, 32])
# Listed here, so that a further objective in the core adds no column to a stored model's input.
_OBJECTIVES = ("atkinson", "theil", "pietra", "palma", "gini", "mean", "bottom_decile", "poverty")


def _feature(level: str) -> Callable[[Callable[[View], Columns]], None]:
    def register(function: Callable[[View], Columns]) -> None:
        def of_feeders(view: View) -> Columns:
            columns: Any = function(view)
            return {name: view.by_area(values) for name, values in columns.items()}

        # A door-to-door zone has 0 in the columns of areas, and has columns of its own.
        BUILT_IN[function.__name__] = Feature(level, of_feeders if level == "area" else function)

    return register


def _hub_accessibility(view: View) -> Floats:
    """[H, delays] of someone who takes that long to get to the hub."""
    return view.once("hub accessibility", lambda: view.instance.hub_accessibility(_HUB_DELAYS_MIN))


@_feature("city")
def buses(view: View) -> Columns:
    """The buses left, against the fleet, the tiles and the trips; and what is done so far."""
    state, instance = view.state, view.instance
    left, bus_loads = max(state.buses_left, 1), instance.trips_per_h.sum() / view.bus_trips_per_h
    before = instance.share @ instance.accessibility_before
    return {
        "buses_left": np.log(left) / 3,
        "share_of_fleet_left": left / max(state.fleet, 1),
        "buses_left_per_tile": clipped_log(left / len(view.gradient)) / 2,
        "buses_left_per_bus_load": clipped_log(left / bus_loads) / 2,
        "share_served": instance.share @ view.drt.served,
        "rise_of_mean": 5 * clipped_log(view.mean_accessibility / before),
    }


@_feature("city")
def settings(view: View) -> Columns:
    """The objective, the measure, the buses and the design."""
    given, within = view.instance.settings, view.instance.settings.accessibility.kind == "within"
    return {f"objective_{name}": view.instance.objective == name for name in _OBJECTIVES} | {
        "epsilon": np.log(given.measures.epsilon / 2),
        "within": within,
        "within_minutes": within * np.log(given.accessibility.minutes / 45),
        "within_ramp": within * (given.accessibility.ramp_min / 10 - 1),
        "tile_min": np.log(view.tile_min / 2.4),
        "stop_min": given.drt.stop_s / 30 - 1,
        "beta": 10 * given.demand.beta_per_min - 1,
        "smallest_size": given.areas.sizes[0] / 4 - 1,
        "choice_of_hub": given.areas.hubs > 1,
        "seats": 20 / view.instance.standards.capacity,
    }


@_feature("tile")
def residents(view: View) -> Columns:
    """Who lives there and what is there, against the city's mean; and its trips in bus-loads."""
    instance = view.instance
    return {
        "weight_in_objective": np.log1p(instance.share * len(instance.share)),
        "opportunities": np.log1p(instance.opportunities / instance.opportunities.mean()),
        "bus_loads": np.log1p(instance.trips_per_h / view.bus_trips_per_h),
    }


@_feature("tile")
def accessibility(view: View) -> Columns:
    """Accessibility against the mean and as a rank among residents, and what DRT has added."""
    own, share = view.accessibility, view.instance.share
    below = np.append(0, np.cumsum(share[np.argsort(own)]))[ranks(own).astype(np.int64) - 1]
    return {
        "accessibility": clipped_log(own / view.mean_accessibility),
        "share_worse_off": 2 * below - 1,
        "log_share_worse_off": clipped_log(below + share / 2) / 2 + 0.5,
        "rise_by_own_drt": 3 * clipped_log(view.state.accessibility / own),
        "served": view.drt.served,
    }


@_feature("tile")
def gradient(view: View) -> Columns:
    """How much the objective wants more accessibility there: now, and if it had less or more."""
    return {
        f"gradient_at_{percent}": np.arcsinh(
            view.gradient_at(view.accessibility * percent / 100) / view.usual_gradient
        )
        for percent in (75, 90, 100, 115, 150)
    }


@_feature("tile")
def nearest_hub(view: View) -> Columns:
    """The way to the nearest hub, and the accessibility by way of it over the tile's own."""
    size = len(view.gradient)
    if not len(view.instance.hubs):  # as if one lay hours away, and led nowhere
        return {"nearest_hub_min": np.full(size, 2.5), "by_nearest_hub": np.full((size, 3), -3.0)}
    to_hubs_min = view.instance.minutes[OUT, :size, size:]
    hub = view.once("nearest hub", lambda: to_hubs_min.argmin(axis=1))
    return {
        "nearest_hub_min": np.log1p(to_hubs_min[np.arange(size), hub] / 15),
        "by_nearest_hub": clipped_log(_hub_accessibility(view)[hub] / view.accessibility[:, None]),
    }


@_feature("tile")
def through_nearest_hub(view: View) -> Columns:
    """For a network that reads no pairs: the worth and the trips of each tile's shortest one."""
    pairs = view.topology
    order = np.lexsort((pairs.pair_drive_min, pairs.pair_tile))
    tiles, first = np.unique(pairs.pair_tile[order], return_index=True)
    hubs, drive_min = pairs.pair_hub[order[first]], pairs.pair_drive_min[order[first], None]
    sums = view.instance.through_hubs(view.far_ends, tiles, hubs, drive_min + view.delays_min)
    worth = view.worth_to(tiles, sums.rise) + sums.wanted - sums.unwanted
    columns = np.zeros((2, len(view.gradient), len(view.delays_min)))
    columns[0, tiles] = np.arcsinh(worth / view.unit / 10)
    columns[1, tiles] = np.log1p((sums.leaving + sums.arriving) / view.bus_trips_per_h)
    return {"worth_by_nearest_hub": columns[0], "bus_loads_by_nearest_hub": columns[1]}


@_feature("edge")
def travel_time(view: View) -> Columns:
    """Between the two tiles, without DRT."""
    source, target = view.tile_edges
    return {"minutes": np.log1p(view.instance.minutes[OUT, source, target] / 15) - 0.7}


@_feature("hub")
def hub_reach(view: View) -> Columns:
    """The accessibility of someone 8, 16 and 32 minutes from the hub, over the city's mean."""
    return {"hub_accessibility": clipped_log(_hub_accessibility(view) / view.mean_accessibility)}


@_feature("pair")
def way_to_hub(view: View) -> Columns:
    """The drive, and the minutes to and from the hub without DRT."""
    drive_min = view.topology.pair_drive_min[view.pairs]
    minutes = view.instance.minutes[:, view.pair_tile, len(view.gradient) + view.pair_hub]
    slack = np.arcsinh((minutes - drive_min) / view.delays_min[3])
    return {"drive_min": drive_min / 10 - 1, "slack_out": slack[OUT], "slack_in": slack[IN]}


@_feature("pair")
def through_hub(view: View) -> Columns:
    """At five delays: what the rises in the tile's own and in others' accessibility are worth."""
    sums, scale = view.sums, view.pair_scale[:, None]
    return {
        "own_worth": 2 * view.own_worth / scale,
        "own_rise": 0.5 * view.usual_worth / scale,
        "wanted_by_others": 3 * sums.wanted / scale,
        "unwanted_by_others": 3 * sums.unwanted / scale,
        "relative_rise": np.arcsinh(3 * sums.rise[:, 1] / view.accessibility[view.pair_tile]),
        "size_of_worth": clipped_log(view.pair_scale / view.unit / 10) / 3,
    }


@_feature("pair")
def trips_through_hub(view: View) -> Columns:
    """At five delays: the trips that would be quicker by way of the hub."""
    leaving, trips = view.sums.leaving, view.sums.leaving + view.sums.arriving
    return {
        "trips": np.log1p(trips / view.pair_trips_per_h[:, None]),
        "share_leaving": 2 * leaving[:, 2] / (trips[:, 2] + 1e-6) - 1,
        "pair_bus_loads": clipped_log(view.pair_trips_per_h / view.bus_trips_per_h) / 2,
    }


@_feature("area")
def shape(view: View) -> Columns:
    """Its size, its loop, its drive to the hub, and the size of what it holds."""
    instance, areas = view.instance, view.feeders
    access_min, weight = instance.access_min[areas], view.pair_scale
    usual_min = view.area_sum(view.topology.pair_drive_min[view.pairs] * weight) / view.area_scale
    return {
        "cells": instance.areas.windows.size[areas] / 4 - 1,
        "tiles": view.held.sum(axis=1) / 3 - 1,
        "stretch": instance.areas.stretch[areas] - 1,
        "rows": instance.loops[areas, 1] / view.delays_min[2] - 1,
        "access": np.log1p(access_min / view.delays_min[1]) - 0.7,
        "longer_drive": (access_min - usual_min) / view.delays_min[0],
        "area_worth": clipped_log(view.area_scale / view.unit / 30) / 3,
        "area_bus_loads": clipped_log(view.area_trips_per_h / view.bus_trips_per_h) / 2,
    }


@_feature("area")
def trips_inside(view: View) -> Columns:
    """How much of its pairs' sums comes from trips within it, which DRT does not serve."""
    wanted = view.gradient_at(1.1 * view.accessibility) * view.instance.share
    worth, trips_per_h = view.instance.within_feeders(
        view.feeders, view.delays_min[1], wanted, view.origins
    )
    return {
        "worth_inside": np.arcsinh(5 * worth / view.area_scale),
        "trips_inside": np.arcsinh(2 * trips_per_h / view.area_trips_per_h),
    }


@_feature("area")
def standards(view: View) -> Columns:
    """The buses it has; and for an empty cycle, those that the wait and the headway call for."""
    limits, cycle_min = view.instance.standards, view.empty_cycle_min
    return {
        "buses": np.log1p(view.state.buses[view.feeders]) / 2,
        "buses_for_wait": np.log1p(buses_for_wait(limits, cycle_min)),
        "headway_over_cycle": np.log1p(5 * limits.least_headway_min / cycle_min),
    }


@_feature("door")
def door_to_door(view: View) -> Columns:
    """At six delays: what its tiles and others would gain, and the work that its rides make."""
    worth, instance = DoorWorth.of(view), view.instance
    sums, scale, stop_min = worth.sums, worth.scale[:, None], instance.settings.drt.stop_s / 60
    per_h, same = sums.within_per_h + sums.by_hub_per_h + 1e-6, np.ones(len(view.doors))
    return {
        "own_worth": 2 * worth.own / scale,
        "worth_to_others": 2 * sums.worth_to_others / scale,
        "van_hours": clipped_log((sums.driven_min + 2 * stop_min * per_h) / 60) / 2,
        "hours_between_rides": clipped_log(per_h * sums.apart_min[:, None] / 60)[:, ::2] / 2,
        "drive_min": (sums.driven_min / per_h)[:, ::2] / 10 - 1,
        "share_by_hub": (2 * sums.by_hub_per_h / per_h - 1)[:, ::2],
        "apart_min": sums.apart_min / 10 - 1,
        "apart_over_wait": np.minimum(2 * sums.apart_min / instance.standards.max_wait_min, 5),
        "wait_limit": same * min(20 / instance.standards.max_wait_min, 5) - 1,
        "zone_worth": clipped_log(worth.scale / view.unit / 300) / 3,
        "share_of_weight": np.sqrt(worth.share) * 2 - 1,
        "zone_tiles": np.log(worth.tiles / 30) / 2,
        "has_hub": instance.area_hub[view.doors] >= 0,
        "vans": np.log1p(view.state.buses[view.doors]) / 2,
    }


@_feature("door")
def between_rides(view: View) -> Columns:
    """At six delays: the drive from one ride to the next, and the work that comes with it."""
    sums, instance = DoorWorth.of(view).sums, view.instance
    per_h, limit_min = sums.within_per_h + sums.by_hub_per_h + 1e-6, instance.standards.max_wait_min
    job_min = sums.driven_min / per_h + sums.between_min + instance.settings.drt.stop_s / 30
    return {
        "between_over_wait": np.log(0.1 + sums.between_min / limit_min) + 0.5,
        "job_over_wait": np.log(0.1 + job_min / limit_min),
        "share_between": 5 * sums.between_min / (job_min + 1e-6) - 2,
        "job_hours": clipped_log(per_h * job_min / 60),
    }
