"""One service written in many ways gives one city; a broken feed names its cause."""

import contextlib
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import accesseq
from accesseq import AccesseqError, Clip, Files, InputError, SettingError
from accesseq.inputs import archives
from accesseq.model.rides import rides
from accesseq.model.travel import shortest_minutes
from tests import feeds
from tests.feeds import (
    DATE,
    ROUTES,
    add,
    add_line,
    add_trips,
    clock,
    files_of,
    metro,
    seconds,
    service,
    stop,
)


@pytest.fixture
def build(tmp_path):
    feeds.people().to_csv(tmp_path / "people.csv", index=False)

    def built(*tables, **options):
        paths = [
            t if not isinstance(t, dict) else feeds.write_zip(t, tmp_path / f"{n}.zip")
            for n, t in enumerate(tables)
        ]
        return accesseq.load_city(
            Files(gtfs=paths, population=tmp_path / "people.csv", **{"date": DATE} | options)
        )

    return built


def tile_minutes(city):
    return shortest_minutes(city, city.tile_xy_km, 4.5)


def ride(city, a, b):
    hops, ids = rides(city), city.stops["stop_id"].to_numpy()
    return dict(
        zip(
            zip(ids[hops.origin], ids[hops.destination], strict=True),
            hops.minutes.round(6),
            strict=True,
        )
    ).get((a, b))


def notes(city):
    return " ".join(city.info["notes"])


def zipped(feed):
    return feeds.write_zip(feed, io.BytesIO()).getvalue()


def retimed(feed, change):
    for column in ("arrival_time", "departure_time"):
        feed["stop_times"][column] = feed["stop_times"][column].map(change)
    return feed


def renamed(feed, column, names):
    return {name: t.replace({column: names}) if column in t else t for name, t in feed.items()}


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


@pytest.mark.parametrize("variant", SAME)
def test_one_service_in_many_spellings(build, variant):
    clean, city = build(metro()), build(SAME[variant]())
    pd.testing.assert_frame_equal(city.tiles, clean.tiles)
    np.testing.assert_allclose(tile_minutes(city), tile_minutes(clean), rtol=1e-6)


def test_the_clean_feed(build):
    city = build(metro())
    assert (ride(city, "A1", "A5"), ride(city, "B5", "X"), len(city.stops)) == (3 + 8, 5 + 4, 9)
    assert city.residents == feeds.people()["population"].sum() and notes(city) == ""


def test_a_folder_and_feeds_with_clashing_ids(build, tmp_path):
    (tmp_path / "a").mkdir()
    for name, content in files_of(metro("A")).items():
        (tmp_path / "a" / name).write_bytes(content)
    second = renamed(metro("B"), "stop_id", {"B1": "A1", "A1": "B1", "X": "A2", "A2": "X"})
    second = renamed(second, "route_id", {"B": "A", "A": "B"})
    np.testing.assert_allclose(
        tile_minutes(build(tmp_path / "a", second)), tile_minutes(build(metro()))
    )


def test_the_same_feed_twice_does_not_halve_the_wait(build):
    np.testing.assert_allclose(tile_minutes(build(metro(), metro())), tile_minutes(build(metro())))


def test_a_branch_shares_the_trunks_wait_and_keeps_its_own(build):
    feed = metro("A")
    add_trips(feed, "A", ["A1", "A2", "X", "B4"], 6, hours=(6.05, 10), tag="branch")
    city = build(feed)
    assert (ride(city, "A1", "X"), ride(city, "A1", "B4")) == pytest.approx((1.5 + 4, 3 + 6))


def test_a_ring_is_ridden_over_its_seam(build):
    feed = metro("")
    add_trips(feed, "A", ["A1", "B1", "A5", "B5", "A1"], 8)
    assert ride(build(feed), "B5", "B1") == 4 + 4


def test_a_dwell_written_as_two_calls_is_one_departure(build):
    feed = metro("")
    add_trips(feed, "A", ["A1", "A2", "A2", "X"], 20)
    city = build(feed)
    assert [ride(city, *pair) for pair in (("A1", "A2"), ("A2", "X"), ("A1", "X"))] == [12, 12, 16]


def test_one_departure_waits_half_the_window(build):
    assert ride(build(metro(hours=(7.5, 7.51))), "A1", "A2") == 60 + 2


def test_blank_times_are_interpolated_by_distance(build):
    feed = metro("")
    add_trips(feed, "A", ["A1", "A2", "A5"], 6, hop_s=240)
    feed["stop_times"].loc[
        feed["stop_times"]["stop_id"] == "A2", ["arrival_time", "departure_time"]
    ] = ""
    assert ride(build(feed), "A1", "A2") == 3 + 2


