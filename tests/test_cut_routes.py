"""Today's riders of a route that is cut, with a count and without one."""

import re
from dataclasses import replace

import numpy as np
import pytest

import accesseq
from accesseq import AccesseqWarning, InputError, Measures, SettingError
from accesseq.inputs.route_riders import counted_trips
from accesseq.output import against_today, terminal
from accesseq.output.cautions import strains
from benchmarks.towns import TOWN
from tests.reference import Reference
from tests.test_by_demand import breaks_a_standard
from tests.test_cli import summary
from tests.test_doors import DOOR, zones
from tests.test_routes import by_hand

CITY = accesseq.synthetic_city("town", 2, 70)
WITHOUT = by_hand(CITY, "1", 0)
EVERYWHERE = zones((-20, -20, 20, 20), buses=4)


@pytest.fixture(autouse=True)
def without_the_range(monkeypatch):
    """It would take most of the time here, and has tests of its own."""
    monkeypatch.setattr(accesseq.api, "demand_table", lambda *_: None)


def cut(table=EVERYWHERE, riders=None, **routes):
    routes = {"drop": 1, "riders": {} if riders is None else {1: riders}} | routes
    return accesseq.evaluate(CITY, table, settings=TOWN, objective="poverty", routes=routes)


def test_counted_riders_travel_where_their_route_beats_walking():
    own = CITY.lines["line"].str.startswith("1 ")
    by_route, on_foot = (
        Reference(replace(CITY, lines=CITY.lines[kept]), TOWN).trip_minutes({}, {}, {}, {})[0]
        for kept in (own, own & False)
    )
    people = CITY.tiles["population"].to_numpy()
    trips = np.outer(people, people) * np.exp(-0.12 * by_route) * (by_route < 0.9999 * on_foot)
    np.testing.assert_allclose(
        counted_trips(CITY, TOWN, {"1": 7}), 7 * trips / trips.sum(), atol=1e-5
    )


@pytest.mark.parametrize("second", ["door", "feeder"])
def test_they_load_the_buses_as_the_reference_says(second):
    boxes = (-9.5, -9.5, -0.5, 9.5), (-0.5, -1.5, 2.5, 0.5)
    table = zones(*boxes, buses=3, service=["door", second])
    result, uncounted = cut(table, 6), cut(table)
    assert (result.areas["drt_trips_per_h"] > uncounted.areas["drt_trips_per_h"] + 0.1).all()
    # The reference knows one timetable, so "before" must be that without the route too.
    rules = replace(TOWN, measures=Measures(poverty_line=result.poverty_line))
    bare, model = accesseq.evaluate(WITHOUT, table, settings=rules), Reference(WITHOUT, rules)
    model.counted = counted_trips(CITY, TOWN, {"1": 6})
    tiles = result.tiles.assign(**bare.tiles.filter(like="_before"))
    model.confirm(replace(result, tiles=tiles, before=bare.before))


@pytest.mark.parametrize(
    ("table", "riders"),
    [(EVERYWHERE, 0), (EVERYWHERE, 1), (zones((-9.5, -9.5, -1.5, 9.5), buses=2), 60), (None, 60)],
)
def test_every_rider_is_carried_has_another_bus_or_loses(table, riders):
    result = cut(table, riders)
    own = result.route_riders
    assert own.carried_per_h + own.by_bus_per_h + own.left_per_h == pytest.approx(riders, abs=1e-3)
    assert result.losers >= np.floor(own.left_per_h) and not own.uncounted
    assert own.carried_per_h <= result.areas["drt_trips_per_h"].sum() + 1e-6
    assert (own.carried_per_h > 0) == (riders > 0 and table is not None)


def test_riders_beyond_the_standards_lose_and_the_buses_for_them_are_named():
    few, many = cut(riders=1, compare=True), cut(riders=60, compare=True)
    assert few.route_riders.buses_needed is None and not breaks_a_standard(few.areas).any()
    assert many.route_riders.left_per_h > 10 and many.losers > few.losers
    assert "This plan does better" not in against_today.same_money_sentence(many)
    needed = many.route_riders.buses_needed
    assert f"They count as losers. It would take {needed} buses" in " ".join(strains(many))
    assert not breaks_a_standard(cut(EVERYWHERE.assign(buses=needed), 60).areas).any()
    assert breaks_a_standard(cut(EVERYWHERE.assign(buses=needed - 1), 60).areas).all()


