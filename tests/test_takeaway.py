"""Who gains, what it costs, and the export to a journey planner."""

import io
import zipfile
from dataclasses import replace

import gtfs_guru
import numpy as np
import pandas as pd
import pytest
import shapely

import accesseq
from accesseq import AccesseqWarning, Areas, Drt, Group, InputError, SettingError, Settings
from accesseq.output import findings
from tests import feeds
from tests.test_cli import EXAMPLE, TOWN, summary
from tests.test_planning import CITY

FILES = accesseq.Files(gtfs=EXAMPLE / "gtfs", population=EXAMPLE / "people.csv")
DESIGNS = {"paper": Settings(), "free": Settings(areas=Areas(tiles=[2, 4, 6], hubs=4))}
PEOPLE = feeds.people()


def with_groups(**groups):
    return replace(CITY, tiles=CITY.tiles.assign(**{f"group_{n}": v for n, v in groups.items()}))


@pytest.mark.parametrize("scorer", ["lookahead", "packed", "estimated", "learned", "guided"])
def test_focus_moves_the_buses_to_the_group(scorer):
    people, west = CITY.tiles["population"], CITY.tiles["x_km"] < CITY.tiles["x_km"].median()
    city = with_groups(west=0.3 * people * west, east=0.3 * people * ~west, all=people)
    plans = {name: accesseq.plan(city, fleet=15, scorer=scorer, focus=name) for name in city.groups}
    for name, other in (("west", "east"), ("east", "west")):
        own, rival = plans[name].groups[name], plans[other].groups[name]
        assert own["share_served"] > 2 * rival["share_served"]
        assert own["after"]["atkinson"] < rival["after"]["atkinson"]
    ordinary = accesseq.plan(CITY, fleet=15, scorer=scorer)
    pd.testing.assert_frame_equal(plans["all"].areas, ordinary.areas)
    assert plans["all"].groups["all"]["after"] == ordinary.after == plans["all"].after
    assert plans["all"].groups["all"]["others"] is None


def test_a_focus_that_cannot_work_is_named():
    city = with_groups(old=CITY.tiles["population"] / 5)
    with pytest.raises(SettingError, match="focus=young: choose one of old"):
        accesseq.plan(city, focus="young")
    with pytest.warns(AccesseqWarning, match="changes nothing with this scorer"):
        accesseq.plan(city, focus="old")


