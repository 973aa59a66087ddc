"""An agency's GTFS-Flex feed: its trips say when each zone runs, and where its riders may go."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
import shapely

import accesseq
from accesseq import AccesseqWarning, Areas, InputError, Settings
from tests.test_zones import CITY, ELL, WEST, in_degrees

TUESDAY = replace(CITY, info={"read": {"date": "2027-03-09", "window": "07:00 to 09:00"}})
ALL_DAY = "06:00:00,19:00:00"
CALENDAR = """\
service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date
week,1,1,1,1,1,0,0,{0}0101,{0}1231
monday,1,0,0,0,0,0,0,{0}0101,{0}1231
saturday,0,0,0,0,0,1,0,{0}0101,{0}1231
summer,1,1,1,1,1,1,1,{0}0601,{0}0831
"""


def feed(*trips, year=2027, buses=None, zone_column="location_id", **others):
    """Each trip is its service, its window, and where it picks up and drops off."""
    features = [
        {"type": "Feature", "id": key, "geometry": shapely.geometry.mapping(in_degrees(shape))}
        | {"properties": {"stop_name": name} | ({"buses": buses} if buses else {})}
        for key, name, shape in (("e", "East", ELL), ("w", "West", WEST))
    ]
    lon, lat = in_degrees(shapely.Point(CITY.stop_xy_km[0] - (500, 5300))).coords[0]
    calls = [
        f"t{number},{1 + drops},{window},{2 - drops},{1 + drops},"
        + (f"{end}," if end == "hub" or zone_column == "stop_id" else f",{end}")
        for number, (_, window, *ends) in enumerate(trips)
        for drops, end in reversed(list(enumerate(ends)))
    ]
    header = "trip_id,stop_sequence,start_pickup_drop_off_window,end_pickup_drop_off_window,"
    files = {
        "stop_times": "\n".join([f"{header}pickup_type,drop_off_type,stop_id,location_id", *calls]),
        "trips": "trip_id,service_id\n" + "".join(f"t{n},{t[0]}\n" for n, t in enumerate(trips)),
        "stops": "stop_id,stop_lon,stop_lat\n" + f"hub,{lon},{lat}\n" * ("hub" in str(trips)),
        "calendar": CALENDAR.format(year),
    }
    shutil.rmtree(folder := Path("flex"), ignore_errors=True)
    folder.mkdir()
    for name, content in (files | others).items():
        (folder / f"{name}.txt").write_text(content)
    zones = {"type": "FeatureCollection", "features": features}
    (folder / "locations.geojson").write_text(json.dumps(zones))
    return folder


def zones_of(folder, *columns, **options):
    areas = accesseq.evaluate(TUESDAY, folder, **{"fleet": 4} | options).areas
    return areas.sort_values("name")[["name", *columns]].to_numpy().tolist()


EAST = ("week", ALL_DAY, "e", "e")


@pytest.mark.parametrize(
    "west",
    [
        [("saturday", ALL_DAY, "w", "w")],
        [("summer", ALL_DAY, "w", "w")],
        [("week", "09:00:00,17:00:00", "w", "w")],
        [("saturday", ALL_DAY, "w", "e")],
        [],
    ],
)
def test_a_zone_that_does_not_run_then_is_left_out_with_a_word(here, west):
    with pytest.warns(AccesseqWarning, match="no trip serves West on Tuesday 2027-03-09"):
        assert zones_of(feed(EAST, *west), "buses") == [["East", 4]]


def test_holidays_nights_and_other_years_count(here):
    night = ("monday", "22:00:00,32:00:00", "w", "w")
    assert zones_of(feed(EAST, night)) == [["East"], ["West"]]
    holiday = "service_id,date,exception_type\nweek,20270309,2\n"
    with pytest.raises(InputError, match="no trip serves any of its zones on Tuesday"):
        zones_of(feed(EAST, calendar_dates=holiday))
    with pytest.warns(AccesseqWarning, match="if they run on any Tuesday"):
        assert zones_of(feed(EAST, ("saturday", ALL_DAY, "w", "w"), year=2024)) == [["East"]]


@pytest.mark.parametrize("zone_column", ["location_id", "stop_id"])
@pytest.mark.parametrize("offered", ["feeder", ["feeder", "door"]])
def test_the_trips_decide_the_kind_of_service(here, offered, zone_column):
    folder = feed(EAST, ("week", ALL_DAY, "w", "hub"), zone_column=zone_column)
    found = zones_of(folder, "service", "stop_id", settings=Settings(areas=Areas(service=offered)))
    assert found == [["East", "door", ""], ["West", "feeder", CITY.stops["stop_id"][0]]]


def test_polygons_that_trips_join_are_one_zone_with_all_their_buses(here):
    apart = zones_of(feed(EAST, ("week", ALL_DAY, "w", "w")), "residents")
    with pytest.warns(AccesseqWarning, match="trips join East and West"):
        one = zones_of(feed(("week", ALL_DAY, "w", "e"), buses=2), "residents", "buses")
    assert one == [["East and West", pytest.approx(apart[0][1] + apart[1][1]), 4]]


def test_a_service_among_a_group_of_stops_is_said_to_be_unread(here):
    folder = feed(EAST, location_group_stops="location_group_id,stop_id\ng,a\ng,b\n")
    lines = (folder / "stop_times.txt").read_text().splitlines()
    lines = [f"{lines[0]},location_group_id", *lines[1:], f"g,1,{ALL_DAY},2,1,,,g"]
    (folder / "stop_times.txt").write_text("\n".join([*lines, f"g,2,{ALL_DAY},1,2,,,g"]))
    with pytest.warns(AccesseqWarning, match="group of stops"):
        assert zones_of(folder) == [["East"]]
    (folder / "locations.geojson").unlink()
    with pytest.raises(InputError, match="group of stops"):
        zones_of(folder)


@pytest.mark.parametrize(
    ("trip", "said"),
    [
        (("week", ALL_DAY, "e", "x"), "location_id x, which locations.geojson lacks"),
        (("weak", ALL_DAY, "e", "e"), "the service weak, which no calendar has"),
        (("week", "6 am,19:00:00", "e", "e"), "window is '6 am'"),
    ],
)
def test_a_trip_that_cannot_be_understood_is_named(here, trip, said):
    with pytest.raises(InputError, match=said):
        zones_of(feed(trip))


@pytest.mark.parametrize(
    ("column", "typed"), [("stop_sequence", ""), ("stop_sequence", "n/a"), ("pickup_type", "no")]
)
def test_a_number_that_decides_the_service_must_be_one(here, column, typed):
    path = feed(EAST) / "stop_times.txt"
    calls = pd.read_csv(path, dtype=str)
    calls.loc[0, column] = typed
    calls.to_csv(path, index=False)
    with pytest.raises(InputError, match=f"{column} is '{typed}'"):
        zones_of(path.parent)
