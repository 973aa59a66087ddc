"""Where a plan deserves a second look, and what to do about it."""

import datetime as dt
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from accesseq.errors import counted, one_line, some
from accesseq.model.door.driven import MOST_TOO_QUICK
from accesseq.model.standards import MOST_LOAD, Standards
from accesseq.model.windows import numbered
from accesseq.output import published
from accesseq.output.against_today import named
from accesseq.output.findings import facts_read, minutes, rounded, service_hours
from accesseq.output.geometry import area_shapes
from accesseq.result import FEW_RIDERS_PER_H, Result
from accesseq.settings import DOOR, Demand

_SHORT_HEADWAY_MIN = 3.0
_LONG_WAIT_MIN = 15.0  # published feeder services wait 8 to 15 minutes
_BUSY_PER_BUS_H = 15
_VOID_KM = 2.0
_PEAKS_MIN = ((6 * 60, 10 * 60), (15 * 60 + 30, 19 * 60))
_MUCH_AT_THE_EDGE = 0.25
_MUCH_EMPTY = 0.15  # of a door-to-door zone
FIRM = 0.5  # a zone is fragile if its residents are served under fewer of the other assumptions


class Caution(NamedTuple):
    text: str  # for anyone
    advice: str = ""  # for whoever runs accesseq

    def __str__(self) -> str:
        return f"{self.text} {self.advice}".strip()


def cautions(result: Result) -> list[Caution]:
    """Those that a reader must see before the figures are believed, the gravest first."""
    return [*_of_the_data(result), *_doubts(result), *_of_the_service(result)]


def strains(result: Result) -> list[str]:
    """The cautions that are not also raised as warnings."""
    return [str(caution) for caution in (*_of_the_data(result), *_of_the_service(result))]


def doubts(result: Result) -> list[str]:
    return [str(caution) for caution in _doubts(result)]


def _doubts(result: Result) -> Iterator[Caution]:
    yield from _broken_standards(result)
    yield from _slower_when_driven(result)
    yield from _off_peak(result)
    yield from _across_the_void(result)


def lacks_buses(result: Result) -> bool:
    routes = facts_read(result.city).get("routes")
    return bool(routes) and "bus" not in routes  # type: ignore[operator]


def _of_the_data(result: Result) -> Iterator[Caution]:
    areas, read = result.areas, facts_read(result.city)
    yield from _riders_of_cut_routes(result)
    yield from _unlike_real_services(result)
    yield from _unvisited_destinations(result)
    yield from _empty_land(result)
    if lacks_buses(result):
        yield Caution(
            f"The timetable has only {' and '.join(read['routes'])} lines. If the city also runs "
            "buses, today's service is better than shown, and the gains may be far smaller.",
            "Add their feed to city.gtfs.",
        )
    if len(areas) and share_at_edge(result) >= _MUCH_AT_THE_EDGE:
        yield edge_note(result)
    if "still_served" in areas and (fragile := areas["still_served"] < FIRM).any():
        yield Caution(
            f"{_zones(areas[fragile])} would mostly not be chosen if demand or the buses' speed "
            "were different. Treat them as less certain."
        )
    if read.get("coarse_points") and (areas["cells"] < 6).any():
        yield Caution(
            f"{read['coarse_points']:.0%} of the residents came as points that stand for more than "
            "a tile. That flatters small zones.",
            "Give the population as polygons or a grid.",
        )


def _unlike_real_services(result: Result) -> Iterator[Caution]:
    rides_per_h = float(result.areas["drt_trips_per_h"].sum())
    rates = published.rates(result, rides_per_h) if rides_per_h else {}
    odd = {own: rate for own, rate in rates.items() if not own.low <= round(rate, 1) <= own.high}
    if not odd:
        return
    figures = "; and ".join(
        f"{rate:,.1f} {own.what.lower()}, where they have {own.span}" for own, rate in odd.items()
    )
    advice = "Check the demand, and whether the fleet suits the place."
    if result.settings.demand.is_far_above_observed:
        advice = "This is the paper's demand; demand=observed is that of real services."
    yield Caution(f"This lies outside what real services report: {figures}.", advice)


