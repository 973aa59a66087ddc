"""The metro of feeds.py, written in the many ways that publishers do. `SAME` makes each."""

import pandas as pd

from tests.feeds import (
    ROUTES,
    add,
    add_line,
    add_trips,
    clock,
    files_of,
    metro,
    renamed,
    retimed,
    seconds,
    service,
    stop,
    zipped,
)


def as_text(change):
    return lambda: {name: change(content.decode()) for name, content in files_of(metro()).items()}


SAME = {
    "subfolder": lambda: (
        {f"gtfs/{n}": c for n, c in files_of(metro()).items()}
        | {"__MACOSX/gtfs/._stops.txt": b"\0"}
    ),
    "zip in zip": lambda: {"2/inner.zip": zipped(metro())},
    "csv and capitals": lambda: {
        n.title().replace(".Txt", ".csv"): c for n, c in files_of(metro()).items()
    },
    "extra files and columns": lambda: (
        {n: t.iloc[:, ::-1].assign(x="?") for n, t in metro().items()} | {"route_stops.txt": b"a"}
    ),
    "bom": as_text(lambda text: text.encode("utf-8-sig")),
    "utf-16": as_text(lambda text: text.encode("utf-16")),
    "windows-1252": as_text(lambda text: text.replace("Stop ", "Arrêt ").encode("cp1252")),
    "crlf and blank lines": as_text(
        lambda text: ("\n" + text + "\n\n").replace("\n", "\r\n").encode()
    ),
    "spaces": as_text(lambda text: text.replace(",", " , ").encode()),
    "semicolons": as_text(lambda text: text.replace(",", ";").replace(".", ",").encode()),
    "trailing commas": as_text(
        lambda text: text.replace("\n", ",\n").replace(",\n", "\n", 1).encode()
    ),
    "empty optional files": lambda: (
        metro() | {"calendar_dates.txt": b"", "frequencies.txt": b"trip_id,start_time\n"}
    ),
    "ids like numbers": lambda: renamed(
        metro(), "stop_id", {"A1": "1", "A2": "01", "X": "NA", "B1": "1E2", "B2": "100"}
    ),
    "extended types": lambda: renamed(metro(), "route_type", {"1": "401"}),
    "one-digit hours": lambda: retimed(metro(), lambda time: time.lstrip("0")),
    "no seconds": lambda: retimed(metro(), lambda time: time[:5]),
    "shuffled": lambda: {n: t.sample(frac=1, random_state=0) for n, t in metro().items()},
    "repeated rows": lambda: {n: pd.concat([t, t]) for n, t in metro().items()},
    "gaps in sequence": lambda: renamed(
        metro(), "stop_sequence", {"1": "0", "2": "9", "3": "10", "4": "100", "5": "2000"}
    ),
}


def same(variant):
    SAME[variant.__name__] = variant


@same
def days_past_24():
    feed = metro("A")
    add(feed, "calendar", [service("tuesday", "0100000"), service("saturday", "0000010")])
    add_trips(feed, "B", ROUTES["B"][0], 10, service_id="tuesday", hours=(30, 34))
    add_trips(feed, "B", ROUTES["B"][0][::-1], 10, service_id="saturday", hours=(102, 106))
    add_line(feed, "B", 2, hours=(31, 33), tag="tomorrow", service_id="wednesday")
    add(feed, "calendar", [service("wednesday", "0010000")])
    return feed


@same
def blank_times():
    feed = metro()
    feed["stop_times"].loc[
        feed["stop_times"]["stop_sequence"].isin(["2", "3"]), ["arrival_time", "departure_time"]
    ] = ""
    return feed


@same
def other_times_of_day():
    feed = metro()
    add_line(feed, "A", hop_s=300, hours=(12, 23))
    return feed


@same
def calendar_dates_only():
    feed = metro()
    del feed["calendar"]
    add(feed, "calendar_dates", [{"service_id": "week", "date": "20250312", "exception_type": "1"}])
    return feed


@same
def exceptions():
    feed = metro(service_id="special")
    add_line(feed, "A", 2, tag="regular")
    add(
        feed,
        "calendar_dates",
        {"service_id": ["week", "special"], "date": "20250312", "exception_type": ["2", "1"]},
    )
    return feed


@same
def last_day_is_included():
    return metro() | {"calendar": pd.DataFrame([service("week", end="20250312")])}