def test_without_a_count_the_room_is_given_and_nothing_is_endorsed():
    result = cut(compare=True)
    said, room = terminal.run_account(result), result.route_riders.room_per_h
    assert result.losers == 0 and "Who loses is not known" in said
    assert "nobody loses" not in said and "This plan does better" not in said
    assert "could take on at most" in said and "routes.riders={1:RIDERS_AN_HOUR}" in said
    assert cut(riders=60).route_riders.carried_per_h == pytest.approx(room, rel=0.03)
    assert not breaks_a_standard(cut(riders=0.95 * room).areas).any()


def test_a_thinned_route_loses_its_share_of_the_riders():
    result = cut(riders=8, drop=[], frequency={1: 0.75})
    assert result.route_riders.displaced_per_h == 2 and result.route_riders.counts == {"1": 8}


def test_a_plan_makes_room_for_them():
    how = {"fleet": 5, "scorer": "packed", "objective": "poverty", "settings": DOOR}
    result = accesseq.plan(CITY, routes={"drop": 1, "riders": {1: 6}}, **how)
    assert result.route_riders.carried_per_h > 1 and not breaks_a_standard(result.areas).any()
    assert cut(result.areas, 6).after == pytest.approx(result.after, rel=1e-4)


def test_a_count_that_cannot_apply_is_said():
    with pytest.warns(AccesseqWarning, match="routes.riders of 2 has no effect"):
        accesseq.evaluate(CITY, settings=TOWN, routes={"drop": 1, "riders": {2: 5}})
    for riders, said in [
        ({9: 5}, "routes.riders.*9"),
        ({1: -5}, "routes.riders of 1"),
        ({1: "many"}, "routes.riders of 1"),
        (5, "ROUTE:RIDERS_AN_HOUR"),
    ]:
        with pytest.raises(SettingError, match=said):
            accesseq.evaluate(CITY, settings=TOWN, routes={"drop": 1, "riders": riders})


def test_counted_rides_that_the_vans_cannot_carry_name_the_vans_that_could():
    table = zones((-3.5, -3.5, 3.5, 3.5), buses=1, rides_per_h=40)
    with pytest.raises(InputError, match="It would take") as error:
        accesseq.evaluate(CITY, table, settings=DOOR)
    vans = int(re.search(r"take (\d+) buses", str(error.value))[1])
    enough = accesseq.evaluate(CITY, table.assign(buses=vans), settings=DOOR).areas
    assert enough["drt_trips_per_h"].item() == pytest.approx(40, rel=1e-3)
    assert not breaks_a_standard(enough).any()
    with pytest.warns(AccesseqWarning, match=f"too few for the 40 counted.* take {vans} buses"):
        accesseq.evaluate(CITY, table.assign(buses=vans - 2), settings=DOOR)


def test_counts_reach_the_summary_and_the_board(cli, here):
    accesseq.write_city(CITY, "town")
    EVERYWHERE.to_csv("zones.csv", index=False)
    town = [
        "experiment=town",
        "figures=false",
        "city=folder",
        "city.path=town",
        "allocation=zones.csv",
    ]
    cli("evaluate", *town, "routes.drop=[1]", "out=runs/unknown")
    cli("evaluate", *town, "routes.drop=[1]", "routes.riders={1:60}", "out=runs/busy")
    busy = summary(here / "runs/busy")
    assert busy["route_riders"]["counts"] == {"1": 60} and busy["losers"] == cut(riders=60).losers
    said = cli("compare", "runs=runs", "out=board").out
    assert re.search(r"\n  unknown .* not known ", said) and "does not show that the cut" in said
    assert re.search(rf"\n  busy .* {busy['losers']:,.0f} ", said)


def test_dropping_all_of_steinkjers_routes_is_not_endorsed(shared):
    city = accesseq.load_city("steinkjer")
    routes = {"drop": city.lines["route"].unique().tolist(), "compare": True}
    vans = zones((*city.tile_xy_km.min(axis=0), *city.tile_xy_km.max(axis=0)), buses=8)
    said = terminal.run_account(accesseq.evaluate(city, vans, settings=TOWN, routes=routes))
    assert "do not show that the cut is safe" in said
    assert "nobody loses" not in said and "This plan does better" not in said