def _riders_of_cut_routes(result: Result) -> Iterator[Caution]:
    if (riders := result.route_riders) is None:
        return
    if riders.counts:
        carried = "no on-demand bus carries any"
        if riders.carried_per_h:
            carried = f"on-demand buses carry {rounded(riders.carried_per_h)} within the standards"
        text = (
            f"Of the {rounded(riders.displaced_per_h)} riders an hour who lose their bus on "
            f"{named(result.city, list(riders.counts))}, {carried}"
        )
        if riders.by_bus_per_h >= FEW_RIDERS_PER_H:
            text += f", {rounded(riders.by_bus_per_h)} have another bus"
        if riders.left_per_h < FEW_RIDERS_PER_H:
            text += ", and none is left behind."
        else:
            text += f", and {rounded(riders.left_per_h)} are left behind. They count as losers."
        if riders.buses_needed:
            text += (
                f" It would take {counted(riders.buses_needed, 'bus', 'buses')} to carry those "
                "whom the zones reach."
            )
        yield Caution(text)
    if riders.uncounted:
        text = (
            f"Today's riders of {named(result.city, riders.uncounted)} are not counted, so these "
            "figures do not show that the cut is safe."
        )
        if riders.room_per_h is not None:
            a_day = riders.room_per_h * service_hours(result.settings.drt).a_day
            text += (
                f" Within the standards, the on-demand buses could take on at most "
                f"{rounded(riders.room_per_h)} of them an hour, or {rounded(a_day)} a day."
            )
        example = f"routes.riders={{{one_line(riders.uncounted[0])}:RIDERS_AN_HOUR}}"
        yield Caution(text, f"Count them, and give {example}.")


def _unvisited_destinations(result: Result) -> Iterator[Caution]:
    if not result.areas["connections_km"].any():
        return
    connections = [own for found in area_shapes(result).connections for own in found]
    sigma = result.city.tiles["opportunities"].to_numpy()
    if kinds := sorted({own.name for own in connections if not sigma[own.tile]}):
        yield Caution(
            f"The vans also go to the {some(kinds)}, but no ride there is counted, since the data "
            "have no opportunity in its tile. Real riders would make the waits longer.",
            "Give its jobs or visitors in city.opportunities.",
        )


def _empty_land(result: Result) -> Iterator[Caution]:
    city, doors = result.city, result.areas[result.areas["service"] == DOOR]
    if city.streets or doors.empty:
        return
    lived_in = result.tiles["area"][result.tiles["population"] > 0].value_counts()
    empty_cells = doors["cells"] - doors["area"].map(lived_in).fillna(0)
    empty_km2 = empty_cells * city.tile_km**2
    is_much = (empty_cells >= _MUCH_EMPTY * doors["cells"]) & (empty_km2 >= 2 * _VOID_KM**2)
    if is_much.any():
        yield Caution(
            f"{_zones(doors[is_much])} would cover {empty_km2[is_much].sum():,.0f} km² where "
            "nobody lives. Vans are taken to drive straight across it, so if it is water or has "
            "no roads, the gain is overstated.",
            "Give city.streets to follow the roads.",
        )


