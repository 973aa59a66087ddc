"""The plan as a GTFS-Flex feed: zones with trips within them, and to their hubs and connections."""

import datetime as dt
import json
import math
import re
import zipfile
from collections.abc import Mapping
from itertools import compress, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from accesseq.inputs.flex_zones import PLACEHOLDER
from accesseq.inputs.gtfs.calendar import WEEKDAYS
from accesseq.inputs.plane import Plane
from accesseq.inputs.text import defused
from accesseq.model.travel import ways_of
from accesseq.output.geojson import zone_geometries
from accesseq.output.geometry import Connection, area_shapes
from accesseq.result import Result
from accesseq.settings import DOOR
from accesseq.support.hours import Period

_URL = "https://example.com/PLACEHOLDER"
_DEGREES_PER_HOUR = 15
_DELAY_AT_95 = 3.5  # times the mean. Driven vans have about 2.4, and up to 3.4 in a busy zone
_CAR_KMH = 40.0  # what a journey planner may assume on town roads, without traffic


def write_flex(result: Result, path: Path) -> None:
    """Areas that nobody would ride are left out; with none left, so is the file."""
    riding = (result.areas["drt_trips_per_h"] > 0).to_numpy()
    if not riding.any():
        return
    city, areas, plane = result.city, result.areas[riding], Plane(str(result.city.crs))
    read: dict[str, Any] = found if isinstance(found := city.info.get("read"), dict) else {}
    stops = _stops(result, areas, plane, read)
    first = dt.date.fromisoformat(read.get("date") or dt.date.today().isoformat())
    dates = {"start_date": f"{first:%Y%m%d}", "end_date": f"{first + dt.timedelta(364):%Y%m%d}"}
    periods = result.settings.drt.periods or (_window(read),)
    # Days that are not known are for the agency to fill in.
    services = {
        days: "_".join(WEEKDAYS[day][:2] for day in days)
        if result.settings.drt.periods
        else PLACEHOLDER
        for days, _, _ in periods
    }
    hours_east = round(plane.to_crs(city.tile_xy_km[:1])[0, 0] / _DEGREES_PER_HOUR)

    # Every id in stops.txt and locations.geojson must differ.
    prefix = "area_"
    while stops["stop_id"].str.startswith(prefix).any():
        prefix = f"drt_{prefix}"
    # R5 reads an on-demand trip only if both its ends are a zone or a group of stops.
    hubs = stops.drop_duplicates("stop_id")
    groups = {hub: f"{prefix}hub_{number}" for number, hub in enumerate(hubs["stop_id"], start=1)}
    connections = list(compress(area_shapes(result).connections, riding))
    places = _places(result, [own for found in connections for own in found], plane, prefix)
    groups |= {stop: f"{stop}_group" for stop in places["stop_id"]}
    called_at = pd.concat([hubs, places]) if len(places) else hubs
    routes, trips, calls, rules, zones = [], [], [], [], []
    outlines = compress(zone_geometries(result), riding)
    for area, outline, connected in zip(
        areas.to_dict("records"), outlines, connections, strict=True
    ):
        zone, name = f"{prefix}{area['area']}", defused(" ".join(area["name"].split()))
        # R5 drops every zone if one is a MultiPolygon, so each part is a location of its own.
        several = outline["type"] == "MultiPolygon"
        polygons = outline["coordinates"] if several else [outline["coordinates"]]
        parts = {f"_{n}" * several: polygon for n, polygon in enumerate(polygons, start=1)}
        here = {part: {"location_group_id": "", "location_id": zone + part} for part in parts}
        long_name, ways = f"On demand in {name}", []
        if area["service"] == DOOR:
            ways += [(f"within{a}{b}", name, 0, (here[a], here[b])) for a in here for b in here]
        beyond = {"hub": stops.loc[area["stop_id"]]} if area["stop_id"] else {}
        beyond |= {f"connection_{n}": places.loc[own.tile] for n, own in enumerate(connected, 1)}
        if beyond:
            names = " and ".join(stop["stop_name"] for stop in beyond.values())
            long_name = f"{long_name + ', and' if ways else 'On demand'} to and from {names}"
        for (word, stop), (part, place) in product(beyond.items(), here.items()):
            there = {"location_group_id": groups[stop["stop_id"]], "location_id": ""}
            ways += [
                (f"to_{word}{part}", stop["stop_name"], 0, (place, there)),
                (f"from_{word}{part}", name, 1, (there, place)),
            ]
        routes.append(
            {"route_id": zone, "agency_id": "drt", "route_short_name": f"DRT {area['zone']}"}
            | {"route_long_name": long_name, "route_type": 3}
        )
        # Booking at once is what is modelled. Journey planners would add a notice to the wait.
        rules.append(
            {"booking_rule_id": zone, "booking_type": 0}
            | {"message": f"{PLACEHOLDER}: say how to book.", "info_url": _URL}
        )
        # Beyond the standard, so that `evaluate` can read the feed back. R5 takes only text.
        ours = {key: str(area[key]) for key in ("buses", "orientation", "service", "zone")}
        ours["hub"] = area["stop_id"] or area["hub"]
        ours |= {"serve": area["serve"]} if area["serve"] else {}
        ours |= {"kept": "1"} if area["kept"] else {}
        ours |= {"rides_per_h": repr(area["rides_per_h"])} if area["rides_per_h"] > 0 else {}
        ours |= {"part_of": zone} if several else {}
        zones += [
            {"type": "Feature", "id": zone + part, "properties": {"stop_name": name} | ours}
            | {"geometry": {"type": "Polygon", "coordinates": polygon}}
            for part, polygon in parts.items()
        ]
        safe, longest_min = _safe_durations(result, area, connected)
        # R5 offers a ride only if the offset is over by the end of the window for pickups.
        after_min = (
            0 if result.settings.drt.periods else math.ceil(safe["safe_duration_offset"] / 60)
        )
        for (way, headsign, direction, ends), period in product(ways, periods):
            number = f"_{periods.index(period) + 1}" if len(periods) > 1 else ""
            trip = {"trip_id": f"{zone}_{way}{number}"}
            start, end = _clock(period.start_min), _clock(period.end_min + after_min)
            # OpenTripPlanner refuses a ride that would arrive after the window for drop-offs.
            last_drop_off = _clock(period.end_min + after_min + math.ceil(longest_min))
            trips.append(
                {"route_id": zone, "service_id": services[period.days], **trip}
                | {"trip_headsign": headsign, "direction_id": direction}
                | safe
            )
            for boards, place in zip((True, False), ends, strict=True):
                calls.append(
                    trip
                    | {"stop_sequence": 2 - boards, "stop_id": "", **place}
                    | {"start_pickup_drop_off_window": start}
                    | {"end_pickup_drop_off_window": end if boards else last_drop_off}
                    | {"pickup_type": 2 if boards else 1, "drop_off_type": 1 if boards else 2}
                    | {"pickup_booking_rule_id": zone, "drop_off_booking_rule_id": zone}
                )
    tables: dict[str, Any] = {
        "agency": [
            {"agency_id": "drt", "agency_name": f"{PLACEHOLDER} operator", "agency_url": _URL}
            | {"agency_timezone": read.get("timezone") or f"Etc/GMT{-hours_east:+}"}
        ],
        "calendar": [
            {"service_id": name} | {d: int(n in days) for n, d in enumerate(WEEKDAYS)} | dates
            for days, name in services.items()
        ],
        "feed_info": [
            {"feed_publisher_name": f"{PLACEHOLDER} publisher", "feed_publisher_url": _URL}
            | {"feed_lang": "mul", **{f"feed_{key}": day for key, day in dates.items()}}
            | {
                "feed_version": "A plan made with accesseq; no such service runs",
                "feed_contact_url": _URL,
            }
        ],
        "stops": called_at.to_dict("records"),
        "location_groups": [
            {"location_group_id": groups[hub], "location_group_name": name}
            for hub, name in zip(called_at["stop_id"], called_at["stop_name"], strict=True)
        ],
        "location_group_stops": [
            {"location_group_id": group, "stop_id": hub} for hub, group in groups.items()
        ],
        "routes": routes,
        "trips": trips,
        "stop_times": calls,
        "booking_rules": rules,
    }
    files = {"stops.txt": "stop_id,stop_name,stop_lat,stop_lon\n"} | {
        f"{name}.txt": pd.DataFrame(rows).to_csv(index=False, lineterminator="\n")
        for name, rows in tables.items()
        if rows
    }
    files["locations.geojson"] = json.dumps({"type": "FeatureCollection", "features": zones})
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