def test_a_clock_that_wraps_at_midnight(build):
    feed = retimed(metro(hours=(23, 24)), lambda time: clock(seconds(time) % 86400))
    assert ride(build(feed, start="23:00", end="24:00"), "A1", "A5") == 3 + 8


def test_zero_second_hops_are_kept(build):
    feed = metro()
    calls = feed["stop_times"]
    calls.loc[calls["stop_sequence"] == "2", ["arrival_time", "departure_time"]] = calls.loc[
        calls["stop_sequence"] == "1", ["arrival_time", "departure_time"]
    ].to_numpy()
    assert ride(build(feed), "A1", "A2") == 3


def test_no_pickup_is_obeyed(build):
    feed = metro()
    feed["stop_times"]["pickup_type"] = (
        feed["stop_times"]["stop_id"].map({"A2": "1", "A4": "3"}).fillna("")
    )
    city = build(feed)
    assert (ride(city, "A2", "X"), ride(city, "X", "A2"), ride(city, "A4", "X")) == (None, 5, 5)


def test_rail_stops_are_the_hubs_unless_there_is_no_rail(build):
    feed = metro()
    feed["routes"]["route_type"] = ["1", "700"]
    assert set(build(feed).stops.query("hub")["stop_id"]) == set(ROUTES["A"][0])
    assert set(build(feed, modes="bus").stops.query("hub")["stop_id"]) == set(ROUTES["B"][0])


def test_clip_keeps_the_stops_in_its_circle(build):
    city = build(metro(), clip=Clip(feeds.LON, feeds.LAT, 2), radius_km=1)
    assert set(city.stops["stop_id"]) == {"A2", "A4", "B2", "B4", "X"} and len(city.tiles) < 16


def test_an_ordinary_working_day_is_chosen(build):
    feed = metro("A") | {
        "calendar": pd.DataFrame(
            [service("week", start="20250310", end="99991231"), service("school", start="20250317")]
        )
    }
    add_line(feed, "B", service_id="school")
    add(feed, "calendar_dates", [{"service_id": "week", "date": "20250318", "exception_type": "2"}])
    read = build(feed, date=None).info["read"]
    assert (read["date"], read["date_chosen"]) == ("2025-03-19", True)


def test_rival_timetables_are_noted_and_can_be_excluded(build):
    feed = metro()
    add(feed, "calendar", [service("summer")])
    for route in ROUTES:
        add_line(feed, route, service_id="summer", hours=(6.01, 10))
    assert "exclude_services" in notes(build(feed))
    assert ride(build(feed, exclude_services=["summer"]), "A1", "A5") == 3 + 8


def test_a_few_faulty_trips_are_dropped_with_a_count(build):
    feed = metro()
    feed["stop_times"].loc[1, "stop_id"] = "ghost"
    assert "dropped 1 of the day's 128 trips: stop_times.txt: stop_id 'ghost'" in notes(build(feed))


@pytest.mark.parametrize("position", [("0", "0"), ("", ""), ("11.0", "48.0"), ("48.9", "11.0")])
def test_a_misplaced_stop_is_passed_through(build, position):
    feed = metro()
    feed["stops"].loc[feed["stops"]["stop_id"] == "A2", ["stop_lat", "stop_lon"]] = position
    city = build(feed)
    assert ride(city, "A1", "A5") == 11 and len(city.stops) == 8 and "(A2)" in notes(city)


def without(*names):
    return lambda: {name: table for name, table in metro().items() if name not in names}


def changed(table, **columns):
    return lambda: metro() | {table: metro()[table].assign(**columns)}


