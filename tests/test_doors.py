"""Door-to-door zones: the model, the planner, and zones that people bring."""

import json
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import accesseq
from accesseq import Areas, Demand, InputError, SettingError
from accesseq.model.door.times import Rides, van_times
from accesseq.model.problem import prepare
from accesseq.output import flex
from accesseq.output.cautions import strains
from accesseq.planning import planner
from accesseq.planning.curves.exact import gain_curves
from accesseq.settings import settings_from
from benchmarks.towns import TEST_TOWNS, TOWN, driven, gain, planned
from tests.conftest import ROOT
from tests.reference import Reference
from tests.test_cli import summary

CITY = accesseq.synthetic_city("town", 2, 150)
DOOR = replace(TOWN, areas=Areas(service="door"))
CONNECTED = replace(TOWN, areas=replace(TOWN.areas, connect=True))  # as experiment=town
EXAMPLE = ROOT / "data/example"
FILES = ["city=files", f"city.gtfs={EXAMPLE}/gtfs", f"city.population.path={EXAMPLE}/people.csv"]


def zones(*boxes, **columns):
    outlines = [shapely.box(*box).wkt for box in boxes]
    return pd.DataFrame(
        {"x_km": 0, "y_km": 0, "orientation": "drawn", "outline_km": outlines} | columns
    )