def _safe_durations(
    result: Result, area: Mapping[Any, Any], connections: list[Connection]
) -> tuple[dict[str, float], float]:
    """Such that factor * a car's time + offset seconds bounds 95% of trips; and the longest trip.

    R5 calls the offset the wait. OpenTripPlanner ignores it if the factor is just 1.
    """
    city, tiles = result.city, result.tiles[result.tiles["area"] == area["area"]]
    places_km, drt = np.array(tiles[["x_km", "y_km"]], order="C"), result.settings.drt
    if area["service"] == DOOR:
        factor, offset_min = _CAR_KMH / drt.speed_kmh, _DELAY_AT_95 * area["delay_min"]
        ends_km = np.vstack([places_km, city.tile_xy_km[[own.tile for own in connections]]])
        across_km = city.detour * np.hypot(*np.ptp(ends_km, axis=0))
        longest_min = offset_min + max(60 * across_km / drt.speed_kmh, 2 * area["trip_min"])
    else:  # the wait is spread evenly over a headway, and at worst a rider stays for the whole loop
        hub_km = city.stop_xy_km[city.stop_rows(pd.Series([area["stop_id"]]))]
        km = ways_of(city).drive_km(places_km, hub_km)[:, 0]
        car_min = (
            60 * np.where(np.isfinite(km), km, area["access_km"]).clip(city.tile_km / 2) / _CAR_KMH
        )
        ratios, weights = (tiles["drt_min"] - area["wait_min"]) / car_min, tiles["drt_trips_per_h"]
        factor = np.quantile(ratios, 0.95, weights=weights, method="inverted_cdf")
        offset_min, longest_min = (
            0.95 * area["headway_min"],
            area["headway_min"] + area["cycle_min"],
        )
    return {
        "safe_duration_factor": math.ceil(100 * max(factor, 1.01)) / 100,
        "safe_duration_offset": math.ceil(60 * offset_min),
    }, longest_min


