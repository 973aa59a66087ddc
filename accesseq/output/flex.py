"""The plan as a GTFS-Flex feed: each area a zone, with trips to and from its hub."""

import datetime as dt
import json
import math
import re
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from accesseq.inputs.gtfs.calendar import WEEKDAYS
from accesseq.inputs.plane import Plane
from accesseq.inputs.text import defused
from accesseq.output.geojson import in_degrees, rings
from accesseq.output.geometry import area_boxes
from accesseq.result import Result

PLACEHOLDER = "PLACEHOLDER"
_URL = "https://example.com/PLACEHOLDER"
_DEGREES_PER_HOUR = 15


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
    routes, trips, calls, rules, zones = [], [], [], [], []
    outlines = in_degrees(plane, list(rings(area_boxes(result)[riding])))
    for area, outline in zip(areas.to_dict("records"), outlines, strict=True):
        zone, hub = f"{prefix}{area['area']}", stops.loc[area["stop_id"]]
        name = f"Area {area['area']}"
        routes.append(
            {"route_id": zone, "agency_id": "drt", "route_short_name": f"DRT {area['area']}"}
            | {"route_long_name": f"On demand to and from {hub['stop_name']}", "route_type": 3}
        )
        rules.append(
            {"booking_rule_id": zone, "booking_type": 1}
            | {"prior_notice_duration_min": math.ceil(area["headway_min"])}
            | {
                "message": f"{PLACEHOLDER}: say how to book. The notice is one headway.",
                "info_url": _URL,
            }
        )
        zones.append(
            {"type": "Feature", "id": zone, "properties": {"stop_name": name}}
            | {"geometry": {"type": "Polygon", "coordinates": [outline.tolist()]}}
        )
        ends = [
            {"stop_id": "", "location_id": zone},
            {"stop_id": hub["stop_id"], "location_id": ""},
        ]
        window = {"start_pickup_drop_off_window": start, "end_pickup_drop_off_window": end}
        for direction, (way, headsign) in enumerate(
            (("to_hub", hub["stop_name"]), ("from_hub", name))
        ):
            trip = {"trip_id": f"{zone}_{way}"}
            trips.append(
                {"route_id": zone, "service_id": PLACEHOLDER, **trip}
                | {"trip_headsign": headsign, "direction_id": direction}
            )
            for boards, place in zip((True, False), ends[:: 1 - 2 * direction], strict=True):
                calls.append(
                    trip
                    | {"stop_sequence": 2 - boards, **place, **window}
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
        "stops": stops.drop_duplicates("stop_id").to_dict("records"),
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
