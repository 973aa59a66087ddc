"""One town, whatever the date and the window."""

import pandas as pd
import pytest

import accesseq
from accesseq import AccesseqWarning, Areas, Clip, Settings
from accesseq.places import at_the_edge
from tests import feeds
from tests.feeds import add, add_line, add_trips, metro, service
from tests.test_gtfs import notes
from tests.test_route_reading import stored

SUNDAY = {"date": "2025-03-16"}
TIMES = [{"start": "19:00", "end": "21:00"}, SUNDAY, {"date": "2025-03-15"}]  # nothing on Saturday


def town(types="33"):
    """A runs on working mornings; B then, in the evening and on Sunday, and at noon to its end."""
    feed = metro("")
    feed["routes"]["route_type"] = list(types)
    add(feed, "calendar", [service("sunday", "0000001")])
    add_line(feed, "A", 30)
    add_trips(feed, "B", ["B1", "B2", "X"], 60, hours=(6, 22))
    add_trips(feed, "B", ["B1", "B2", "X"], 60, service_id="sunday", tag="s")
    add_trips(feed, "B", ["X", "B4", "B5"], 60, hours=(12, 13))
    return feed


@pytest.mark.parametrize(
    ("types", "options"),
    [
        ("33", {}),
        ("23", {}),
        ("23", {"radius_from": "stops", "clip": Clip(feeds.LON, feeds.LAT, 2)}),
        ("33", {"hub_stops": ["Stop A5"]}),
        ("33", {"area_date": feeds.DATE}),
    ],
)
def test_who_counts_depends_on_neither_the_date_nor_the_window(build, types, options):
    morning = build(town(types), radius_km=1, **options)
    for when in TIMES:
        city = build(town(types), radius_km=1, **options | when)
        pd.testing.assert_frame_equal(city.tiles, morning.tiles)
        assert len(city.lines) < len(morning.lines)
        assert (at_the_edge(city) == at_the_edge(morning)).all()


def test_a_stop_of_any_hour_counts_unless_a_morning_is_chosen(build):
    whole, morning = (build(town(), radius_km=1, area_date=day) for day in (None, feeds.DATE))
    assert whole.tiles["y_km"].max() > morning.tiles["y_km"].max() + 2
    idle = build(town(), radius_km=1, area_date="2030-01-01")
    assert idle.residents == whole.residents and "city.area_date: nothing runs" in notes(idle)


def test_a_sunday_train_does_not_draw_the_town_to_its_stations(build):
    feed = metro("A")
    feed["routes"]["route_type"] = ["3", "2"]
    add(feed, "calendar", [service("sunday", "0000001")])
    add_line(feed, "B", 60, service_id="sunday")
    assert build(feed, radius_km=1).residents == build(feed, radius_km=1, hubs="all").residents


@pytest.mark.parametrize("date", ["2025-03-15", "2025-03-16"])
@pytest.mark.parametrize("service_kind", ["feeder", "door"])
def test_a_plans_own_map_evaluates_when_its_hub_has_no_service(build, tmp_path, service_kind, date):
    rules = Settings(
        areas=Areas(service=service_kind, hubs=2), demand=accesseq.Demand(transit_share=0.005)
    )
    feed = town("23")
    feed["stop_times"] = feed["stop_times"].query("stop_id != 'X' or trip_id.str[0] == 'A'")
    plan = accesseq.plan(build(feed), fleet=12, scorer="packed", settings=rules)
    accesseq.write_run(plan, tmp_path / "run", figures=False)
    city = stored(build(feed, date=date), tmp_path)
    for file in ("plan.geojson", "areas.csv", "gtfs-flex.zip"):
        with pytest.warns(AccesseqWarning, match="No line calls at the hub Stop"):
            result = accesseq.evaluate(city, tmp_path / "run" / file, settings=rules)
        assert result.areas["stop_id"].tolist() == plan.areas["stop_id"].tolist()
        assert result.after["mean"] < plan.after["mean"]


def test_steinkjer_is_one_town(shared):
    times = [{}, {"start": "19:00", "end": "21:00"}, {"date": "2019-01-13"}]
    assert {round(accesseq.load_city("steinkjer", **when).residents) for when in times} == {21_234}