def _window(read: Mapping[str, Any]) -> Period:
    """The hours for which the city was built, on working days or on its day of the weekend."""
    times = re.findall(r"(\d+):(\d\d)", read.get("window", "07:00 to 09:00"))
    start_min, end_min = (60 * int(hours) + int(minutes) for hours, minutes in times)
    day = dt.date.fromisoformat(read["date"]).weekday() if read.get("date") else 0
    return Period(tuple(range(5)) if day < 5 else (day,), start_min, end_min)


def _clock(minutes: int) -> str:
    return "{:02}:{:02}:00".format(*divmod(minutes, 60))


def _places(
    result: Result, connections: list[Connection], plane: Plane, prefix: str
) -> pd.DataFrame:
    """By tile, a stop for each connection. Only its tile is known, so it lies in the centre."""
    names = {own.tile: defused(own.name.replace("_", " ").capitalize()) for own in connections}
    lon, lat = plane.to_crs(result.city.tile_xy_km[list(names)]).round(6).T
    table = {"stop_id": [f"{prefix}connection_{n + 1}" for n in range(len(names))]}
    return pd.DataFrame(table, list(names)).assign(
        stop_name=list(names.values()),
        stop_lat=lat,
        stop_lon=lon,
        stop_desc=f"{PLACEHOLDER}: move this stop to the entrance.",
    )


def _stops(result: Result, areas: pd.DataFrame, plane: Plane, read: dict[str, Any]) -> pd.DataFrame:
    """By our stop_id. Each has the id of its own feed, unless two feeds' hubs would share one."""
    rows = np.unique(result.city.stop_rows(areas["stop_id"][areas["stop_id"] != ""]))
    ours = result.city.stops.iloc[rows]
    prefixes = "|".join(re.escape(f"{feed}:") for feed in read.get("feeds", ()))
    ids = ours["stop_id"].str.replace(f"^(?:{prefixes})", "", regex=True)
    lon, lat = plane.to_crs(result.city.stop_xy_km[rows]).round(6).T
    names = ours["name"].where(ours["name"] != "", ids).str.replace(r"[\r\n\t]+", " ", regex=True)
    table = {"stop_id": ids.mask(ids.duplicated(keep=False), ours["stop_id"]).map(defused)}
    table["stop_name"] = names.map(defused)
    return pd.DataFrame(table).assign(stop_lat=lat, stop_lon=lon).set_axis(list(ours["stop_id"]))