def write_map(path, *shapes, **properties):
    features = [
        {"type": "Feature", "properties": properties, "geometry": shapely.geometry.mapping(shape)}
        for shape in shapes
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def test_the_formula_by_hand():
    # 32 vans make the approach a quarter of e: a = 2, J = 10 + 2 + 2 = 14, and a load of 0.25.
    times = van_times(Rides(60 * 8 / 14, 10.0, 8.0), 32, 1.0)
    assert times == pytest.approx((2, 0.25, 2 + 0.8 * 14 / 8 / 4, 2.35 + 1 + 0.15 * 14 / 16))


@settings(max_examples=12)
@given(st.integers(0, 10_000))
def test_any_zones_settle_as_the_reference_says(seed):
    rng = np.random.default_rng(seed)
    city = accesseq.synthetic_city("town", seed, 70)
    hubs = rng.choice([*city.stops["stop_id"], "none", "none", ""], 2)
    table = zones(
        (-9.5, -9.5, 0.5, 9.5), (0.5, -9.5, 9.5, 9.5), buses=rng.integers(1, 7, 2), hub=hubs
    )
    rules = replace(
        DOOR,
        demand=Demand(transit_share=rng.choice([0.001, 0.005, 0.05])),
        waits=str(rng.choice(["random", "timed"])),
        accessibility=accesseq.Accessibility(kind=str(rng.choice(["within", "inverse"]))),
    )
    result = accesseq.evaluate(city, table, settings=rules)
    Reference(city, rules).confirm(result)
    assert result.tiles["drt_trips_per_h"].sum() == pytest.approx(
        result.areas["drt_trips_per_h"].sum()
    )


def test_curves_do_not_depend_on_the_order_of_their_candidates():
    problem, counts = prepare(CITY, TOWN, "poverty"), np.arange(6)
    buses = np.zeros(count := len(problem.candidates), np.int64)
    buses[[40, count - 20]] = 2  # a feeder, and a door-to-door zone
    settled, areas = problem.settle(buses), np.r_[0:count:50, count - 40 : count]
    usual = gain_curves(problem, settled, areas, counts)
    assert usual.gains[:-40].any() and usual.gains[-40:].any()
    for order in (np.arange(len(areas))[::-1], np.random.default_rng(0).permutation(len(areas))):
        found = gain_curves(problem, settled, areas[order], counts)
        for ours, theirs in zip(found, usual.rows(order), strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-12)


@pytest.fixture(scope="module")
def plans():
    return {kind: planned(CITY, 5, kind) for kind in ("feeder", "door", "both")}


def test_both_kinds_do_no_worse_than_either_and_keep_the_standards(plans):
    assert gain(plans["both"]) >= gain(plans["door"]) - 1e-6 > 1.5 * gain(plans["feeder"]) > 0
    Reference(CITY, TOWN).confirm(result := plans["both"])
    assert result.areas["load"].max() <= 1 and result.areas["wait_min"].max() <= 20
    assert accesseq.evaluate(CITY, result.areas, settings=TOWN).after == pytest.approx(result.after)


def test_a_planned_zone_is_in_one_piece_and_holds_every_tile_of_its_hull(plans):
    tiles = plans["door"].tiles
    for zone in plans["door"].areas.itertuples():
        outline, own = shapely.from_wkt(zone.outline_km), (tiles["zone"] == zone.zone).fillna(False)
        assert outline.geom_type == "Polygon" and not outline.interiors
        assert outline.area > 0.85 * outline.convex_hull.area
        hull = shapely.multipoints(CITY.tile_xy_km[own]).convex_hull
        assert own[shapely.intersects_xy(hull, CITY.tile_xy_km)].all()


@pytest.mark.slow
def test_driven_vans_take_the_times_that_planned_zones_state():
    results = (planned(accesseq.synthetic_city("town", seed, 120), 4, "door") for seed in range(4))
    runs = [zone for result in results for zone in driven(result, 800)]
    ratios = np.array([trip_min / trips.whole.mean() for *_, trip_min, trips in runs])
    assert len(ratios) >= 5 and np.median(np.abs(ratios - 1)) <= 0.15 and ratios.min() >= 0.8
    for _, delay_min, _, trips in runs:  # the export's safe duration
        assert np.mean(trips.whole - trips.direct <= flex._DELAY_AT_95 * delay_min) >= 0.95


@pytest.mark.parametrize("service", ["door", ["feeder", "door"]])
@pytest.mark.parametrize(
    "scorer", ["paper", "random", "lookahead", "packed", "estimated", "learned", "guided"]
)
def test_every_scorer_plans_them(scorer, service):
    rules = replace(TOWN, areas=Areas(service=service))
    result = accesseq.plan(CITY, fleet=4, scorer=scorer, settings=rules, objective="poverty")
    Reference(CITY, rules).confirm(result)
    assert gain(result) > 0 and not (result.areas["load"] > 1).any()


def test_an_episodes_rewards_add_up_to_the_settled_gain():
    env = accesseq.Env(CITY, fleet=4, settings=TOWN, objective="poverty")
    seen, _ = env.reset(seed=0)
    total, over, before = 0.0, False, accesseq.plan(CITY, fleet=0, settings=TOWN).before["poverty"]
    while not over:
        seen, reward, over, _, info = env.step(np.flatnonzero(env.action_masks())[-1])
        total += reward
    assert seen in env.observation_space
    assert total == pytest.approx(before - info["measures"]["poverty"]) and total > 0


def test_kept_and_forbidden_land_stays_clear(tmp_path):
    forbid = write_map(tmp_path / "no.geojson", shapely.box(1.6, 1.6, 3.4, 3.4))
    rules = replace(TOWN, areas=Areas(service="door", forbid=forbid))
    kept = zones((-9.5, -9.5, -1.5, 9.5), buses=2, name="West")
    how = {"scorer": "checked", "refine": "search", "objective": "poverty"}
    result = accesseq.plan(CITY, fleet=5, settings=rules, keep=kept, **how)
    Reference(CITY, rules).confirm(result)
    new = result.areas[~result.areas["kept"]]
    land = shapely.union_all(shapely.from_wkt(new["outline_km"]))
    assert len(new) and result.areas.query("kept")["name"].tolist() == ["West"]
    assert land.intersection(shapely.box(1.6, 1.6, 3.4, 3.4)).area == 0 and land.bounds[0] >= -1.5


def test_no_zone_spans_water_that_no_bridge_crosses():
    city = accesseq.load_city("demo")
    result = planned(city, 6, "door")
    km = accesseq.model.travel.Travel(city, TOWN).van_km(np.empty(0, np.int64))
    for _, own in result.tiles.groupby("zone"):
        straight_km = np.hypot(*(city.tile_xy_km[own.index, None] - city.tile_xy_km[own.index]).T)
        assert (km[np.ix_(own.index, own.index)] <= 2 * straight_km + 3).all(axis=1).any()


def test_without_streets_a_zones_empty_land_is_said_to_be_driven_across():
    x_km, y_km = np.mgrid[:8, :8].reshape(2, -1)
    tiles = pd.DataFrame({"x_km": x_km, "y_km": y_km, "population": 100})

    def said(own):
        city, whole = replace(CITY, tiles=own), zones((-0.5, -0.5, 7.5, 7.5), buses=3)
        return " ".join(strains(accesseq.evaluate(city, whole, settings=DOOR)))

    assert "16 km² where nobody lives" in said(tiles[~tiles["x_km"].isin([3, 4])])
    assert "nobody lives" not in said(tiles)


def test_an_overloaded_zone_is_called_so():
    busy = replace(DOOR, demand=Demand(transit_share=0.05))
    with pytest.warns(accesseq.AccesseqWarning, match="overloaded"):
        result = accesseq.evaluate(CITY, zones((-5.5, -5.5, 5.5, 5.5), buses=1), settings=busy)
    assert result.areas["load"].item() > 1


def test_demand_is_scaled_to_a_zones_own_count():
    table = zones((-5.5, -5.5, 5.5, 5.5), buses=3, rides_per_h=2.5)
    with pytest.warns(accesseq.AccesseqWarning, match="scaled to the 2.5 rides"):
        result = accesseq.evaluate(CITY, table, settings=DOOR)
    assert result.areas["drt_trips_per_h"].item() == pytest.approx(2.5, rel=1e-3)
    assert result.settings.demand.transit_share != 0.005 and result.rides_range is None
    more = accesseq.plan(CITY, fleet=3, keep=result.areas, settings=DOOR)
    assert more.areas["drt_trips_per_h"].item() == pytest.approx(2.5, rel=1e-3)
    with pytest.raises(InputError, match="not of a day"):
        accesseq.evaluate(CITY, table.assign(rides_per_h=5000), settings=DOOR)


@pytest.mark.parametrize(
    ("columns", "said"),
    [({"service": "taxi"}, "feeder or door"), ({"rides_per_h": -1}, "above 0")],
)
def test_bad_properties_are_refused(columns, said):
    with pytest.raises(InputError, match=said):
        accesseq.evaluate(CITY, zones((-3, -3, 3, 3), buses=1, **columns), settings=DOOR)


def test_a_zone_beyond_the_study_area_says_what_is_left_out():
    with pytest.warns(
        accesseq.AccesseqWarning, match=r"beyond the study area. Left out are \d+ of"
    ):
        accesseq.evaluate(CITY, zones((0, -4, 30, 4), buses=2), settings=DOOR)


def test_timed_waits_are_shorter_only_for_a_rare_line():
    tiles = pd.DataFrame({"x_km": [0, 20], "y_km": 0, "population": 100})
    stops = pd.DataFrame({"stop_id": ["a", "b"], "x_km": [0, 20], "y_km": 0})
    for headway_min, wait_min in ((10, 5), (15, 7.5), (30, 10), (60, 15)):
        times = {"arrival_min": [0, 25], "departure_min": [0, 25], "headway_min": headway_min}
        city = accesseq.City(
            tiles, stops, pd.DataFrame({"line": "1", "stop_id": ["a", "b"]} | times)
        )
        assert accesseq.travel_times(city, settings=TOWN)[0, 1] == pytest.approx(25 + wait_min)


def test_the_experiment_plans_exports_and_reads_back(cli, here):
    said = cli("plan", "experiment=town", *FILES, "fleet=6", "drt.cost_per_bus_h=60", "out=run")
    ran, report = summary(here / "run"), (here / "run/report.html").read_text("utf-8")
    assert settings_from(ran["settings"]) == replace(
        CONNECTED, drt=replace(TOWN.drt, cost_per_bus_h=60)
    )
    low, high = ran["rides_per_h_range"]
    assert low < ran["costs"]["riders_per_h"] < high and "Real services" in said.out
    assert "Cost of a ride" in report and "for Gtfs" not in report
    assert "door" in set(pd.read_csv("run/areas.csv")["service"])
    for file in ("areas.csv", "plan.geojson", "gtfs-flex.zip"):
        cli(
            "evaluate",
            "experiment=town",
            *FILES,
            f"allocation=run/{file}",
            "figures=false",
            f"out={file}",
        )
        assert summary(here / file)["after"] == pytest.approx(ran["after"])

    with zipfile.ZipFile("run/gtfs-flex.zip") as ours, zipfile.ZipFile("agency.zip", "w") as theirs:
        found = json.loads(ours.read("locations.geojson"))
        for feature in found["features"]:
            assert all(isinstance(value, str) for value in feature["properties"].values())
            feature["properties"] = {}
        for name in ours.namelist():
            theirs.writestr(name, json.dumps(found) if "locations." in name else ours.read(name))
    evaluate = ["evaluate", "experiment=town", *FILES, "allocation=agency.zip", "figures=false"]
    assert "fleet=N" in cli(*evaluate, ok=False).err
    cli(*evaluate, "fleet=7", "out=agency")
    assert summary(here / "agency")["fleet"] == 7


@pytest.mark.parametrize(
    ("words", "share"),
    [
        ("experiment=town demand=off_peak", 0.005),
        ("experiment=service demand=off_peak", 0.005),
        ("experiment=service", 0.005),
        ("experiment=service demand=peak", 0.124),
        ("demand=off_peak", 0.124),
    ],
)
def test_midday_keeps_an_experiments_demand(cli, here, words, share):
    cli(
        "plan",
        *words.split(),
        "city=synthetic",
        "city.tiles=30",
        "fleet=0",
        "figures=false",
        "out=a",
    )
    assert summary(here / "a")["settings"]["demand"]["transit_share"] == share


@pytest.mark.parametrize(
    "words",
    [
        [*FILES, "city.start=02:00", "city.end=03:00"],
        [FILES[0], FILES[2]],
        [FILES[0], FILES[2], f"city.boundary={EXAMPLE}/boundary.geojson"],
        [FILES[0], FILES[2], f"city.streets={EXAMPLE}/streets.osm"],
    ],
    ids=["no service", "no timetable", "a boundary", "streets"],
)
@pytest.mark.slow
def test_a_place_without_transit_is_planned_with_a_warning(cli, here, words):
    assert "can only walk" in cli("city", *words, "out=city").out
    how = ["experiment=town", "robustness=false", "fleet=4", "figures=false"]
    assert "can only walk" in cli("plan", *words, *how, "out=a").err
    cli("plan", "city=folder", "city.path=a/city", *how, "out=b")
    assert summary(here / "a")["after"] == pytest.approx(summary(here / "b")["after"])
    assert summary(here / "a")["after"]["mean"] > summary(here / "a")["before"]["mean"]
    assert "experiment=town" in cli("plan", *words, ok=False).err


def test_named_hubs_and_the_study_area_around_all_stops():
    files = accesseq.Files(gtfs=EXAMPLE / "gtfs", population=EXAMPLE / "people.csv")
    whole = accesseq.load_city(files, radius_km=2)
    one = accesseq.load_city(files, radius_km=2, hub_stops=["meadow"])
    assert one.stops.query("hub")["name"].tolist() == ["Meadow"] and one.residents < whole.residents
    wide = accesseq.load_city(files, radius_km=2, hub_stops="Meadow", radius_from="stops")
    assert wide.residents == whole.residents
    assert replace(files, radius_from="stops").reach_km == 10
    with pytest.raises(SettingError, match="Did you mean Meadow"):
        accesseq.load_city(files, hub_stops="Medow")


@pytest.mark.parametrize(("name", "reshaped"), [("namsos", 0.792), ("south_lake_tahoe", 0.962)])
def test_real_towns(shared, name, reshaped):
    result = planned(accesseq.load_city(name), TEST_TOWNS[name], "door", "random")
    assert gain(result) >= 0.97 * reshaped and 1 <= result.costs["riders_per_bus_h"] <= 5
    Reference(result.city, result.settings).confirm(result)


def test_utahs_zone_waits_about_as_long_as_its_riders_did(shared, tmp_path):
    study = shared / "study/utah"
    zone = json.loads((study / "zone.geojson").read_bytes())
    zone["features"][0]["properties"] |= {"buses": 8, "rides_per_h": 347.3 / 20.25}
    (tmp_path / "zone.geojson").write_text(json.dumps(zone))
    city = accesseq.load_city(accesseq.Files(population=study / "people.csv"))
    result = accesseq.evaluate(city, tmp_path / "zone.geojson", settings=TOWN)
    assert result.areas["wait_min"].item() == pytest.approx(11.3, rel=0.25)


@pytest.mark.long
def test_a_large_place_searches_only_the_likeliest_zones(monkeypatch, count_calls):
    options = {"fleet": 4, "scorer": "checked", "settings": TOWN, "objective": "poverty"}
    whole = accesseq.plan(CITY, refine=accesseq.Search(shortlist=True), **options)
    monkeypatch.setattr(planner, "_MANY_DOORS", 80)
    monkeypatch.setattr(planner, "_DOORS_KEPT", 40)
    passes = count_calls(planner, "likeliest")
    few = accesseq.plan(CITY, refine=accesseq.Search(shortlist=True), robustness=True, **options)
    assert len(passes) == 1 and gain(few) > 0.97 * gain(whole)