BROKEN = {
    r"stop_times\.txt is missing": without("stop_times"),
    r"calendar\.txt and calendar_dates\.txt": without("calendar"),
    r"no service runs on 2025-03-12.*covers 2023-01-01 to 2023-12-31": changed(
        "calendar", start_date="20230101", end_date="20231231"
    ),
    r"no trip departs from 07:00 to 09:00": lambda: metro(hours=(12, 14)),
    r"stop_id 'X' is not in stops\.txt": changed(
        "stops", stop_id=lambda t: t["stop_id"].replace("X", "Y")
    ),
    r"route_id 'A' is not in routes\.txt": changed("routes", route_id=["P", "Q"]),
    r"stop_times\.txt: arrival_time is '0\.25'": lambda: retimed(
        metro(), lambda time: str(seconds(time) / 86400)
    ),
    r"times decrease.*trip_id": lambda: retimed(metro(), lambda time: clock(60000 - seconds(time))),
    r"takes no time": lambda: metro(hop_s=0),
    r"do not overlap.*swapped": changed(
        "stops", stop_lat=lambda t: t["stop_lon"], stop_lon=metro()["stops"]["stop_lat"]
    ),
    r"WGS84 degrees": changed("stops", stop_lat="5317000", stop_lon="649000"),
    r"stops\.txt lacks the column stop_lat": lambda: (
        metro() | {"stops": metro()["stops"].drop(columns="stop_lat")}
    ),
    r"calendar\.txt: start_date is '1/1/2025'": changed("calendar", start_date="1/1/2025"),
    r"trip_id that trips\.txt lacks": changed("trips", trip_id=lambda t: "x" + t["trip_id"]),
    r"No ride is possible": changed("stop_times", pickup_type="1"),
    r"several feeds \(a\.zip, b\.zip\)": lambda: {
        "a.zip": zipped(metro()),
        "b.zip": zipped(metro()),
    },
    r"nested more than 3": lambda: {"a.zip": zipped({"b.zip": zipped({"c.zip": zipped(metro())})})},
    r"holds no GTFS feed": lambda: {"readme.md": b"hello"},
}


@pytest.mark.parametrize("words", BROKEN)
def test_a_broken_feed_names_its_cause(build, words):
    with pytest.raises(InputError, match=words):
        build(BROKEN[words]())


def test_each_feed_must_run_on_the_date(build):
    with pytest.raises(InputError, match=r"1\.zip: no service runs"):
        build(metro(), changed("calendar", end_date="20250131")())


def test_a_web_page_is_not_a_zip(build, tmp_path):
    (tmp_path / "page.zip").write_text("<html>Sign in</html>")
    with pytest.raises(InputError, match=r"page\.zip is not a zip archive"):
        build(tmp_path / "page.zip")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"date": "12/03/2025"}, "city.date"),
        ({"start": "10:00"}, "city.end=09:00 must be after"),
        ({"start": 420}, "HH:MM"),
        ({"modes": "ferry"}, "has only metro"),
        ({"clip": Clip(0, 0, 5)}, "no stop lies within"),
        ({"tile_km": 0.05, "radius_km": 50}, "100,000 tiles, the limit"),
    ],
)
def test_a_bad_setting_is_named(build, options, words):
    with pytest.raises(SettingError, match=words):
        build(metro(), **options)


def test_the_unpacked_size_is_limited(build, monkeypatch):
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="limit on unpacked size"):
        build(metro() | {"padding.bin": b"0" * 2000})


def test_a_path_in_a_zip_writes_nothing(build, tmp_path):
    path = feeds.write_zip(metro(), tmp_path / "feed.zip")
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("../escaped.txt", "x")
    assert len(build(path).stops) == 9 and not list(tmp_path.parent.rglob("escaped.txt"))


JUNK = [
    "",
    " ",
    "NA",
    "-1",
    "0",
    "1",
    "4",
    "1e999",
    "nan",
    "99:99",
    "999:00:00",
    "X",
    'é,"',
    "20250312",
    "00010101",
    "1e-9",
]


@settings(max_examples=150)
@given(st.data())
def test_mutated_feeds_give_a_result_or_our_own_error(tmp_path_factory, data):
    feed = SAME[
        data.draw(st.sampled_from(["frequencies", "exceptions", "in_seat_transfer", "blank_times"]))
    ]()
    for _ in range(data.draw(st.integers(1, 3))):
        name = data.draw(st.sampled_from(sorted(set(feed) - {"agency"})))
        table = feed[name] = feed[name].reset_index(drop=True)
        column, junk = data.draw(st.sampled_from(list(table))), data.draw(st.sampled_from(JUNK))
        rows = table.index[
            data.draw(st.integers(0, 4)) :: data.draw(st.sampled_from([1, 2, 7, 1000]))
        ]
        how = data.draw(st.sampled_from(["cells", "cells", "cells", "rows", "column", "shuffle"]))
        if how == "cells":
            table.loc[rows, column] = junk
        elif how == "shuffle":
            table[column] = table[column].sample(frac=1, random_state=0).to_numpy()
        else:
            feed[name] = table.drop(index=rows) if how == "rows" else table.drop(columns=column)
    folder = tmp_path_factory.mktemp("mutant")
    feeds.people().to_csv(folder / "people.csv", index=False)
    date = data.draw(st.sampled_from([DATE, None]))
    with contextlib.suppress(AccesseqError):
        files = Files(
            gtfs=feeds.write_zip(feed, folder / "feed.zip"),
            population=folder / "people.csv",
            date=date,
        )
        assert np.isfinite(
            accesseq.plan(accesseq.load_city(files), fleet=2).tiles["accessibility_after"]
        ).all()
