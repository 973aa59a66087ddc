"""The plan as a GTFS-Flex feed: each area a zone, with trips to and from its hub."""

import datetime as dt
import json
import math
import re
import zipfile
from collections.abc import Mapping
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from accesseq.inputs.gtfs.calendar import WEEKDAYS
from accesseq.inputs.plane import Plane
from accesseq.inputs.text import defused
from accesseq.model.travel import ways_of
from accesseq.output.geojson import zone_geometries
from accesseq.result import Result

PLACEHOLDER = "PLACEHOLDER"
_URL = "https://example.com/PLACEHOLDER"
_DEGREES_PER_HOUR = 15
_CAR_KMH = 40.0  # what a journey planner may assume on town roads, without traffic


def write_flex(result: Result, path: Path) -> None:
    """Areas that nobody would ride are left out; with none left, so is the file."""
    riding = (result.areas["drt_trips_per_h"] > 0).to_numpy()
    if not riding.any():
        return
    city, areas, plane = result.city, result.areas[riding], Plane(str(result.city.crs))
    read: dict[str, Any] = found if isinstance(found := city.info.get("read"), dict) else {}
    stops = _stops(result, areas, plane, read)
    start, end = (
        f"{time}:00" for time in re.findall(r"\d+:\d\d", read.get("window", "07:00 to 09:00"))
    )
    first = dt.date.fromisoformat(read.get("date") or dt.date.today().isoformat())
    dates = {"start_date": f"{first:%Y%m%d}", "end_date": f"{first + dt.timedelta(364):%Y%m%d}"}
    days = range(5) if first.weekday() < 5 or "date" not in read else [first.weekday()]
    hours_east = round(stops["stop_lon"].iloc[0] / _DEGREES_PER_HOUR)

    # Every id in stops.txt and locations.geojson must differ.
    prefix = "area_"
    while stops["stop_id"].str.startswith(prefix).any():
        prefix = f"drt_{prefix}"
    # R5 reads an on-demand trip only if both its ends are a zone or a group of stops.
    hubs = stops.drop_duplicates("stop_id")
    groups = {hub: f"{prefix}hub_{number}" for number, hub in enumerate(hubs["stop_id"], start=1)}
    routes, trips, calls, rules, zones = [], [], [], [], []
    outlines = compress(zone_geometries(result), riding)
    for area, outline in zip(areas.to_dict("records"), outlines, strict=True):
        zone, hub = f"{prefix}{area['area']}", stops.loc[area["stop_id"]]
        name = defused(" ".join(area["name"].split()))
        routes.append(
            {"route_id": zone, "agency_id": "drt", "route_short_name": f"DRT {area['zone']}"}
            | {"route_long_name": f"On demand to and from {hub['stop_name']}", "route_type": 3}
        )
        rules.append(
            {"booking_rule_id": zone, "booking_type": 1}
            | {"prior_notice_duration_min": math.ceil(area["headway_min"])}
            | {"message": f"{PLACEHOLDER}: say how to book. The notice is one headway."}
            | {"info_url": _URL}
        )
        # Beyond the standard, so that `evaluate` can read the feed back.
        ours = {key: area[key] for key in ("buses", "orientation")} | {"hub": area["stop_id"]}
        zones.append(
            {"type": "Feature", "id": zone, "properties": {"stop_name": name} | ours}
            | {"geometry": outline}
        )
        ends = [
            {"location_group_id": "", "location_id": zone},
            {"location_group_id": groups[hub["stop_id"]], "location_id": ""},
        ]
        # OpenTripPlanner refuses a ride that would arrive after the window for drop-offs.
        last_drop_off = _later(end, area["wait_min"] + area["cycle_min"])
        for direction, (way, headsign) in enumerate(
            (("to_hub", hub["stop_name"]), ("from_hub", name))
        ):
            trip = {"trip_id": f"{zone}_{way}"}
            trips.append(
                {"route_id": zone, "service_id": PLACEHOLDER, **trip}
                | {"trip_headsign": headsign, "direction_id": direction}
                | _safe_durations(result, area)
            )
            for boards, place in zip((True, False), ends[:: 1 - 2 * direction], strict=True):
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
            {
                "service_id": PLACEHOLDER,
                **{d: int(n in days) for n, d in enumerate(WEEKDAYS)},
                **dates,
            }
        ],
        "feed_info": [
            {"feed_publisher_name": f"{PLACEHOLDER} publisher", "feed_publisher_url": _URL}
            | {"feed_lang": "mul", **{f"feed_{key}": day for key, day in dates.items()}}
            | {
                "feed_version": "A plan made with accesseq; no such service runs",
                "feed_contact_url": _URL,
            }
        ],
        "stops": hubs.to_dict("records"),
        "location_groups": [
            {"location_group_id": groups[hub], "location_group_name": name}
            for hub, name in zip(hubs["stop_id"], hubs["stop_name"], strict=True)
        ],
        "location_group_stops": [
            {"location_group_id": group, "stop_id": hub} for hub, group in groups.items()
        ],
        "routes": routes,
        "trips": trips,
        "stop_times": calls,
        "booking_rules": rules,
    }
    files = {
        f"{name}.txt": pd.DataFrame(rows).to_csv(index=False, lineterminator="\n")
        for name, rows in tables.items()
    }
    files["locations.geojson"] = json.dumps({"type": "FeatureCollection", "features": zones})
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


def _safe_durations(result: Result, area: Mapping[Any, Any]) -> dict[str, float]:
    """A journey planner takes factor * a car's time + offset seconds, and R5 calls that the wait.

    The factor makes a car's drive from the riders' tiles as long as their mean ride.
    """
    city, tiles = result.city, result.tiles[result.tiles["area"] == area["area"]]
    hub_km = city.stop_xy_km[city.stop_rows(pd.Series([area["stop_id"]]))]
    km = ways_of(city).drive_km(np.array(tiles[["x_km", "y_km"]], order="C"), hub_km)[:, 0]
    km = np.where(np.isfinite(km), km, area["access_km"]).clip(city.tile_km / 2)
    car_min = 60 * np.average(km, weights=tiles["drt_trips_per_h"]) / _CAR_KMH
    factor = max((area["door_to_hub_min"] - area["wait_min"]) / car_min, 1.0)
    return {
        "safe_duration_factor": round(factor, 2),
        "safe_duration_offset": round(60 * area["wait_min"]),
    }


def _later(time: str, minutes: float) -> str:
    hours, past, _ = map(int, time.split(":"))
    return "{:02}:{:02}:00".format(*divmod(60 * hours + past + math.ceil(minutes), 60))


def _stops(result: Result, areas: pd.DataFrame, plane: Plane, read: dict[str, Any]) -> pd.DataFrame:
    """By our stop_id. Each has the id of its own feed, unless two feeds' hubs would share one."""
    rows = np.unique(result.city.stop_rows(areas["stop_id"]))
    ours = result.city.stops.iloc[rows]
    prefixes = "|".join(re.escape(f"{feed}:") for feed in read.get("feeds", ()))
    ids = ours["stop_id"].str.replace(f"^(?:{prefixes})", "", regex=True)
    lon, lat = plane.to_crs(result.city.stop_xy_km[rows]).round(6).T
    names = ours["name"].where(ours["name"] != "", ids).str.replace(r"[\r\n\t]+", " ", regex=True)
    table = {"stop_id": ids.mask(ids.duplicated(keep=False), ours["stop_id"])}
    table["stop_name"] = names.map(defused)
    return pd.DataFrame(table).assign(stop_lat=lat, stop_lon=lon).set_axis(list(ours["stop_id"]))
