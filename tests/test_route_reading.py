"""Routes as their riders know them: names, shared vehicles, and the hours of an hour and a year."""

import csv
import datetime as dt
import io
import json
import re
import zipfile
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import accesseq
from accesseq import AccesseqWarning, Clip, Drt, InputError, Routes, SettingError, Settings
from accesseq.inputs.catalogue import catalogue
from accesseq.model.fixed_routes import (
    bus_hours_per_h,
    bus_hours_per_year,
    changed,
    further_bus_hours_per_year,
)
from accesseq.model.rides import rides
from accesseq.model.route_names import factors_of, route_of_lines
from accesseq.output.against_today import routes_sentence
from accesseq.planning.route_worth import same_money
from tests import feeds
from tests.conftest import ROOT
from tests.feeds import add, add_line, add_trips, metro, service, stop
from tests.test_gtfs import ride
from tests.test_routes import CITY
from tests.test_timetables import TRUNK, paced

PRICED = Settings(drt=Drt(cost_per_bus_h=60, hours_per_year=4000))


def buses(*names, **columns):
    """The metro's stops, and bus routes without trips. Each route's id is its name by default."""
    routes = {"route_id": names, "route_short_name": names, "route_type": "3"} | columns
    return metro("") | {"routes": pd.DataFrame(routes)}


def all_rides(city):
    hops, ids = rides(city), city.stops["stop_id"].to_numpy()
    return dict(zip(ids[hops.origin] + ">" + ids[hops.destination], hops.minutes, strict=True))


def without(feed, routes):
    trips = feed["trips"][~feed["trips"]["route_id"].isin(routes)]
    calls = feed["stop_times"][feed["stop_times"]["trip_id"].isin(trips["trip_id"])]
    return feed | {"trips": trips, "stop_times": calls}


def stored(city, folder):
    accesseq.write_city(city, folder / "city")
    return accesseq.load_city(folder / "city")


PULSES = {  # by route: its stops and its headway. All leave on the hour
    "forks": {
        "1": ([*TRUNK, "A4", "A5"], 20),
        "2": ([*TRUNK, "B4"], 20),
        "3": ([*TRUNK, "B2"], 60),
    },
    "short turns": {"1": ([*TRUNK, "A4"], 20), "2": (TRUNK, 30), "3": (TRUNK[:2], 60)},
}


@pytest.mark.parametrize("pulse", PULSES)
def test_dropping_a_route_that_leaves_with_others_is_the_feed_without_it(build, tmp_path, pulse):
    feed = buses("1", "2", "3")
    for route, (stops, every_min) in PULSES[pulse].items():
        add_trips(feed, route, stops, every_min)
    city = stored(build(feed), tmp_path)
    for dropped in ("1", "2", "13"):
        rest = all_rides(changed(city, dict.fromkeys(dropped, 0)))
        assert rest == pytest.approx(all_rides(build(without(feed, list(dropped)))))
    assert (bus_hours_per_h(city) / 1.15).to_dict() == pytest.approx(
        {route: 2 * (len(stops) - 1) / every for route, (stops, every) in PULSES[pulse].items()}
    )
    twice = changed(city, {"1": 2, "3": 0})
    assert ride(twice, "A1", "A4") == 5 + 6
    assert ride(twice, "A1", "B4") == ride(city, "A1", "B4")


def test_a_route_that_only_repeats_another_is_there_when_that_is_dropped(build):
    city = build(paced(("06:00:00", "10:00:00", 10), routes="AB", exact="1"))
    assert [ride(changed(city, {route: 0}), "A1", "X") for route in "AB"] == [5 + 4] * 2
    assert bus_hours_per_h(city).to_dict() == pytest.approx({"A": 0.46, "B": 0.46})