@same
def duplicates_under_another_service_and_route():
    feed = metro()
    add(feed, "calendar", [service("again")])
    add(feed, "routes", [{"route_id": "A2", "route_type": "1"}])
    add_line(feed, "A2", service_id="again")
    add_line(feed, "B", service_id="again", tag="copy")
    return feed


@same
def frequencies():
    feed = metro("B")
    add_line(feed, "A", hours=(0, 0.01))
    bands = [
        ("05:00:00", "06:00:00", 900),
        ("06:00:00", "07:59:00", 360),
        ("08:00:00", "11:00:00", 360),
        ("12:00:00", "13:00:00", 0),
    ]
    rows = [(trip, *band) for trip in ("A-A1-0", "A-A5-0") for band in bands]
    add(
        feed,
        "frequencies",
        pd.DataFrame(rows, columns=["trip_id", "start_time", "end_time", "headway_secs"]),
    )
    return feed


@same
def routes_sharing_a_trunk():
    feed = metro("B")
    add(feed, "routes", [{"route_id": "A2", "route_type": "1"}])
    add_line(feed, "A", 12)
    add_line(feed, "A2", 12, hours=(6.1, 10))
    return feed


@same
def trains_alternating_between_platforms():
    feed = metro("B")
    stops = feed["stops"].assign(parent_station=lambda t: "station " + t["stop_id"])
    feed["stops"] = pd.concat([stops, stops.assign(stop_id=stops["stop_id"] + "'")])
    add_line(feed, "A", 12)
    for order in (1, -1):
        add_trips(feed, "A", [f"{name}'" for name in ROUTES["A"][0][::order]], 12, hours=(6.1, 10))
    add(feed, "stops", [{"stop_id": "node", "location_type": "3"}])
    return feed


@same
def out_and_back():
    feed, (stops, every_min) = metro("B"), ROUTES["A"]
    add_trips(feed, "A", stops + stops[-2::-1], every_min)
    return feed


@same
def in_seat_transfer():
    feed = metro()
    calls = feed["stop_times"][feed["stop_times"]["trip_id"].str.startswith("A")]
    second = calls[calls["stop_sequence"] >= "2"]
    feed["stop_times"] = feed["stop_times"].drop(calls.index[calls["stop_sequence"] > "2"])
    add(feed, "stop_times", second.assign(trip_id=second["trip_id"] + "b"))
    trips = feed["trips"].query("route_id == 'A'")
    add(feed, "trips", trips.assign(trip_id=trips["trip_id"] + "b"))
    add(
        feed,
        "transfers",
        {
            "from_trip_id": trips["trip_id"],
            "to_trip_id": trips["trip_id"] + "b",
            "transfer_type": "4",
        },
    )
    return feed


@same
def timing_points_and_flex():
    feed = metro()
    calls = feed["stop_times"].query("stop_sequence == '1'")
    later = calls["arrival_time"].map(lambda time: clock(seconds(time) + 60))
    add(feed, "stops", [stop("tunnel", 2, 2)])
    add(
        feed,
        "stop_times",
        calls.assign(
            stop_id="tunnel",
            stop_sequence="1.5",
            arrival_time=later,
            departure_time=later,
            pickup_type="1",
            drop_off_type="1",
        ),
    )
    add(feed, "trips", [{"route_id": "A", "service_id": "week", "trip_id": "flex"}])
    add(
        feed,
        "stop_times",
        [
            {"trip_id": "flex", "stop_sequence": n, "start_pickup_drop_off_window": "07:00:00"}
            for n in "12"
        ],
    )
    return feed


@same
def placeholders_of_no_length():
    feed = metro()
    add_line(feed, "A", 2, hop_s=0, tag="placeholder")
    return feed


@same
def irrelevant_rows():
    feed = metro()
    add(
        feed,
        "stops",
        [
            stop("far", 400, 0),
            stop("town", 3, 3),
            {"stop_id": "null", "stop_lat": "0", "stop_lon": "0"},
        ],
    )
    add(
        feed,
        "routes",
        [{"route_id": "night", "route_type": "1"}, {"route_id": "odd", "route_type": "9999"}],
    )
    add(feed, "trips", [{"route_id": "A", "service_id": "week", "trip_id": "empty"}])
    add_trips(feed, "night", ["town", "far"], 60, hours=(21, 22), hop_s=9000)
    return feed
