"""From a settled plan to its tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from accesseq.city import City
from accesseq.inputs.hub_names import WITHOUT_HUB
from accesseq.model.accessibility import TimeWeight
from accesseq.model.allocation import Allocation
from accesseq.model.calibration import rides_range
from accesseq.model.door.driven import drive
from accesseq.model.door.service import running
from accesseq.model.feeder.feasible import peaks_aboard, timetables
from accesseq.model.measures import NAMES
from accesseq.model.prepared import PreparedCity
from accesseq.model.problem import Problem
from accesseq.model.trips import (
    NEVER_MIN,
    OUT,
    Equilibrium,
    Site,
    copied,
    links,
    recount,
    site_of,
    trips_from,
)
from accesseq.model.zones import DRAWN, NO_HUB, Zone
from accesseq.places import at_the_edge, zone_names
from accesseq.planning.planner import Plan
from accesseq.result import Result
from accesseq.settings import DOOR, FEEDER, SERVICES
from accesseq.support.arrays import Bools, Floats, Ints

_DRIVEN = ["driven_wait_min", "driven_wait_90_min", "driven_trip_min"]
_OF_THE_SERVICE = [
    "headway_min", "cycle_min", "drt_trips_per_h", "riders_per_cycle", "bus_km_per_h", "wait_min",
    "door_to_hub_min", "peak_riders", "delay_min", "load", "trip_min", *_DRIVEN,
]  # fmt: skip
_AREA_COLUMNS = [
    "area", "x_km", "y_km", "orientation", "buses", "stop_id", "access_km", "headway_min",
    "cycle_min", "drt_trips_per_h", "station", "residents", "riders_per_cycle", "saved_min",
    "cells", "hub", "entry_x_km", "entry_y_km", "stretch", "bus_hours_per_h", "bus_km_per_h",
    "riders_per_bus_h", "cost_per_rider", "zone", "name", "wait_min", "door_to_hub_min",
    "peak_riders", "at_edge", "kept", "outline_km", "service", "delay_min", "load", "trip_min",
    "rides_per_h", "serve", "connections_km", *_DRIVEN,
]  # fmt: skip


def tabulate_plan(
    plan: Plan, fleet: int, seconds: Mapping[str, float], given: Mapping[int, Zone] | None = None
) -> Result:
    """`given` are the user's own zones, by candidate."""
    problem, equilibrium = plan.problem, plan.equilibrium
    today, kept = problem.today or problem, sum(zone.buses for zone in problem.kept)
    recount(problem.arrays, equilibrium)
    areas = area_table(problem, equilibrium, plan.buses, given)
    tiles = _tile_table(problem, equilibrium, areas)
    steps = [
        (step, area, kept + placed, *problem.measures(values).values())
        for step, area, placed, values in plan.trace
    ]
    return Result(
        city=today.city,
        settings=problem.settings,
        objective=problem.objective.name,
        fleet=fleet,
        before=problem.measures(today.no_drt.accessibility),
        after=problem.measures(equilibrium.accessibility),
        tiles=tiles if plan.tile_scores is None else tiles.assign(score=plan.tile_scores),
        areas=areas,
        steps=pd.DataFrame(steps, columns=["step", "area", "buses", *NAMES]),
        seconds=seconds,
        poverty_line=problem.measure_settings.poverty_line,
        rides_range=None
        if areas["rides_per_h"].notna().any()
        else rides_range(problem, plan.buses),
    )


def _tile_table(problem: Problem, equilibrium: Equilibrium, areas: pd.DataFrame) -> pd.DataFrame:
    served = equilibrium.zone >= 0
    visit_order = np.zeros(len(served), np.int64)
    for tiles in map(problem.zones.tiles.row, areas["area"][areas["service"] != DOOR]):
        visit_order[tiles[tiles >= 0]] = 1 + np.flatnonzero(tiles >= 0)
    area = pd.Series(equilibrium.zone, dtype="Int64").where(served)
    today = problem.today or problem
    states = {"before": (today, today.no_drt), "after": (problem, equilibrium)}
    nearest = {when: _to_destinations(*state) for when, state in states.items()}
    return problem.city.tiles.assign(
        accessibility_before=today.no_drt.accessibility,
        accessibility_after=equilibrium.accessibility,
        area=area,
        visit_order=pd.Series(visit_order, dtype="Int64").where(visit_order > 0),
        drt_min=np.where(equilibrium.drt_min < NEVER_MIN, equilibrium.drt_min, np.nan),
        drt_trips_per_h=np.where(served, equilibrium.drt_trips_per_h, np.nan),
        reach_before=_reach(today, today.no_drt),
        reach_after=_reach(problem, equilibrium),
        zone=area.map(areas.set_index("area")["zone"]).astype("Int64"),
        **{
            f"to_{name}_{when}": nearest[when][name] for name in nearest["after"] for when in states
        },
    )


