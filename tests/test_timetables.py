"""Timetables as agencies really write them: each kind of oddity in more than one form."""

from itertools import pairwise

import pandas as pd
import pytest

import accesseq
from accesseq import Clip, InputError
from benchmarks import national
from tests import feeds
from tests.feeds import add, add_line, add_trips, metro, service, stop
from tests.test_gtfs import notes, ride

TRUNK = ["A1", "A2", "X"]


def paced(*bands, routes="A", exact=""):
    """One template trip for each route, and rows of frequencies.txt as (start, end, minutes)."""
    feed = metro("")
    for route in routes:
        add_trips(feed, route, TRUNK, 60, hours=(6, 6.1))
        trip = {"trip_id": feed["trips"]["trip_id"].iloc[-1], "exact_times": exact}
        rows = [{"start_time": a, "end_time": b, "headway_secs": 60 * n} for a, b, n in bands]
        add(feed, "frequencies", [trip | row for row in rows])
    return feed


@pytest.mark.parametrize("second", [TRUNK, [*TRUNK, "B4", "B5"], ["B1", "A2", "X", "A4"]])
@pytest.mark.parametrize("route", "AB")
def test_coupled_units_are_one_departure_and_reach_every_branch(build, second, route):
    feed = metro("")
    add_trips(feed, "A", [*TRUNK, "A4", "A5"], 30)
    add_trips(feed, route, second, 30, tag="rear")
    city = build(feed)
    assert (ride(city, "A2", "X"), ride(city, "A1", "A5")) == (15 + 2, 15 + 8)
    assert ride(city, second[0], second[-1]) == 15 + 2 * (len(second) - 1)
    assert ride(city, "A4", "B5") is None


@pytest.mark.parametrize(("exact", "wait_min"), [("", 2.5), ("0", 2.5), ("1", 5)])
def test_routes_without_exact_times_are_different_vehicles(build, exact, wait_min):
    feed = paced(("06:00:00", "10:00:00", 10), routes="AB", exact=exact)
    assert ride(build(feed), "A1", "X") == ride(build(feed, feed), "0:A1", "0:X") == wait_min + 4


@pytest.mark.parametrize(
    ("minutes", "change"), [(45, None), (7, None), (45, "07:40:00"), (150, None)]
)
def test_an_uneven_headway_holds_at_every_stop(build, minutes, change):
    times = ["05:00:00", *filter(None, [change]), "22:00:00"]
    city = build(paced(*((a, b, minutes) for a, b in pairwise(times))))
    assert city.lines["headway_min"][:2].tolist() == pytest.approx([minutes] * 2)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("exact", "day_starts"), [("0", "06:00:00"), ("1", "06:30:00")])
def test_the_briefer_of_overlapping_rows_holds(build, order, exact, day_starts):
    bands = [("06:30:00", "09:30:00", 5), (day_starts, "22:00:00", 20)][::order]
    city = build(paced(*bands, exact=exact))
    assert ride(city, "A1", "X") == 2.5 + 4 and "overlap" in notes(city)


@pytest.mark.parametrize(
    "calls", [[*TRUNK, "B4", "X", "A4"], [*TRUNK, "B4", "B5", "B4", "X", "A4"]]
)
def test_a_line_that_comes_back_after_a_spur_counts_once(build, calls):
    feed = metro("")
    add_trips(feed, "A", calls, 20)
    assert ride(build(feed), "X", "A4") == 10 + 2


