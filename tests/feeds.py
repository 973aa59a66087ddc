"""An invented metro as GTFS tables, for tests to rewrite.

Line A runs west to east every 6 minutes and line B south to north every 10, five stops each, 1.5 km
and 2 minutes apart. They cross at X.
"""

import io
import zipfile

import numpy as np
import pandas as pd

DATE = "2025-03-12"  # a Wednesday
LON, LAT = 11.0, 48.0
LON_PER_KM, LAT_PER_KM = 1 / 74.625, 1 / 111.19
ROUTES = {"A": (["A1", "A2", "X", "A4", "A5"], 6), "B": (["B1", "B2", "X", "B4", "B5"], 10)}
DAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]


def clock(seconds):
    return f"{int(seconds) // 3600:02}:{int(seconds) // 60 % 60:02}:{int(seconds) % 60:02}"


def seconds(text):
    return sum(int(part) * unit for part, unit in zip(text.split(":"), (3600, 60, 1), strict=True))


def stop(stop_id, east_km, north_km):
    position = {
        "stop_lat": f"{LAT + north_km * LAT_PER_KM:.6f}",
        "stop_lon": f"{LON + east_km * LON_PER_KM:.6f}",
    }
    return {"stop_id": stop_id, "stop_name": f"Stop {stop_id}", **position}


def service(service_id, days="1111100", start="20250101", end="20251231"):
    return {
        "service_id": service_id,
        **dict(zip(DAYS, days, strict=True)),
        "start_date": start,
        "end_date": end,
    }


def add(feed, table, rows):
    feed[table] = pd.concat(
        [feed.get(table), pd.DataFrame(rows).astype(str)], ignore_index=True
    ).fillna("")


def add_trips(
    feed, route, stops, every_min, *, service_id="week", hop_s=120, hours=(6, 10), tag=""
):
    starts = range(round(hours[0] * 3600), round(hours[1] * 3600), round(every_min * 60))
    ids = [f"{route}{tag}-{stops[0]}-{start}" for start in starts]
    add(
        feed,
        "trips",
        [{"route_id": route, "service_id": service_id, "trip_id": trip} for trip in ids],
    )
    add(
        feed,
        "stop_times",
        [
            {
                "trip_id": trip,
                "arrival_time": (time := clock(start + hop_s * place)),
                "departure_time": time,
            }
            | {"stop_id": stop_id, "stop_sequence": str(place + 1)}
            for trip, start in zip(ids, starts, strict=True)
            for place, stop_id in enumerate(stops)
        ],
    )


def add_line(feed, route, every_min=None, **options):
    stops, usual_min = ROUTES[route[0]]
    for order in (stops, stops[::-1]):
        add_trips(feed, route, order, every_min or usual_min, **options)


def metro(lines="AB", **options):
    feed = {}
    add(feed, "agency", [{"agency_name": "Metro", "agency_timezone": "Europe/Berlin"}])
    add(feed, "stops", [stop(name, 1.5 * (n - 2), 0) for n, name in enumerate(ROUTES["A"][0])])
    add(
        feed,
        "stops",
        [stop(name, 0, 1.5 * (n - 2)) for n, name in enumerate(ROUTES["B"][0]) if name != "X"],
    )
    add(
        feed,
        "routes",
        [{"route_id": route, "route_short_name": route, "route_type": "1"} for route in ROUTES],
    )
    add(feed, "calendar", [service("week")])
    for route in lines:
        add_line(feed, route, **options)
    return feed


def files_of(feed):
    """Tables become CSV; bytes are taken as they are."""
    return {
        name if "." in name else f"{name}.txt": table
        if isinstance(table, bytes)
        else table.to_csv(index=False).encode()
        for name, table in feed.items()
    }


def write_zip(feed, path):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files_of(feed).items():
            # A bare ZipInfo has a fixed date, so the same feed always has the same checksum.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return path


def zipped(feed):
    return write_zip(feed, io.BytesIO()).getvalue()


def retimed(feed, change):
    for column in ("arrival_time", "departure_time"):
        feed["stop_times"][column] = feed["stop_times"][column].map(change)
    return feed


def renamed(feed, column, names):
    return {name: t.replace({column: names}) if column in t else t for name, t in feed.items()}


def people():
    rng = np.random.default_rng(0)
    east, north = rng.uniform(-3.4, 3.4, (2, 300))
    table = {"lon": LON + east * LON_PER_KM, "lat": LAT + north * LAT_PER_KM}
    return pd.DataFrame(table).round(6).assign(population=rng.integers(20, 2500, 300))