def _of_the_service(result: Result) -> Iterator[Caution]:
    areas, drt = result.areas, result.settings.drt
    idle = areas["drt_trips_per_h"] == 0
    if idle.any():
        yield Caution(
            f"Idle: {counted(result.idle_buses, 'bus', 'buses')} in {counted(idle.sum(), 'zone')} "
            "would carry nobody, because other ways are faster."
        )
    slow = ~idle & (areas["wait_min"].round() > _LONG_WAIT_MIN)  # as the report prints them
    if drt.max_wait_min is None and slow.any():
        yield Caution(
            f"In {slow.sum()} of the {counted(len(areas), 'zone')} riders would wait over "
            f"{_LONG_WAIT_MIN:g} minutes (up to {areas['wait_min'][slow].max():.0f}).",
            "Set drt.max_wait_min, or use experiment=town.",
        )
    longer = areas["driven_wait_min"].round() > (drt.max_wait_min or np.inf)
    if (longer := longer & (areas["wait_min"] <= (drt.max_wait_min or np.inf))).any():
        yield Caution(
            f"{_zones(areas[longer])} would keep to the mean wait of {drt.max_wait_min:g} minutes "
            "by the formula, but not with the vans driven in a simulation: "
            f"{minutes(areas['driven_wait_min'][longer].max())}.",
            "Plan with a lower drt.max_wait_min.",
        )
    frequent = ~idle & (areas["headway_min"] < _SHORT_HEADWAY_MIN)
    busy = areas["drt_trips_per_h"] >= _BUSY_PER_BUS_H * areas["buses"]
    if (wasted := frequent & ~busy).any():
        per_bus = areas["drt_trips_per_h"][wasted].sum() / areas["buses"][wasted].sum()
        yield Caution(
            f"{_under(areas[wasted])}, with only {per_bus:.1f} riders per bus-hour.",
            f"Set drt.min_headway_min={_SHORT_HEADWAY_MIN:g} to send such buses elsewhere or keep "
            "them spare, or plan a smaller fleet.",
        )
    if (frequent & busy).any():
        yield Caution(
            f"{_under(areas[frequent & busy])}, and the buses are well used. A fixed bus line may "
            "serve such demand better."
        )
    if (
        result.fleet >= 10
        and len(result.steps)
        and areas["buses"][~areas["kept"] & (areas["service"] != DOOR)].max() > result.fleet / 2
    ):
        yield Caution(
            f"One zone has {areas['buses'].max():,} of the {result.fleet:,} buses.",
            "experiment=service and experiment=best share them out by what each would gain.",
        )
    if result.spare_buses:
        yield Caution(
            f"Spare: {counted(result.spare_buses, 'bus', 'buses')} found no place that keeps to "
            "the service standards and does any good."
        )
    if not drt.enforce_capacity and (crowded := areas["peak_riders"] > drt.capacity).any():
        yield Caution(
            f"More riders aboard (up to {areas['peak_riders'].max():.0f}) than the {drt.capacity} "
            f"that a bus holds, in {counted(crowded.sum(), 'zone')}. The model lets all board.",
            "Set drt.enforce_capacity=true.",
        )
    if (drawn := (areas["outline_km"] != "") & (areas["service"] != DOOR)).any():
        yield Caution(
            f"{_zones(areas[drawn])}, drawn by hand, would also carry trips that stay within a "
            "zone. Only those to and from its station are counted here.",
            "Give it the property service=door, or use experiment=town.",
        )


def _broken_standards(result: Result) -> Iterator[Caution]:
    """Only zones that were given can break one."""
    areas, limits = result.areas, Standards.of(result.settings.drt)
    for column, sign, limit, what in (
        ("wait_min", 1, limits.max_wait_min, "a longer wait than the standard of {:g} minutes"),
        ("headway_min", -1, limits.least_headway_min, "buses closer together than {:g} minutes"),
        ("peak_riders", 1, limits.capacity, "more riders aboard than {:g}"),
    ):
        if (broken := sign * (areas[column] - limit) > 1e-6).any():
            worst = sign * (sign * areas[column][broken]).max()
            yield Caution(f"{_zones(areas[broken])} would have {what.format(limit)}: {worst:.1f}.")
    if (overloaded := areas["load"] > MOST_LOAD + 1e-6).any():
        yield Caution(
            f"{_zones(areas[overloaded])} would be overloaded: the vans would have up to "
            f"{areas['load'].max():.1f} hours of work in an hour. Real trips would take longer "
            "than is shown.",
            "Give it more vans, or make it smaller.",
        )


def _slower_when_driven(result: Result) -> Iterator[Caution]:
    areas = result.areas
    quick = areas[areas["trip_min"] < (1 - MOST_TOO_QUICK) * areas["driven_trip_min"]]
    if len(quick):
        worst = quick.iloc[int((quick["driven_trip_min"] / quick["trip_min"]).argmax())]
        driven = f"takes {worst['driven_trip_min']:.0f} when the vans are driven in a simulation"
        if np.isinf(worst["driven_trip_min"]):
            driven = "meets an ever longer queue when the vans are driven in a simulation"
        yield Caution(
            f"{_zones(quick)} would be slower than the gain assumes: the formula is over "
            f"{MOST_TOO_QUICK:.0%} too quick. A ride of {worst['trip_min']:.0f} minutes {driven}.",
            "Give it more vans or make it smaller, as plan does with driven_check=true.",
        )