@pytest.mark.parametrize("branches", [[["A4", "A5"], ["B4", "B5"]], [["B2"], ["A4"], ["B4", "B5"]]])
def test_riders_stay_aboard_into_every_linked_branch(build, branches):
    feed = metro("")
    add_trips(feed, "A", TRUNK, 60)
    trunks = list(feed["trips"]["trip_id"])
    for n, branch in enumerate(branches, start=1):
        add_trips(feed, "A", ["X", *branch], 60, hours=(6 + (4 + n) / 60, 10), tag=str(n))
        links = zip(trunks, feed["trips"]["trip_id"][-4:], strict=True)
        add(
            feed,
            "transfers",
            [{"from_trip_id": a, "to_trip_id": b, "transfer_type": 4} for a, b in links],
        )
    feed["stop_times"]["pickup_type"] = (~feed["stop_times"]["trip_id"].isin(trunks)).astype(int)
    city = build(feed)
    for n, branch in enumerate(branches, start=1):
        assert ride(city, "A1", branch[-1]) == 30 + 4 + n + 2 * len(branch)


@pytest.mark.parametrize(
    ("about", "first", "last"),
    [
        ({"feed_start_date": "20280403", "feed_end_date": "20280428"}, "2028-04-03", "2028-04-28"),
        ({"feed_start_date": "20290601", "feed_end_date": ""}, "2029-06-01", "2029-06-30"),
        ({"feed_start_date": "20100101", "feed_end_date": "20101231"}, "2025-01-01", "2025-01-31"),
    ],
)
def test_the_default_date_is_one_that_the_feed_vouches_for(build, about, first, last):
    feed = metro() | {"calendar": pd.DataFrame([service("week", end="20301231")])}
    assert (
        first
        <= build(feed | {"feed_info": pd.DataFrame([about])}, date=None).info["read"]["date"]
        <= last
    )


@pytest.mark.parametrize(
    ("dates", "wait_min"), [(("20250501", "20251231"), 3), (("20250101", "20250331"), 6)]
)
def test_the_default_date_has_the_timetable_of_most_of_the_year(build, dates, wait_min):
    feed = metro("")
    add(feed, "calendar", [service("more", start=dates[0], end=dates[1])])
    add_line(feed, "A", 12)
    add_line(feed, "A", 12, service_id="more", hours=(6.1, 10))
    assert ride(build(feed, date=None), "A1", "A2") == wait_min + 2


@pytest.mark.parametrize(
    ("kind", "counted"), [(712, 0), (714, 0), (110, 0), (107, 0), (713, 1), (704, 1)]
)
def test_special_services_are_not_ordinary_ones(build, kind, counted):
    feed = metro()
    feed["routes"]["route_type"] = ["1", str(kind)]
    assert (
        len(build(feed).stops) == 5 + 4 * counted and ("special" in notes(build(feed))) != counted
    )
    assert len(build(feed, modes=["all", "special"]).stops) == 9


@pytest.mark.parametrize("kind", ["12", "1", "108"])
def test_a_people_mover_is_not_the_only_hub(build, kind):
    feed = metro("A")
    feed["routes"]["route_type"] = ["3", kind]
    add(feed, "stops", [stop("T1", 14, 0), stop("T2", 15, 0)])
    add_trips(feed, "B", ["T1", "T2"], 5)
    city = build(feed)
    assert city.stops["hub"].all() and city.residents == feeds.people()["population"].sum()


def test_a_far_railway_that_leaves_the_town_out_is_warned_of(build):
    feed = metro("A")
    feed["routes"]["route_type"] = ["3", "2"]
    add(feed, "stops", [stop(f"T{n}", 7 + n, 0) for n in range(3)])
    add_trips(feed, "B", ["T0", "T1", "T2"], 5)
    assert "city.hubs=all" in notes(build(feed))
    assert build(feed, hubs="all").residents == feeds.people()["population"].sum()


@pytest.mark.parametrize("date", [feeds.DATE, None])
@pytest.mark.parametrize(
    "idle",
    [
        lambda: (
            metro("B")
            | {"calendar": pd.DataFrame([service("week", end="20200131", start="20200101")])}
        ),
        lambda: metro("B", hours=(13, 15)),
    ],
)
def test_an_idle_feed_among_several_is_left_out_by_name(build, idle, date):
    idle_feed = idle()
    idle_feed["trips"] = idle_feed["trips"][:2]
    idle_feed["stop_times"] = idle_feed["stop_times"][:10]
    city = build(idle_feed, metro("A"), date=date)
    assert len(city.stops) == 5 and "gives no service" in notes(city) and "0.zip" in notes(city)


