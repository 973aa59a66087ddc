"""What a usable feed means: its lines, waits, stops and date, however it is spelt."""

import numpy as np
import pandas as pd
import pytest

from accesseq import Clip
from accesseq.model.rides import rides
from accesseq.model.travel import shortest_minutes
from tests import feeds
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
)
from tests.spellings import SAME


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


@pytest.fixture(scope="module")
def kept():
    return {}


@pytest.mark.parametrize("variant", SAME)
def test_one_service_in_many_spellings(build, variant, kept):
    clean = kept.get("clean") or kept.setdefault("clean", build(metro()))
    city = build(SAME[variant]())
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


@pytest.mark.parametrize(("every_min", "layover_min"), [(20, 12), (5, 2), (200, 112)])
def test_a_rider_waits_at_a_rings_seam_for_the_next_lap(build, every_min, layover_min):
    feed = metro("")
    hours = (7, 9) if every_min > 120 else (6, 10)
    add_trips(feed, "A", ["A1", "B1", "A5", "B5", "A1"], every_min, hours=hours)
    wait_min = min(every_min, 120) / 2
    assert ride(build(feed), "B5", "B1") == pytest.approx(wait_min + 2 + layover_min + 2)


@pytest.mark.parametrize(
    ("table", "column", "value", "words"),
    [
        ("routes", "route_type", "715", "only when booked"),
        ("routes", "route_type", "1501", "only when booked"),
        ("stop_times", "pickup_type", "2", "only when booked"),
        ("routes", "continuous_pickup", "0", "hailed"),
        ("stop_times", "continuous_drop_off", "3", "hailed"),
    ],
)
def test_a_route_that_is_no_ordinary_line_is_named(build, table, column, value, words):
    feed = metro("A")
    assert words not in notes(build(feed))
    feed[table][column] = value
    assert words in notes(build(feed)) and "the routes A " in notes(build(feed))


@pytest.mark.parametrize("listed_in", ["areas", "location_groups"])
def test_a_zone_in_stop_id_is_passed_over(build, listed_in):
    feed = metro("A")
    calls = feed["stop_times"]
    calls.loc[calls["stop_id"] == "A2", ["stop_id", "arrival_time", "departure_time"]] = [
        "Z",
        "",
        "",
    ]
    add(feed, listed_in, [{f"{listed_in[:-1]}_id": "Z"}])
    assert ride(build(feed), "A1", "X") == 3 + 4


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
