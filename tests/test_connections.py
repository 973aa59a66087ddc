"""Zones that reach where people go: a hub for each, and connections to destinations."""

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
from accesseq import AccesseqWarning, Areas, Demand, SettingError
from accesseq.model.problem import prepare
from accesseq.model.trips import copied, recount, withdrawn
from accesseq.planning.curves.exact import gain_curves
from benchmarks.towns import TOWN
from tests.reference import Reference
from tests.test_cli import summary
from tests.test_doors import CITY, DOOR, EXAMPLE, FILES, write_map, zones
from tests.test_takeaway import errors

SERVING = replace(TOWN, areas=replace(TOWN.areas, connect=True, serve=["hospital"]))


def with_hospital(city):
    """On a tile of its own, 3 km east of all others, where a tenth of the opportunities lie."""
    x_km, people = city.tiles["x_km"].max() + 3, city.residents
    hospital = {"x_km": x_km, "y_km": city.tiles["y_km"].iloc[0], "opportunities": people / 10}
    hospital |= {"population": 0, "inside": 0, "destination_hospital": 1}
    tiles = city.tiles.assign(inside=1, destination_hospital=0)
    return replace(city, tiles=pd.concat([tiles, pd.DataFrame([hospital])]))


SMALL = with_hospital(accesseq.synthetic_city("town", 3, 70))


@settings(max_examples=16)
@given(st.integers(0, 10_000))
def test_any_connections_settle_as_the_reference_says(seed):
    """They may lie in no zone, in a feeder, or in a zone that is connected to this one."""
    rng = np.random.default_rng(seed)
    city = accesseq.synthetic_city("town", seed, 70)
    kinds = {f"destination_{kind}": rng.permutation(70) < n for n, kind in enumerate("abc", 1)}
    city = replace(city, tiles=city.tiles.assign(**kinds))
    hubs = rng.choice([*city.stops["stop_id"][:3], "none", ""], 3)
    boxes = (-9.5, -9.5, -0.5, 9.5), (0.5, 0.5, 9.5, 9.5), (-0.5, -1.5, 2.5, 0.5)
    table = zones(*boxes, buses=rng.integers(1, 6, 3), serve=["b", "c; b", ""])
    table = table.assign(hub=[*hubs[:2], ""], service=["door", "door", "feeder"])
    rules = replace(
        TOWN,
        areas=Areas(service="door", serve="a"),
        demand=Demand(transit_share=rng.choice([0.001, 0.005, 0.05])),
        accessibility=accesseq.Accessibility(kind=str(rng.choice(["within", "inverse"]))),
    )
    result = accesseq.evaluate(city, table, settings=rules)
    Reference(city, rules).confirm(result)
    assert result.areas["connections_km"].any()
    by_tiles = result.tiles.groupby("zone")["drt_trips_per_h"].sum()
    assert by_tiles[result.areas["zone"]].tolist() == pytest.approx(
        result.areas["drt_trips_per_h"].tolist(), rel=1e-4
    )