def _to_destinations(problem: PreparedCity, equilibrium: Equilibrium) -> dict[str, Floats]:
    """By kind, [M] the minutes to the nearest tile that holds one; infinite if there is no way."""
    kinds, size = problem.city.destinations, len(problem.population)
    found = {name: np.empty(size) for name in kinds}
    for tile in range(size) if kinds else ():
        minutes = trips_from(problem.arrays, equilibrium, tile)[0]
        for name, held in kinds.items():
            found[name][tile] = minutes[held].min()
    return {name: np.where(own < NEVER_MIN / 2, own, np.inf) for name, own in found.items()}


def _reach(problem: PreparedCity, equilibrium: Equilibrium) -> Floats:
    """[M] the opportunities within `accessibility.minutes`, whatever measure was planned for."""
    within, again = TimeWeight.within(problem.settings.accessibility), copied(equilibrium)
    if within != problem.arrays.time_weight:
        recount(problem.arrays._replace(time_weight=within), again)
    return again.accessibility


def candidate_table(problem: Problem, areas: Ints) -> pd.DataFrame:
    """A row for each of those candidates, as `evaluate` reads it."""
    city, stop = problem.city, problem.candidates.stop[areas]
    zones = [problem.candidates.zone(area, 0, city.tile_km) for area in areas.tolist()]
    corner_km = _corners_km(problem, areas)
    columns = {
        "x_km": corner_km[:, 0],
        "y_km": corner_km[:, 1],
        "orientation": [zone.orientation for zone in zones],
        "cells": problem.candidates.cells.size[areas],
        "hub": np.append(city.stops["stop_id"], WITHOUT_HUB)[stop],
        "service": [zone.service for zone in zones],
        "outline_km": [_outline_km(problem, zone) for zone in zones],
        "residents": problem.candidates.tiles.rows(areas).sums(problem.population),
    }
    return pd.DataFrame(columns, index=pd.Index(areas, name="candidate"))


def area_table(
    problem: Problem, equilibrium: Equilibrium, buses: Ints, given: Mapping[int, Zone] | None = None
) -> pd.DataFrame:
    """A row for each zone, in the order of candidates."""
    city, drt = problem.city, problem.settings.drt
    _, served, buses = allocation = problem.allocation(buses).in_order()
    tiles = problem.zones.tiles.rows(served)
    zones = [
        (given or {}).get(area) or problem.zones.zone(area, own, city.tile_km)
        for area, own in zip(served.tolist(), buses, strict=True)
    ]

    def each(field: str) -> Floats:
        return np.array([getattr(zone, field) for zone in zones])

    service = service_table(problem, allocation, equilibrium)
    stop, riders = problem.zones.stop[served], service["drt_trips_per_h"].to_numpy()
    stop_id, station = (
        np.append(own, "")[stop] for own in (city.stops["stop_id"], city.stop_names)
    )
    residents, price = tiles.sums(problem.population), drt.cost_per_bus_h
    corner_km = _corners_km(problem, served)
    entry_km = each("entry_km").reshape(-1, 2).round(6)
    chosen = each("hub_was_chosen").astype(bool) | (problem.settings.areas.hubs > 1)
    table = service.assign(
        area=served,
        x_km=corner_km[:, 0],
        y_km=corner_km[:, 1],
        orientation=each("orientation").astype(str),
        buses=buses,
        stop_id=stop_id.astype(str),
        access_km=each("access_km"),
        station=station.astype(str),
        residents=residents,
        saved_min=[
            _saved_min(problem, equilibrium, site_of(allocation.zones, area)) if riding else np.nan
            for area, riding in zip(served.tolist(), riders, strict=True)
        ],
        cells=np.array([len(zone.cells) for zone in zones], np.int64),
        # Blank where there was no choice, so that an area moved by hand finds its nearest.
        hub=np.where(stop == NO_HUB, WITHOUT_HUB, np.where(chosen, stop_id, "")).astype(str),
        entry_x_km=entry_km[:, 0],
        entry_y_km=entry_km[:, 1],
        stretch=each("stretch"),
        bus_hours_per_h=buses,
        riders_per_bus_h=riders / buses,
        cost_per_rider=(np.nan if price is None else price)
        * buses
        / np.where(riders, riders, np.nan),
        zone=_numbers(each("number"), np.lexsort((-residents, -buses))),
        name=zone_names(city, zones, [_middle_km(zone, city.tile_km) for zone in zones]),
        at_edge=_at_edge(problem, served, each("service") == DOOR),
        kept=(served >= len(problem.candidates)) | each("was_kept").astype(bool),
        outline_km=np.array([_outline_km(problem, zone) for zone in zones], str),
        service=each("service").astype(str),
        rides_per_h=each("rides_per_h"),
        serve=np.array(["; ".join(zone.connections) for zone in zones], str),
        connections_km=np.array([_points(city, zone.connected_tiles) for zone in zones], str),
    )
    return table[_AREA_COLUMNS]


def service_table(city: PreparedCity, served: Allocation, equilibrium: Equilibrium) -> pd.DataFrame:
    """For each zone, the columns of `area_table` that say how it runs."""
    rows = [
        _RUNNING[SERVICES[one.zones.service[one.rows[0]]]](city, one, equilibrium)
        for one in served.each()
    ]
    return pd.DataFrame(rows, columns=_OF_THE_SERVICE, dtype=float)