def _off_peak(result: Result) -> Iterator[Caution]:
    read = facts_read(result.city)
    times = re.findall(r"(\d+):(\d\d)", str(read.get("window", "")))
    demand = result.settings.demand  # the observed one is the mean of a whole day
    is_peak = demand.trip_rate == Demand().trip_rate and demand.is_far_above_observed
    if not is_peak or len(times) != 2:
        return
    start, end = (60 * int(hours) + int(minutes) for hours, minutes in times)
    in_peak = sum(max(min(end, high) - max(start, low), 0) for low, high in _PEAKS_MIN)
    day = dt.date.fromisoformat(read["date"])
    # Where Sunday is a working day, the day that was chosen as ordinary may be one.
    if (day.weekday() >= 5 and not read.get("date_chosen")) or in_peak < (end - start) / 2:
        yield Caution(
            f"The timetable is that of {day:%A} {read['window']}, but the demand is still that of "
            "a weekday's peak.",
            "Use demand=off_peak, or set demand.trip_rate.",
        )


def _across_the_void(result: Result) -> Iterator[Caution]:
    city, areas = result.city, result.areas[result.areas["service"] != DOOR]
    if city.streets or areas.empty:
        return
    start = areas[["entry_x_km", "entry_y_km"]].to_numpy(np.float64)
    end = city.stop_xy_km[city.stop_rows(areas["stop_id"])]
    is_beyond = ~city.inside & ~city.only_marks_a_place
    lived_in = numbered(city.tile_cells[(city.tiles["population"] > 0) | is_beyond])
    origin_km = city.tile_xy_km.min(axis=0)
    points = np.linspace(start, end, 200, axis=1)
    # A drive along the side of an inhabited tile is not in the void.
    nudged = points[:, :, None] + [(1e-6, 1e-6), (-1e-6, -1e-6), (1e-6, -1e-6), (-1e-6, 1e-6)]
    cells = numbered(np.rint((nudged - origin_km) / city.tile_km).astype(np.int64))
    steps: list[Any] = [
        np.diff(np.flatnonzero(np.r_[True, inhabited, True])).max()
        for inhabited in np.asarray(np.isin(cells, lived_in).any(axis=2))
    ]
    crossing = areas[steps * np.hypot(*(end - start).T) / 199 >= _VOID_KM]
    if len(crossing):
        yield Caution(
            f"{counted(crossing['buses'].sum(), 'bus', 'buses')} in "
            f"{counted(len(crossing), 'zone')} "
            f"(to {some(crossing['station'].unique(), 3)}) would drive straight across "
            f"{_VOID_KM:g} km or more where nobody lives. That may be water.",
            "Give city.streets to follow the roads.",
        )


def share_at_edge(result: Result) -> float:
    areas = result.areas
    return float(areas["buses"][areas["at_edge"]].sum() / areas["buses"].sum())


def edge_note(result: Result) -> Caution:
    """For a plan that has zones."""
    return Caution(
        f"{share_at_edge(result):.0%} of the buses serve the edge: the last kilometre before the "
        "study area or its data stop. People there look badly served partly because nothing "
        "beyond them is counted, so the plan depends on where that edge lies.",
        "Try another city.boundary or city.radius_km, and count what lies outside with "
        "city.buffer_km.",
    )


def _under(areas: pd.DataFrame) -> str:
    return (
        f"Headways under {_SHORT_HEADWAY_MIN:g} minutes in {counted(len(areas), 'zone')} "
        f"({counted(areas['buses'].sum(), 'bus', 'buses')})"
    )


def _zones(areas: pd.DataFrame) -> str:
    ordered = areas.sort_values("zone")
    if len(areas) > 3:
        return f"Zones {some(ordered['zone'], 12)}"
    named = ", ".join(f"{zone.zone} ({one_line(zone.name)})" for zone in ordered.itertuples())
    return f"Zone{'s' * (len(areas) > 1)} {named}"