def test_curves_and_withdrawals_count_the_connections():
    problem = prepare(SMALL, SERVING, "poverty")
    area = int(np.argsort(problem.candidates.tiles.size)[len(problem.candidates) * 3 // 4])
    buses = 3 * (np.arange(len(problem.candidates)) == area)
    settled, counts = problem.settle(buses), np.array([0, 3])
    curve = gain_curves(problem, problem.start, np.array([area]), counts).gains[0, 1]
    assert curve == pytest.approx(problem.cost(problem.start) - problem.cost(settled), rel=0.02)
    recount(problem.arrays, again := copied(settled))
    cleared = withdrawn(problem.arrays, problem.zone_arrays, settled, np.array([area]))
    for ours, theirs in ((settled, again), (cleared, problem.no_drt)):
        np.testing.assert_allclose(ours.accessibility, theirs.accessibility, rtol=1e-5)
        np.testing.assert_allclose(ours.denominator, theirs.denominator, rtol=1e-5)


@pytest.mark.parametrize(("scorer", "refine"), [("checked", "search"), ("learned", None)])
def test_serving_a_hospital_outside_every_zone_shortens_the_way_to_it(scorer, refine):
    how = {"scorer": scorer, "refine": refine, "objective": "poverty"}
    result = accesseq.plan(SMALL, fleet=3, settings=SERVING, **how)
    Reference(SMALL, SERVING).confirm(result)
    assert result.areas["connections_km"].all() and result.areas["stop_id"].all()
    without = accesseq.evaluate(SMALL, result.areas.drop(columns="serve"), settings=TOWN)
    ours, theirs = (own.tiles["to_hospital_after"][result.is_served] for own in (result, without))
    assert ours.median() < theirs.median() - 10


def test_connect_gives_every_zone_a_hub_however_far():
    far = replace(CITY, stops=CITY.stops.assign(x_km=CITY.stops["x_km"] + 50))
    for connect in (False, True):
        rules = replace(TOWN, areas=Areas(service="door", connect=connect))
        how = {"scorer": "packed", "refine": accesseq.Search(1), "objective": "poverty"}
        drawn = accesseq.evaluate(far, zones((-3, -3, 3, 3), buses=2), settings=rules)
        for result in (drawn, accesseq.plan(far, fleet=2, settings=rules, **how)):
            assert set(result.areas["stop_id"] != "") == {connect}
    with pytest.warns(AccesseqWarning, match="no hub, against areas.connect"):
        accesseq.evaluate(CITY, zones((-3, -3, 3, 3), buses=2, hub="none"), settings=rules)


def test_what_cannot_be_served_is_said():
    with pytest.raises(SettingError, match="no destination called clinic; it has hospital"):
        accesseq.plan(SMALL, settings=replace(TOWN, areas=Areas(service="door", serve="clinic")))
    with pytest.raises(SettingError, match="needs door-to-door zones"):
        accesseq.plan(SMALL, settings=replace(TOWN, areas=Areas(serve="hospital")))
    with pytest.warns(AccesseqWarning, match="is a feeder, which goes only to its hub"):
        accesseq.evaluate(SMALL, zones((-2, -2, 2, 2), buses=1, service="feeder"), settings=SERVING)
    with pytest.warns(AccesseqWarning, match="is to serve clinic, but"):
        accesseq.evaluate(SMALL, zones((-2, -2, 2, 2), buses=1, serve="clinic"), settings=DOOR)


@pytest.mark.parametrize("serve", ["Hospital", " hospital; ", ["hospital"]])
def test_a_drawn_zone_may_name_what_it_serves(tmp_path, serve):
    drawn = write_map(tmp_path / "zone.geojson", shapely.box(-2, -2, 2, 2), buses=2, serve=serve)
    zone = accesseq.evaluate(SMALL, drawn, settings=DOOR).areas.iloc[0]
    assert zone["serve"] == "hospital"
    assert shapely.get_coordinates(shapely.from_wkt(zone["connections_km"])).tolist() == [
        SMALL.tile_xy_km[-1].tolist()
    ]


def test_connections_are_exported_and_read_back(cli, here):
    people = pd.read_csv(EXAMPLE / "people.csv")
    lon, lat = people["lon"].max() + 0.06, people["lat"].median()
    (here / "clinic.csv").write_text(f"lon,lat\n{lon},{lat}\n")
    town = ["experiment=town", *FILES, "+city.destinations.clinic.path=clinic.csv", "figures=false"]
    cli("plan", *town, "robustness=false", "fleet=3", "areas.serve=[clinic]", "out=run")
    for file in ("areas.csv", "plan.geojson", "gtfs-flex.zip"):
        cli("evaluate", *town, f"allocation=run/{file}", f"out={file}")
        ours, theirs = (summary(here / own)["destinations"]["clinic"] for own in (file, "run"))
        assert ours["after"] == pytest.approx(theirs["after"])
    assert errors(here / "run/gtfs-flex.zip") == set()
    with zipfile.ZipFile("run/gtfs-flex.zip") as archive:
        stops, trips = (pd.read_csv(archive.open(f"{name}.txt")) for name in ("stops", "trips"))
    (stop,) = stops.query("stop_name == 'Clinic'").itertuples()
    assert (stop.stop_lon, stop.stop_lat) == pytest.approx((lon, lat), abs=0.01)
    assert set(trips.query("trip_headsign == 'Clinic'")["route_id"]) == set(trips["route_id"])
    lines = json.loads((here / "run/connections.geojson").read_bytes())["features"]
    assert lines[0]["geometry"]["coordinates"][-1] == [stop.stop_lon, stop.stop_lat]