def _numbers(had: Floats, order: Ints) -> Ints:
    """[S] a zone keeps the number that it had. In that `order`, the others get the lowest free."""
    numbers = had[order].astype(np.int64)
    is_new = (numbers == 0) | pd.Series(numbers).duplicated().to_numpy()
    numbers[is_new] = np.setdiff1d(1 + np.arange(len(numbers)), numbers[~is_new])[: is_new.sum()]
    return np.asarray(numbers[np.argsort(order)])


def _corners_km(problem: Problem, areas: Ints) -> Floats:
    """[areas, 2] the centre of each's south-west cell."""
    city, corners = problem.city, problem.zones.corner[areas]
    return np.asarray((city.tile_xy_km.min(axis=0) + corners * city.tile_km).round(6))


def _of_a_loop(city: PreparedCity, one: Allocation, equilibrium: Equilibrium) -> dict[str, float]:
    """An idle one has the timetable of an empty bus."""
    drt, cells = city.settings.drt, one.zones.tiles.row(one.rows[0])
    tiles = cells[cells >= 0]
    cycle_min, headway_min, per_h = timetables(one, equilibrium)[:, 0]
    pickups = equilibrium.cycle_pickups[tiles[0]]
    rider_min = equilibrium.drt_trips_per_h[tiles] @ equilibrium.drt_min[tiles]
    driving_min = cycle_min - pickups * drt.stop_s / 60 - drt.terminal_min
    return dict.fromkeys(
        ("door_to_hub_min", "trip_min"), rider_min / per_h if pickups else np.nan
    ) | {
        "headway_min": headway_min,
        "cycle_min": cycle_min,
        "drt_trips_per_h": per_h,
        "riders_per_cycle": pickups,
        "bus_km_per_h": driving_min / headway_min * drt.speed_kmh,
        "wait_min": headway_min / 2,
        "peak_riders": peaks_aboard(city.arrays, one, equilibrium)[0],
    }


def _of_vans(city: PreparedCity, one: Allocation, equilibrium: Equilibrium) -> dict[str, float]:
    rides, times = next(running(city, one, equilibrium))
    if not rides.per_h:
        return dict.fromkeys(("drt_trips_per_h", "bus_km_per_h", "load"), 0.0)
    delay_min = equilibrium.delay_min[one.zones.tiles.row(one.rows[0])[0]]
    driving_h = rides.per_h * (rides.drive_min + times.approach_min) / 60 / max(times.load, 1)
    return {
        "drt_trips_per_h": rides.per_h,
        "bus_km_per_h": driving_h * city.settings.drt.speed_kmh,
        "wait_min": times.wait_min,
        "delay_min": delay_min,
        "load": times.load,
        "trip_min": delay_min + rides.drive_min,
    } | dict(zip(_DRIVEN, drive(city, one, equilibrium), strict=True))


_RUNNING = {FEEDER: _of_a_loop, DOOR: _of_vans}


def _middle_km(zone: Zone, tile_km: float) -> float:
    """A station this near to the zone's centre lies in its middle."""
    return 0.3 * tile_km * float(np.sqrt(len(zone.cells))) if zone.service == DOOR else tile_km / 2


def _at_edge(problem: Problem, served: Ints, is_door: Bools) -> Bools:
    """A feeder with any tile there; a door-to-door zone with most of its people there."""
    tiles, edge = problem.zones.tiles.rows(served), at_the_edge(problem.city)
    mostly = tiles.sums(edge * problem.population) > tiles.sums(problem.population) / 2
    return np.where(is_door, mostly, tiles.sums(edge) > 0)


def _outline_km(problem: Problem, zone: Zone) -> str:
    if zone.outline_km or zone.orientation != DRAWN:
        return zone.outline_km
    from accesseq.inputs.polygons import outline_of  # slow to import

    return outline_of(zone.cells, problem.city, not problem.settings.areas.forbid)


def _points(city: City, tiles: Ints) -> str:
    """Their centres as well-known text; empty if there are none."""
    points = ", ".join(f"({x} {y})" for x, y in city.tile_xy_km[tiles].round(6).tolist())
    return f"MULTIPOINT ({points})" if points else ""


def _saved_min(problem: Problem, equilibrium: Equilibrium, site: Site) -> float:
    """Mean minutes saved, against no DRT anywhere, on the trips that leave the area by its DRT."""
    without_min = links(problem.arrays, equilibrium, site).without_min[OUT]
    trips, saved = 0.0, 0.0
    for k, tile in enumerate(site.tiles.tolist()):
        if tile >= 0:
            minutes, trips_per_h = trips_from(problem.arrays, equilibrium, tile)
            by_transit_min = problem.arrays.minutes[OUT, tile, : len(minutes)]
            # A trip that was impossible saves no number of minutes.
            riding: Floats = (
                trips_per_h * (minutes < without_min[k]) * (by_transit_min < NEVER_MIN / 2)
            )
            trips += riding.sum()
            saved += float(riding @ (by_transit_min - minutes))
    return saved / trips if trips else 0.0