def test_a_bus_goes_on_only_as_a_route_that_still_runs(build, tmp_path):
    feed, legs = buses("4", "7", "9"), {"4": TRUNK, "7": ["X", "A4"], "9": ["A4", "A5"]}
    for (route, stops), start_min in zip(legs.items(), (0, 5, 8), strict=True):
        add_trips(feed, route, stops, 30, hours=(6 + start_min / 60, 10))
    ids = feed["trips"]["trip_id"].tolist()
    links = zip(ids, ids[8:], strict=False)
    add(
        feed,
        "transfers",
        [{"from_trip_id": a, "to_trip_id": b, "transfer_type": 4} for a, b in links],
    )
    city = stored(build(feed), tmp_path)
    assert ride(city, "A1", "A5") == 15 + 10
    for route in legs:
        assert all_rides(changed(city, {route: 0})) == all_rides(build(without(feed, [route])))
    rarer = changed(city, {"7": 0.5})
    assert (ride(rarer, "A1", "X"), ride(rarer, "A1", "A4")) == (15 + 4, 30 + 7)
    assert (bus_hours_per_h(city) / 1.15 * 30).to_dict() == pytest.approx({"4": 4, "7": 2, "9": 2})


def test_a_rings_layover_is_no_running_time(build):
    feed = buses("1")
    add_trips(feed, "1", ["A1", "B1", "A5", "B5", "A1"], 60, hop_s=240)
    city = build(feed)
    older = replace(city, routes=pd.DataFrame())
    assert (
        bus_hours_per_h(city)["1"] == bus_hours_per_h(older)["1"] == pytest.approx(16 / 60 * 1.15)
    )


def test_the_parts_of_a_route_are_one_and_namesakes_are_told_apart(build):
    ids = ["5_out", "5_in", "5_late", "tram", "far", "wired"]
    feed = buses(*ids, route_short_name="5", route_type=[*"33303", "800"])
    feed["routes"]["route_long_name"] = ["Priory", "Warren", "", "", "Hill", ""]
    add(feed, "stops", [stop(f"{name}'", 1.5 * n - 3, 0.03) for n, name in enumerate(TRUNK)])
    add_trips(feed, "5_out", TRUNK, 30)
    add_trips(feed, "5_in", [f"{name}'" for name in TRUNK[::-1]], 30)  # across the street
    add_trips(feed, "5_late", TRUNK, 60, hours=(20, 22))
    add_trips(feed, "tram", TRUNK, 30, hours=(6.1, 10))
    add_trips(feed, "wired", TRUNK, 30, hours=(6.2, 10))
    add_trips(feed, "far", ["X", "B4", "B5"], 30)
    city = build(feed)
    assert set(city.lines["route"]) == {"5 (Warren)", "5 (Hill)", "5 (tram)", "5 (trolleybus)"}
    assert bus_hours_per_h(city)["5 (Warren)"] == pytest.approx(2 * 4 / 30 * 1.15)
    assert bus_hours_per_year(city)["5 (Warren)"] == pytest.approx(261 * 18 * 4 / 60 * 1.15)
    assert factors_of(city, Routes(drop=["5 (far)"])) == {"5 (Hill)": 0}
    with pytest.warns(AccesseqWarning, match="changed as a whole"):
        assert factors_of(city, Routes(drop=["5_out"])) == {"5 (Warren)": 0}
    alone = build(without(feed, ids[3:]))
    assert changed(alone, factors_of(alone, Routes(drop=[5]))).lines.empty


def typed(lines, **columns):
    stops = pd.DataFrame({"stop_id": list("abcde"), "x_km": range(5), "y_km": 0})
    rows = [(name, own, n, n, 30) for name, calls in lines.items() for n, own in enumerate(calls)]
    names = ["line", "stop_id", "arrival_min", "departure_min", "headway_min"]
    return accesseq.City(CITY.tiles, stops, pd.DataFrame(rows, columns=names).assign(**columns))


@pytest.mark.parametrize(
    ("lines", "routes"),
    [
        ({"Bus #12": "abc", "Bus #14": "cba"}, ["Bus #12", "Bus #14"]),
        ({"Bus #12": "abc"}, ["Bus #12"]),
        ({"Bus #1": "abc", "Bus #2": "abd"}, ["Bus #1", "Bus #2"]),
        ({"Bus #12 out": "ab", "Bus #12 back": "ba", "Bus #14 in": "cd"}, ["Bus #12", "Bus #14"]),
        ({"Line A": "abc", "Line B": "abd"}, ["Line A", "Line B"]),
        ({"Town North": "abc", "Town South": "cde"}, ["Town North", "Town South"]),
        ({"7 north": "abc", "7 south": "cba", "8_0": "de", "8_1": "ed"}, ["7", "8"]),
        ({"R #1": "abc", "R #2": "cba", "R #3": "ab"}, ["R"]),
    ],
)
def test_lines_are_one_route_only_if_they_are_its_directions(lines, routes):
    assert route_of_lines(typed(lines)).unique().tolist() == routes