def test_groups_from_files_reach_the_summary(cli, here):
    feeds.write_zip(feeds.metro(), "feed.zip")
    homes = PEOPLE["population"] // 2
    PEOPLE.assign(HOMES=homes, POOR=homes // 4, old_pct=20).to_csv("a.csv", index=False)
    PEOPLE[:100].rename(columns={"population": "carless"}).to_csv("b.csv", index=False)
    words = ["city=files", "city.gtfs=feed.zip", "city.population.path=a.csv"]
    words += ["+city.groups.Poor.column=POOR", "+city.groups.Poor.base=HOMES"]
    words += ["+city.groups.old.column=old_pct", "+city.groups.old.percent=true"]
    cli("city", *words, "+city.groups.no_car.path=b.csv", "out=town")
    said = cli(
        "plan",
        "city=folder",
        "city.path=town",
        "scorer=packed",
        "focus=Poor",
        "figures=false",
        "out=run",
    )
    groups, tiles = summary(here / "run")["groups"], pd.read_csv("run/tiles.csv")
    members = [(homes // 4).sum(), PEOPLE["population"].sum() / 5, PEOPLE["population"][:100].sum()]
    assert [group["members"] for group in groups.values()] == pytest.approx(members)
    assert groups["Poor"]["others"]["members"] == homes.sum() - members[0]
    assert groups["no_car"]["after"]["mean"] == pytest.approx(
        np.average(tiles["accessibility_after"], weights=tiles["group_no_car"])
    )
    assert groups["no_car"]["share_served"] == pytest.approx(
        np.average(tiles["area"].notna(), weights=tiles["group_no_car"])
    )
    assert "Everyone else (not Poor)" in said.out


@pytest.mark.parametrize(
    ("column", "values", "words"),
    [
        ("poor_pct", 12, "percentages"),
        ("poor (%)", 12, "percentages"),
        ("poor", "12%", "percentages"),
        ("poor", np.random.default_rng(0).uniform(5, 40, 300).round(1), "percentages"),
        ("poor", np.random.default_rng(0).integers(5, 40, 300), "percentages"),
        ("poor", np.random.default_rng(0).random(300).round(2), "percentages or shares"),
        ("poor", 2 * PEOPLE["population"], "larger than the residents"),
    ],
    ids=range(7),
)
def test_a_group_that_is_no_count_of_residents_is_named(build, tmp_path, column, values, words):
    PEOPLE.assign(**{column: values}).to_csv(tmp_path / "people.csv", index=False)
    with pytest.raises(InputError, match=words):
        build(feeds.metro(), groups={"poor": Group(column=column)})


def test_percentages_in_a_city_folder_are_named():
    with pytest.raises(InputError, match="looks like percentages"):
        with_groups(poor=np.random.default_rng(0).uniform(5, 40, len(CITY.tiles)))


def test_costs_follow_from_the_timetable():
    result = accesseq.plan(CITY, fleet=30, settings=Settings(drt=Drt(cost_per_bus_h=60)))
    areas, stops = result.areas, result.areas["riders_per_cycle"]
    loop_km = 2 * areas["access_km"] + 6 * stops / (stops + 1) + stops / 3 + 4 / 3
    np.testing.assert_allclose(areas["bus_km_per_h"], loop_km * 60 / areas["headway_min"])
    np.testing.assert_allclose(areas["cost_per_rider"], 60 / areas["riders_per_bus_h"])
    assert result.costs["cost_per_rider"] == pytest.approx(30 * 60 / areas["drt_trips_per_h"].sum())
    unpriced = accesseq.plan(CITY, fleet=30)
    assert (
        unpriced.costs["cost_per_rider"] is None and unpriced.areas["cost_per_rider"].isna().all()
    )


def test_compare_shows_where_further_buses_stop_paying(cli, here):
    cli(
        "plan",
        "-m",
        *TOWN,
        "scorer=packed",
        "fleet=4,8,100,200",
        "drt.cost_per_bus_h=60",
        "out=runs",
    )
    assert "stop paying beyond 8" in cli("compare", "runs=runs", "out=all").out
    assert "Cost per further rider" in (here / "all/report.html").read_text("utf-8")


def test_those_left_out_are_the_worst_off_without_a_bus():
    nobody, some = (
        findings.left_out(accesseq.plan(CITY, fleet=n, scorer="packed"), 99) for n in (0, 8)
    )
    assert nobody.share == pytest.approx(1) and 0 < some.share < 0.9
    assert sum(people for _, people, _ in some.places) == pytest.approx(
        some.share * CITY.residents / 10
    )


def exported(city, design, folder):
    result = accesseq.plan(city, scorer="packed", settings=DESIGNS[design])
    accesseq.write_run(result, folder / "run", figures=False)
    return result, folder / "run/gtfs-flex.zip"


def errors(path):
    return {notice.code for notice in gtfs_guru.validate(str(path), date="2026-03-11").errors()}


@pytest.mark.parametrize("design", DESIGNS)
def test_the_export_is_valid_and_says_what_was_planned(design, tmp_path):
    result, path = exported(accesseq.load_city(FILES), design, tmp_path)
    assert errors(path) == set()
    with zipfile.ZipFile(path) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    calls, stops = (
        pd.read_csv(io.BytesIO(files[f"{name}.txt"])) for name in ("stop_times", "stops")
    )
    own = pd.read_csv(EXAMPLE / "gtfs/stops.txt").set_index("stop_id").loc[stops["stop_id"]]
    pd.testing.assert_frame_equal(stops.set_index("stop_id"), own, atol=1e-5)
    groups = pd.read_csv(io.BytesIO(files["location_group_stops.txt"])).set_index(
        "location_group_id"
    )
    assert calls["stop_id"].isna().all()  # R5 would skip the trip
    ends = calls["location_group_id"].map(groups["stop_id"]).fillna(calls["location_id"])
    rides = ends.groupby(calls["trip_id"]).agg(tuple)
    there = {(f"area_{area.area}", area.stop_id) for area in result.areas.itertuples()}
    assert set(rides) == there | {ride[::-1] for ride in there}
    trips = pd.read_csv(io.BytesIO(files["trips.txt"])).set_index("trip_id")
    ends = calls[calls["pickup_type"] == 2].set_index("trip_id")["end_pickup_drop_off_window"]
    beyond_s = pd.to_timedelta(ends).dt.total_seconds() - 9 * 3600
    offsets_s = trips["safe_duration_offset"]
    assert (beyond_s - offsets_s).between(0, 59).all()  # so R5 offers a ride until 09:00
    assert b"PLACEHOLDER" in files["agency.txt"]
    last = calls[calls["drop_off_type"] == 2].set_index("trip_id")["end_pickup_drop_off_window"]
    for area in result.areas.itertuples():
        trip, tiles = f"area_{area.area}_to_hub", result.tiles[result.tiles["area"] == area.area]
        assert feeds.seconds(last[trip]) >= 9 * 3600 + 60 * tiles["drt_min"].max()
        hub_km = result.city.stops.set_index("stop_id").loc[area.stop_id, ["x_km", "y_km"]]
        km = 1.3 * np.hypot(*(tiles[["x_km", "y_km"]] - hub_km).to_numpy(float).T)
        factor, offset_s = trips.loc[trip, ["safe_duration_factor", "safe_duration_offset"]]
        # A wait is anything up to a headway, and a car goes at 40 km/h.
        waits_min = np.linspace(0, area.headway_min, 201)[:, None]
        trip_s = 60 * (waits_min + tiles["drt_min"].to_numpy() - area.wait_min)
        is_safe = (trip_s <= factor * km * 90 + offset_s).mean(axis=0)
        assert np.average(is_safe, weights=tiles["drt_trips_per_h"]) >= 0.95 - 1 / len(waits_min)
        assert offset_s < 60 * area.headway_min
    drawn = shapely.from_geojson((tmp_path / "run/plan.geojson").read_text("utf-8"))
    assert shapely.from_geojson(files["locations.geojson"]).equals_exact(drawn, 1e-6)
    planted = files | {"stop_times.txt": files["stop_times.txt"].replace(b"07:00:00", b"16:00:00")}
    assert errors(feeds.write_zip(planted, tmp_path / "planted.zip"))


@pytest.mark.parametrize("design", DESIGNS)
def test_lisbons_export_is_valid(shared, design, tmp_path):
    assert errors(exported(accesseq.load_city("lisbon"), design, tmp_path)[1]) == set()


def test_hubs_of_several_feeds_keep_their_own_ids(build, tmp_path):
    second = feeds.renamed(feeds.metro("B"), "stop_id", {"X": "Y"})
    with zipfile.ZipFile(exported(build(feeds.metro("A"), second), "free", tmp_path)[1]) as archive:
        assert set(pd.read_csv(archive.open("stops.txt"))["stop_id"]) <= {
            *second["stops"]["stop_id"],
            "X",
        }
        assert b"Europe/Berlin" in archive.read("agency.txt")


@pytest.mark.parametrize("clip", [None, accesseq.Clip(7.5, 47, 20)])
def test_the_export_given_back_is_passed_over(tmp_path, clip):
    city = accesseq.load_city(FILES)
    path = exported(city, "free", tmp_path)[1]
    with pytest.warns(AccesseqWarning, match=r"gtfs-flex\.zip holds only on-demand.*passed over"):
        again = accesseq.load_city(FILES, gtfs=[EXAMPLE / "gtfs", path], clip=clip)
    pd.testing.assert_frame_equal(again.lines, city.lines)
    with pytest.raises(InputError, match="only on-demand"):
        accesseq.load_city(FILES, gtfs=path)


def test_the_terminal_and_the_report_lead_with_the_same_figure(cli, here):
    first_line = cli("plan", *TOWN, "out=run").out.splitlines()[0]
    gain = summary(here / "run")["worst_served_tenth_gain_percent"]
    assert f"worst-served tenth {gain:+.1f}%" in first_line
    assert f"<b>{gain:+.1f}%</b>" in (here / "run/report.html").read_text("utf-8")


def test_the_households_with_unmet_needs_in_buenos_aires(shared):
    city = accesseq.load_city(
        "buenos_aires", groups={"nbi": {"column": "HOGARES_NBI", "base": "HOGARES"}}
    )
    members, others = (counts.sum() for counts in city.group("nbi"))
    assert 0.04 < members / (members + others) < 0.08 and members + others < city.residents / 2
