"""The catalogue and the reference feeds. These need ../shared."""

import json
import zipfile
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

import accesseq
from accesseq import Files, InputError
from accesseq.inputs.catalogue import catalogue
from accesseq.model.rides import rides
from benchmarks import fleets
from tests.feeds import seconds

WITH_STREETS = {"porto_streets": 1_014_374, "porto_alegre": 635_127, "milan": 1_654_172}
STORED = [
    name
    for name, entry in catalogue().items()
    if entry["split"] != "live" and name not in WITH_STREETS
]


@pytest.mark.parametrize("name", STORED)
def test_a_catalogue_city_builds_and_plans(shared, name):
    source = json.loads((shared / "cities" / name / "source.json").read_text("utf-8"))
    published = [{key: file[key] for key in ("file", "url", "sha256")} for file in source["files"]]
    assert (catalogue()[name]["files"], catalogue()[name]["split"]) == (published, source["split"])
    city = accesseq.load_city(name)
    if source.get("kind") == "town":
        assert (len(city.tiles), len(city.stops)) == (
            source["built"]["tiles"],
            source["built"]["stops"],
        )
        assert city.residents == pytest.approx(source["built"]["residents"], abs=1)
        return
    (total,) = (value for key, value in source["population"].items() if "residents_within" in key)
    assert city.residents == pytest.approx(total, rel=0.05)
    assert city.info["read"]["date"] == source["gtfs"]["date"]
    result = accesseq.plan(city)
    assert result.after["atkinson"] < result.before["atkinson"]


@pytest.mark.parametrize(("name", "total"), [("madrid", 4_727_471), ("valencia", 1_729_867)])
def test_spanish_cities_from_the_raster(shared, name, total):
    city = accesseq.load_city(
        name, population={"path": next(shared.glob("cities/spain_raster/*.tif"))}
    )
    assert city.residents == pytest.approx(total, rel=0.05) and "Eurostat" not in str(
        city.info["credits"]
    )
    result = accesseq.plan(city)
    assert result.after["atkinson"] < result.before["atkinson"]


@pytest.mark.parametrize(("name", "residents"), WITH_STREETS.items())
def test_a_catalogue_city_with_streets(shared, name, residents):
    # Milan's total is that of the cells within its extract.
    cut = {"path": shared / "streets/milan/people.csv", "crs": "EPSG:3035", "cell_m": 1000}
    city = accesseq.load_city(name, **({"population": cut} if name == "milan" else {}))
    assert city.streets and city.residents == pytest.approx(residents, abs=1)
    result = accesseq.plan(city, scorer="lookahead")
    assert result.after["atkinson"] < result.before["atkinson"]


def test_jobs_and_points_of_interest(shared):
    assert (
        accesseq.load_city("lisbon", opportunities={"path": "POIs_Lx.gpkg"}).info["read"][
            "opportunities_in_files"
        ]
        == 10_573
    )
    jobs = accesseq.load_city("cairo", opportunities={"column": "jobs_total"}).info["read"][
        "opportunities_in_files"
    ]
    assert jobs == pytest.approx(4_819_095, abs=1)


def reference_city(shared, path):
    gtfs = sorted(path.iterdir()) if path.is_dir() else path
    return accesseq.load_city(
        Files(gtfs=gtfs, population=shared / "feeds/population.csv", date="2024-03-13")
    )


def test_every_equivalent_feed_gives_the_same_accessibility(shared):
    clean = accesseq.plan(reference_city(shared, shared / "feeds/clean.zip"), fleet=0).tiles
    paths = sorted(shared.glob("feeds/same/*"))
    assert len(paths) > 30
    for path in paths:
        pd.testing.assert_frame_equal(
            accesseq.plan(reference_city(shared, path), fleet=0).tiles, clean, obj=path.name
        )


@pytest.mark.parametrize(
    ("name", "words"),
    {
        "not_a_zip": "not_a_zip.zip is not a zip",
        "missing_stop_times": "stop_times.txt is missing",
        "no_calendar": "calendar.txt and calendar_dates.txt",
        "expired_calendar": "2024-03-13.*2023",
        "unknown_stop": "stop_times.txt: stop_id 'X'",
        "bad_time": "stop_times.txt: arrival_time is '0.208333'",
        "time_goes_backwards": "stop_times.txt: times decrease.*trip_id",
        "swapped_lon_lat": "do not overlap.*swapped",
    }.items(),
)
def test_every_broken_feed_names_its_cause(shared, name, words):
    with pytest.raises(InputError, match=words):
        reference_city(shared, shared / f"feeds/broken/{name}.zip")


def timetable_minutes(path, date):
    """By pair of stops, straight from the rows: half the mean headway, plus the mean ride."""

    def table(name):
        with zipfile.ZipFile(path) as archive:
            return pd.read_csv(archive.open(f"{name}.txt"), dtype=str)

    day, weekly, dated = f"{date:%Y%m%d}", table("calendar"), table("calendar_dates")
    running = set(
        weekly.query(f"{date:%A}".lower() + f" == '1' and start_date <= '{day}' <= end_date")[
            "service_id"
        ]
    )
    running |= set(dated.query(f"date == '{day}' and exception_type == '1'")["service_id"])
    running -= set(dated.query(f"date == '{day}' and exception_type == '2'")["service_id"])
    trips = table("trips")
    calls = table("stop_times").merge(trips[trips["service_id"].isin(running)], on="trip_id")
    found = defaultdict(dict)
    for _, trip in calls.sort_values("stop_sequence", key=lambda s: s.astype(int)).groupby(
        "trip_id"
    ):
        rows = trip.to_dict("records")
        for place, a in enumerate(rows):
            leaves = seconds(a["departure_time"])
            if not 7 * 3600 <= leaves < 9 * 3600 or a.get("pickup_type") == "1":
                continue
            for b in rows[place + 1 :]:
                if b["stop_id"] == a["stop_id"]:
                    break  # the train is still here; it leaves at the later call
                if b.get("drop_off_type") != "1":
                    minutes = (seconds(b["arrival_time"]) - leaves) / 60
                    # Trains that leave at the same moment shorten nobody's wait.
                    found[a["stop_id"], b["stop_id"]].setdefault(leaves, minutes)
    return {pair: 60 / len(times) + np.mean(list(times.values())) for pair, times in found.items()}


@pytest.mark.parametrize("name", ["lisbon", "los_angeles", "san_francisco_bart"])
def test_station_to_station_times_match_the_timetable(shared, name):
    city = accesseq.load_city(name)
    path = shared / "cities" / name / catalogue()[name]["gtfs"]["path"][0]
    expected = timetable_minutes(path, pd.Timestamp(city.info["read"]["date"]))
    hops, ids = rides(city), city.stops["stop_id"].to_numpy()
    found = dict(
        zip(zip(ids[hops.origin], ids[hops.destination], strict=True), hops.minutes, strict=True)
    )
    errors = np.array([abs(minutes - expected[pair]) for pair, minutes in found.items()])
    print(f"{name}: {len(found)} pairs, worst {errors.max():.2f} min")
    assert set(found) == set(expected) and errors.max() < 0.5


def test_spare_buses_reach_those_whom_the_shortlist_missed(shared):
    usual, ample = fleets.gains(accesseq.load_city("lisbon"), "service", "checked", (300, 700))
    assert ample > 0.99 * usual