@pytest.mark.parametrize(
    ("word", "factors"),
    [
        ("routes.frequency={Mill, North:2,10:30 bus:0.5}", {"Mill, North": 2, "10:30 bus": 0.5}),
        ("routes.frequency={'Mill, North': 2}", {"Mill, North": 2}),
        ("routes.drop=[Mill, North,Mill]", {"Mill, North": 0, "Mill": 0}),
    ],
)
def test_a_name_may_hold_a_comma(cli, here, word, factors):
    city = typed({"Mill, North out": "ab", "10:30 bus": "bc", "Mill": "cd"})
    accesseq.write_city(city, "town")
    cli("evaluate", "city=folder", "city.path=town", "figures=false", word, "out=run")
    assert json.loads((here / "run/summary.json").read_bytes())["routes"] == factors


def test_bus_hours_buy_no_train():
    city = typed({"RE5": "ae", "2": "ab"}, mode=["train", "train", "bus", "bus"])
    today = accesseq.api.first_state(city).problem
    assert list(same_money(today, 1.0).factors) == ["2"]
    only_rail = accesseq.api.first_state(typed({"RE5": "ae"}, mode="train")).problem
    rival = same_money(only_rail, 1.0)
    assert (rival.factors, rival.unspent_per_h) == ({}, 1)
    cut = accesseq.evaluate(city, routes={"drop": "RE5"})
    assert "RE5 is not a bus" in routes_sentence(cut)


def test_routes_of_other_days_are_listed_and_cannot_be_dropped_unseen(cli, here):
    feed = buses("A", "B", route_short_name=["1", "Combe Link"], route_long_name=["Works", ""])
    add(feed, "calendar", [service("market", "1000100")])
    add_line(feed, "A", 30)
    add_line(feed, "B", 120, service_id="market")
    feeds.write_zip(feed, "feed.zip")
    feeds.people().to_csv("people.csv", index=False)
    words = ["city=files", "city.gtfs=feed.zip", "city.population.path=people.csv"]
    said = cli("routes", *words, "out=routes").out
    assert re.search(r"1 \(Works\).*Wednesday.*1 further route runs.*Combe Link", said, re.S)
    assert "Combe Link" in (here / "routes/report.html").read_text("utf-8")
    yearly = pd.read_csv("routes/routes.csv")["bus_hours_per_year"]
    assert yearly.tolist() == pytest.approx([261 * 16 * 8 / 60 * 1.15])
    said = cli("evaluate", *words, "routes.drop=[Combe Link]", ok=False).err
    assert "does not run in this window" in said


def dated(service_id, first, last, exception=1):
    days = pd.bdate_range(first, last).strftime("%Y%m%d")
    return [{"service_id": service_id, "date": day, "exception_type": exception} for day in days]


@pytest.mark.parametrize(
    ("tables", "days"),
    [
        ({}, 261),
        ({"calendar_dates": dated("week", "2025-07-07", "2025-08-15", 2)}, 231),
        ({"calendar": [service("week", start="20200101", end="99991231")]}, 261),
        ({"calendar": [service("week", start="20250303", end="20250427")]}, 365 * 5 / 7),
        ({"calendar": [service("week", start="20250310", end="20250314")]}, 365 * 5 / 7),
        ({"calendar": None, "calendar_dates": dated("week", "2025-01-01", "2025-12-31")}, 261),
        ({"calendar": None, "calendar_dates": dated("week", feeds.DATE, feeds.DATE)}, 365 * 5 / 7),
        (
            {
                "calendar_dates": dated("week", "2025-07-07", "2025-08-15", 2),
                "feed_info": [{"feed_start_date": "20250303", "feed_end_date": "20250427"}],
            },
            365 * 5 / 7,
        ),
    ],
)
def test_a_year_is_the_trips_over_the_calendar_however_long_that_is(build, tables, days):
    feed = metro("A", hours=(7, 8)) | {name: pd.DataFrame(own) for name, own in tables.items()}
    city = build({name: table for name, table in feed.items() if len(table)})
    assert bus_hours_per_year(city)["A"] == pytest.approx(days * 20 * 8 / 60 * 1.15, abs=0.01)