@pytest.mark.parametrize("untimed", [["5"], ["1"], ["1", "4", "5"]])
def test_an_end_without_a_time_is_estimated(build, untimed):
    feed = metro("A")
    calls = feed["stop_times"]
    calls.loc[calls["stop_sequence"].isin(untimed), ["arrival_time", "departure_time"]] = ""
    city = build(feed)
    assert ride(city, "A1", "A5") == pytest.approx(3 + 8) and "estimated" in notes(city)


@pytest.mark.parametrize(
    ("feed", "hours"),
    [
        (metro(hours=(13, 14.5)), "13:00 to 15:00"),
        (paced(("18:00:00", "23:00:00", 15)), "18:00 to 23:00"),
    ],
)
def test_an_empty_window_names_the_hours_that_have_service(build, feed, hours):
    city = build(feed)
    assert city.lines.empty and hours in notes(city)
    with pytest.raises(InputError, match=f"{hours}.*without service, set city.date"):
        build(feed, date=None)


@pytest.mark.parametrize("form", ["tidy", "shuffled", "semicolons", "padded"])
def test_clipping_while_reading_changes_nothing(build, form, monkeypatch):
    feed, clip = metro(), Clip(feeds.LON, feeds.LAT + 3 * feeds.LAT_PER_KM, 2)
    expected = build(feed, clip=clip)
    monkeypatch.setattr("accesseq.inputs.gtfs.source._BLOCK_BYTES", 999)
    monkeypatch.setattr("accesseq.inputs.gtfs.source._CHUNK_ROWS", 33)
    calls = (
        feed["stop_times"].sample(frac=1, random_state=0)
        if form == "shuffled"
        else feed["stop_times"]
    )
    text = calls.to_csv(index=False, sep=";" if form == "semicolons" else ",")
    city = build(
        feed
        | {"stop_times": (text.replace(",", " , ") if form == "padded" else text + "\n").encode()},
        clip=clip,
    )
    pd.testing.assert_frame_equal(city.lines, expected.lines)
    assert (
        ride(city, "B4", "B5") == 5 + 2
        and city.info["read"]["trips"]["left_out"]["outside city.clip"] == 80
    )


def test_a_town_from_a_national_feed(tmp_path):
    national.write_feed(tmp_path / "all.zip", stops=400, calls=8000)
    own = accesseq.Files(gtfs=national.EXAMPLE / "gtfs", population=national.EXAMPLE / "people.csv")
    city = accesseq.load_city(own, gtfs=tmp_path / "all.zip", clip=Clip(7.5, 47, 15))
    pd.testing.assert_frame_equal(city.lines, accesseq.load_city(own).lines)


def test_the_account_adds_up(cli, here):
    feed = metro()
    add(feed, "calendar", [service("sunday", "0000001")])
    add_line(feed, "B", service_id="sunday", tag="s")
    feed["stop_times"].loc[51, "stop_id"] = "ghost"
    feeds.write_zip(feed, "feed.zip")
    people = feeds.people()
    people.loc[0, "lon"] = None
    people.to_csv("people.csv", index=False)
    words = ["city.gtfs=feed.zip", "city.population.path=people.csv", "city.radius_km=1"]
    said = cli("city", "city=files", *words, "city.buffer_km=1").out
    for block, whole in zip(
        said.split("\n\n")[-3:-1], (people["population"].sum(), 176), strict=True
    ):
        total, *parts = (int(line.split()[-1].replace(",", "")) for line in block.splitlines())
        assert total == sum(parts) == whole and len(parts) == 4 and min(parts) > 0