def test_a_calendar_that_trails_off_does_not_thin_the_year(build):
    feed = metro("A", hours=(7, 9))
    feed["calendar"] = pd.DataFrame([service("week", "1111111", end="20250331"), service("rest")])
    add_trips(feed, "B", ["B1", "B2"], 60, hours=(7, 8), service_id="rest")
    assert bus_hours_per_year(build(feed))["A"] == pytest.approx(365 * 40 * 8 / 60 * 1.15, abs=0.01)


@pytest.mark.parametrize(("exact", "trips"), [("1", 6 + 2), ("0", 6 + 1.5)])
def test_a_year_counts_every_vehicle_of_frequencies_txt(build, exact, trips):
    feed = paced(("07:00:00", "08:00:00", 10), ("20:00:00", "21:00:00", 40), exact=exact)
    assert bus_hours_per_year(build(feed))["A"] == pytest.approx(
        261 * trips * 4 / 60 * 1.15, abs=0.01
    )


def test_each_feed_has_its_own_year_and_a_repeated_timetable_runs_once(build):
    first, second = metro("A", hours=(7, 8)), metro("B", hours=(7, 8))
    add(first, "calendar", [service("wednesday", "0010000")])
    add_line(first, "A", hours=(7, 8), service_id="wednesday", tag="again")
    add_trips(second, "B", feeds.ROUTES["B"][0], 60, hours=(7, 8), tag="second bus")
    second["calendar"] = pd.DataFrame([service("week", "1111111", "20250301", "20250331")])
    assert (bus_hours_per_year(build(first, second)) / 1.15 * 60 / 8).to_dict() == pytest.approx(
        {"A": 261 * 20, "B": 365 * 13}, rel=1e-4
    )


def test_a_routes_year_is_whole_though_the_clip_cuts_it(build):
    feed = metro("A", hours=(7, 8))
    add_trips(feed, "A", ["A4", "A5"], 60, hours=(12, 15), tag="far")
    city = build(feed, clip=Clip(feeds.LON - 3 * feeds.LON_PER_KM, feeds.LAT, 2))
    assert bus_hours_per_year(city)["A"] == bus_hours_per_year(build(feed))["A"]
    assert "beyond city.clip" in routes_sentence(accesseq.evaluate(city, routes={"drop": "A"}))


@pytest.fixture
def school_bus(build, tmp_path):
    """Route 41 has two trips of 48 minutes on each of 210 days."""
    feed = buses("A", "41")
    add_line(feed, "A", 30)
    add(feed, "calendar", [service("term", start="20250106", end="20251024")])
    for hour in (7.3, 15):
        add_trips(
            feed, "41", ["B5", "X"], 60, hop_s=2880, hours=(hour, hour + 1), service_id="term"
        )
    return stored(build(feed), tmp_path)


def test_a_rare_route_saves_what_its_trips_cost(school_bus):
    assert further_bus_hours_per_year(school_bus, {"41": 0}, 4000) == pytest.approx(-23_184 / 60)
    said = routes_sentence(accesseq.evaluate(school_bus, settings=PRICED, routes={"drop": 41}))
    assert said == "Route 41 is dropped. That saves 386 bus-hours a year, or 23,184 a year."


def test_a_budget_spends_only_what_a_route_really_saves(school_bus):
    assert (
        bus_hours_per_h(school_bus)["41"] * 240_000 > 100_000
    )  # as the window alone would have it
    for budget, fleet in ((456_000, 1), (457_000, 2)):
        result = accesseq.plan(school_bus, budget=budget, settings=PRICED, routes={"drop": 41})
        assert result.fleet == fleet
        assert result.costs["cost_per_year"] == pytest.approx(240_000 * fleet - 23_184)


@pytest.mark.parametrize("release", ["911a1be", "e8aa8cd", "6b4af41", "ad86dfd"])
def test_an_older_folder_says_that_its_figure_is_only_the_windows(release):
    city = accesseq.load_city(ROOT / "tests/released" / release / "city")
    ((route, hours),) = bus_hours_per_h(city).items()
    said = routes_sentence(accesseq.evaluate(city, settings=PRICED, routes={"drop": route}))
    assert f"{hours * 240_000:,.0f} a year" in said and "only this window's service" in said
    assert further_bus_hours_per_year(city, {route: 0}, None) is None


def test_a_years_hours_can_be_typed(tmp_path):
    accesseq.write_city(typed({"1 out": "ab", "2 out": "bc"}), tmp_path / "city")
    file = tmp_path / "city/fixed_routes.csv"
    file.write_text("Route;bus_hours_per_year\n1;1200,5\n", "utf-8")
    hours = bus_hours_per_year(accesseq.load_city(tmp_path / "city"))
    assert hours["1"] == 1200.5 and np.isnan(hours["2"])
    for rows, said in (("1,5\n1,6", "listed twice"), ("1,-5", "negative"), ("1,many", "'many'")):
        file.write_text(f"route,bus_hours_per_year\n{rows}\n", "utf-8")
        with pytest.raises(InputError, match=f"fixed_routes.csv.*{said}"):
            accesseq.load_city(tmp_path / "city")
    with pytest.raises(InputError, match="shared_routes is 'yes'"):
        typed({"1": "ab"}, shared_routes="yes")
    with pytest.raises(SettingError, match="named twice"):
        Routes(frequency="{1:2,1:3}")


def plain_hours(path):
    """By route_id: running hours a year. That is the calendar's first, or it is scaled up."""

    def rows(name):
        file = (zipfile.Path(path) if path.is_file() else path) / f"{name}.txt"
        text = file.read_bytes().decode("utf-8-sig", "replace") if file.exists() else ""
        return list(csv.DictReader(io.StringIO(text), skipinitialspace=True))

    def day(text):
        return dt.date.fromisoformat(text).toordinal()

    days, covered, trips = defaultdict(set), set(), rows("trips")
    for row in rows("calendar"):
        span = range(day(row["start_date"]), day(row["end_date"]) + 1)
        days[row["service_id"]] = {n for n in span if row[feeds.DAYS[(n - 1) % 7]] == "1"}
        covered |= {span[0], span[-1]} if days[row["service_id"]] else set()
    for row in rows("calendar_dates"):
        change = set.add if row["exception_type"] == "1" else set.discard
        change(days[row["service_id"]], day(row["date"]))
    covered = covered.union(*days.values())
    stated = [
        day(row["feed_start_date"]) for row in rows("feed_info") if row.get("feed_start_date")
    ]
    first = max([min(covered), *stated])
    year = set(range(first, min(first + 365, max(covered) + 1)))
    times, hours = defaultdict(list), Counter()
    for row in rows("stop_times"):
        if row["arrival_time"]:
            own = (feeds.seconds(row[f"{way}_time"]) for way in ("arrival", "departure"))
            times[row["trip_id"]].append((int(row["stop_sequence"]), *own))
    for trip in (trip for trip in trips if times[trip["trip_id"]]):
        running_s = max(times[trip["trip_id"]])[1] - min(times[trip["trip_id"]])[2]
        hours[trip["route_id"]] += running_s / 3600 * len(days[trip["service_id"]] & year)
    # One town's feed is a single Friday, which can stand only for the working days.
    return {
        route: own * (365 / len(year) if len(year) > 1 else 365 * 5 / 7)
        for route, own in hours.items()
    }


@pytest.mark.parametrize("name", [n for n, own in catalogue().items() if own.get("kind") == "town"])
def test_the_towns_yearly_hours_are_a_plain_sum_over_the_feed(shared, name):
    city = accesseq.load_city(name)
    plain = plain_hours(shared / "cities" / name / catalogue()[name]["gtfs"]["path"][0])
    expected = [
        1.15 * sum(plain[own] for own in ids.split("; ")) for ids in city.routes["route_id"]
    ]
    error = np.abs(city.routes["bus_hours_per_year"] / expected - 1)
    print(f"{name}: {len(error)} routes, off by at most {error.max():.2%}")
    assert city.routes["bus_hours_per_year"].tolist() == pytest.approx(expected, rel=0.02)
    assert bus_hours_per_year(city).notna().all()
