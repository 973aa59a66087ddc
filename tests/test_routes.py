"""Changes against today: fixed routes dropped or doubled, destinations, and scenarios compared."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import accesseq
from accesseq import Measures, Routes, SettingError, Settings
from accesseq.model.fixed_routes import bus_hours_per_h, changed
from accesseq.model.route_names import route_of_lines
from accesseq.output import against_today, findings
from accesseq.output.cautions import strains
from benchmarks.towns import TOWN
from tests.conftest import ROOT
from tests.reference import Reference
from tests.test_cli import summary
from tests.test_doors import FILES, zones

CITY = accesseq.synthetic_city("town", 2, 150)
VANS = zones((-4.5, -4.5, 4.5, 4.5), buses=3)
QUICK = ["experiment=town", "robustness=false", "refine=none", "figures=false"]


def by_hand(city, route, factor):
    own = city.lines["line"].str.startswith(f"{route} ")
    lines = city.lines.assign(headway_min=city.lines["headway_min"] / np.where(own, factor or 1, 1))
    return replace(city, lines=lines if factor else lines[~own])


@pytest.mark.parametrize("factor", [0, 2])
@pytest.mark.parametrize("verb", ["plan", "evaluate"])
def test_a_change_is_the_edit_by_hand_judged_against_today(verb, factor):
    def run(city, rules, **how):
        if verb == "plan":
            return accesseq.plan(
                city, fleet=3, scorer="packed", settings=rules, objective="poverty", **how
            )
        return accesseq.evaluate(
            city, zones((-1.5, -1.5, 1.5, 1.5), buses=1), settings=rules, **how
        )

    today = run(CITY, TOWN)
    result = run(CITY, TOWN, routes=Routes(frequency={1: 2}) if factor else Routes(drop=[1]))
    rules = replace(TOWN, measures=Measures(poverty_line=today.poverty_line))
    edited = run(by_hand(CITY, "1", factor), rules)
    Reference(edited.city, rules).confirm(edited)
    assert result.after == pytest.approx(edited.after) and result.after != today.after
    assert (
        result.before == pytest.approx(today.before) and result.poverty_line == today.poverty_line
    )
    lose = edited.tiles["reach_after"] < 0.99 * today.tiles["reach_before"]
    assert result.losers == CITY.tiles["population"][lose].sum()
    if verb == "evaluate":
        assert (result.losers > 0) == (factor == 0)


@settings(max_examples=16)
@given(st.integers(0, 1000), st.sampled_from(["river", "coastal", "radial", "town"]))
def test_less_service_never_shortens_a_trip(seed, family):
    rng, city = np.random.default_rng(seed), accesseq.synthetic_city(family, seed, 60)
    factors = {route: rng.choice([0, 0, 0.3, 1]) for route in route_of_lines(city).unique()}
    rules = Settings(waits=str(rng.choice(["random", "timed"])))
    before, after = (
        accesseq.travel_times(c, settings=rules) for c in (city, changed(city, factors))
    )
    assert (after >= before * (1 - 1e-6)).all()


def ferry_only(rng, radius_km):
    track = np.array([[-radius_km, 0], [radius_km, 0]])
    return accesseq.Layout([track], np.array([[0, 0, 1.0]]), lambda at: np.abs(at[:, 0]) > 0.7, [])


def test_without_the_only_line_over_a_river_trips_are_impossible():
    city = accesseq.synthetic_city("tests.test_routes.ferry_only", 0, 80)
    west = city.tile_xy_km[:, 0] < 0
    cut = changed(city, {"A": 0})
    assert np.isfinite(accesseq.travel_times(city)).all()
    assert np.array_equal(np.isinf(accesseq.travel_times(cut)), west[:, None] != west)
    for rules, scorer in ((Settings(), "checked"), (Settings(), "learned"), (TOWN, "checked")):
        with pytest.warns(accesseq.AccesseqWarning, match="count as impossible"):
            result = accesseq.plan(
                city, fleet=6, scorer=scorer, settings=rules, routes={"drop": "A"}
            )
        assert result.losers > 0 and np.isfinite(list(result.after.values())).all()


def test_bus_hours_are_running_time_over_headway_with_layovers():
    def line(name, stops, board=1):
        at = 10.0 * np.arange(len(stops))
        times = {"arrival_min": at, "departure_min": at, "headway_min": 30, "board": board}
        return pd.DataFrame({"line": name, "stop_id": list(stops)} | times)

    ring = line("R #1", "abcabca", [1, 1, 1, 0, 0, 0, 0])
    lines = pd.concat([line("7 out", "abc"), line("7 back", "cba"), ring, line("Line 1", "ab")])
    stops = pd.DataFrame({"stop_id": list("abc"), "x_km": [0, 1, 2], "y_km": 0})
    hours = bus_hours_per_h(accesseq.City(CITY.tiles, stops, lines)) / 1.15
    assert hours.to_dict() == pytest.approx({"7": 40 / 30, "R": 1, "Line 1": 1 / 3})


def test_saved_bus_hours_count_in_the_cost_and_the_budget():
    rules = replace(TOWN, drt=replace(TOWN.drt, cost_per_bus_h=50, hours_per_year=2000))
    hours = bus_hours_per_h(CITY)
    how = {"settings": rules, "scorer": "packed", "objective": "poverty"}
    result = accesseq.plan(CITY, budget=250_000, routes=Routes(drop=list(hours.index)), **how)
    assert result.fleet == int(2.5 + hours.sum()) > 2
    assert result.costs["cost_per_year"] == pytest.approx(
        1e5 * (result.areas["buses"].sum() - hours.sum())
    )
    with pytest.raises(SettingError, match="the changed routes take"):
        accesseq.plan(CITY, budget=100_000, routes=Routes(frequency={"1": 3}), **how)


@pytest.mark.parametrize(("factor", "is_said"), [(0, True), (0.5, True), (2, False)])
def test_vans_in_place_of_a_route_are_said_to_lack_its_riders(factor, is_said):
    result = accesseq.evaluate(CITY, VANS, settings=TOWN, routes={"frequency": {"3": factor}})
    assert any("riders of route 3 are not counted" in own for own in strains(result)) == is_said


def test_the_verb_lists_what_dropping_or_doubling_gives(cli, here):
    accesseq.write_city(CITY, "town")
    said = cli("routes", "experiment=town", "city=folder", "city.path=town", "out=routes").out
    table = pd.read_csv("routes/routes.csv", dtype={"route": str})
    assert (-table["gain_if_dropped"] / table["bus_hours_per_h"]).is_monotonic_increasing
    assert "weakest first" in said and "Doubled" in (here / "routes/report.html").read_text("utf-8")
    for row in table.itertuples():
        for factor, gain in ((0, row.gain_if_dropped), (2, row.gain_if_doubled)):
            result = accesseq.evaluate(
                CITY, settings=TOWN, routes={"frequency": {row.route: factor}}
            )
            assert gain == pytest.approx(
                result.before["poverty"] - result.after["poverty"], abs=1e-7
            )
            assert factor or result.losers == row.losers_if_dropped


@pytest.mark.parametrize("vans", [1, 5])
def test_the_same_bus_hours_on_the_routes_are_a_plan_that_an_agency_might_run(vans):
    poor = zones((2.5, 2.5, 4.5, 4.5), buses=vans)
    result = accesseq.evaluate(
        CITY, poor, settings=TOWN, objective="poverty", routes={"compare": True}
    )
    rival, hours = result.same_money, bus_hours_per_h(CITY)

    def poverty(factors):
        changed = accesseq.evaluate(CITY, settings=TOWN, routes={"frequency": factors})
        return changed.after["poverty"]

    spent = sum(hours[route] * (by - 1) for route, by in rival.factors.items())
    assert spent + rival.unspent_per_h == pytest.approx(vans)
    assert set(rival.factors.values()) <= {2, 3}
    assert all(hours[own] > rival.unspent_per_h for own in "123" if rival.factors.get(own) != 3)
    assert rival.after == pytest.approx(poverty(rival.factors), rel=1e-5)
    assert all(rival.after <= poverty({route: 3}) + 1e-9 for route in hours.index)
    said = against_today.same_money_sentence(result)
    assert said.startswith("The fixed routes would do better")
    assert ("unspent" in said) == (vans == 5)


@pytest.fixture
def named(here):
    """A town whose routes have names that look like numbers, or that two share."""
    names = dict(zip(route_of_lines(CITY).unique(), ["1.10", "5 (tram)", "5 (bus)"], strict=False))
    route = route_of_lines(CITY).map(lambda own: names.get(own, f"00{own}"))
    accesseq.write_city(
        replace(CITY, lines=CITY.lines.assign(route=route, route_id="id " + route)), "town"
    )
    return ["evaluate", "city=folder", "city.path=town", "figures=false"]


@pytest.mark.parametrize(
    ("word", "changes"),
    [
        ("routes.drop=[1.10]", {"1.10": 0}),
        ("routes.drop=1.10", {"1.10": 0}),
        ("routes.drop=[id 5 (bus)]", {"5 (bus)": 0}),
        ("routes.frequency={1.10:2,5 (tram):0.5}", {"1.10": 2, "5 (tram)": 0.5}),
    ],
)
def test_names_of_routes_stay_text(cli, here, named, word, changes):
    cli(*named, word, "out=run")
    assert summary(here / "run")["routes"] == changes


@pytest.mark.parametrize(
    ("word", "said"),
    [
        ("routes.drop=[5]", r"fits several routes. Name one of 5 \(tram\), 5 \(bus\)"),
        ("routes.drop=[1.1]", "no route 1.1 runs .* The likeliest are 1.10"),
        ("routes.frequency={1.10:-1}", "routes.frequency of 1.10"),
        ("routes.frequency={1.10:2,1.10:3}", "named twice"),
        ("routes.frequency=2", "ROUTE:FACTOR"),
    ],
)
def test_a_wrong_route_gets_one_message(cli, named, word, said):
    assert re.fullmatch(f"Error: .*{said}.*\n", cli(*named, word, ok=False).err)


def test_a_built_city_keeps_routes_and_modes_and_tells_namesakes_apart(shared):
    lines = accesseq.load_city("riga").lines
    routes = lines.drop_duplicates("route")
    assert len(routes) == lines["route_id"].nunique() == 80 and set(routes["mode"]) == {
        "bus",
        "tram",
    }
    with pytest.raises(SettingError, match=r"fits several routes.* 1 \(tram\)"):
        accesseq.evaluate("riga", routes={"drop": [1]})


@pytest.mark.parametrize("release", ["911a1be", "e8aa8cd", "6b4af41"])
def test_an_older_folders_routes_are_found_from_its_lines(release):
    city = accesseq.load_city(ROOT / "tests/released" / release / "city")
    (route,) = accesseq.routes(city)["route"]
    assert city.lines["line"].str.startswith(f"{route} #").all()


def test_destinations_by_kind(cli, here):
    people = pd.read_csv(ROOT / "data/example/people.csv")
    lon, lat = people["lon"], people["lat"]
    places = {"lon": [lon.median(), lon.max() + 0.05], "lat": lat.median()}
    pd.DataFrame(places).to_csv("places.csv", index=False)
    cli("plan", *QUICK, *FILES, "fleet=6", "+city.destinations.no.path=places.csv", "out=run")
    tiles, city = pd.read_csv("run/tiles.csv"), accesseq.load_city(here / "run/city")
    held = city.destinations["no"]
    assert held.sum() == 2 and not city.tiles["population"][held].all()
    minutes = accesseq.travel_times(city, settings=TOWN)[:, held].min(axis=1)
    np.testing.assert_allclose(tiles["to_no_before"], minutes, rtol=1e-5)
    assert (tiles["to_no_after"] <= minutes + 1e-3).all() and (
        tiles["to_no_after"] < minutes - 1
    ).any()
    before = summary(here / "run")["destinations"]["no"]["before"]
    assert before["within_30_min"] == pytest.approx(tiles["population"][minutes <= 30].sum())
    assert tiles["population"][minutes < before["median_min"] - 1e-3].sum() < city.residents / 2
    assert (
        "begin with a letter" in cli("city", *FILES, "+city.destinations.007.path=a", ok=False).err
    )
    assert "To no with the plan" in (here / "run/report.html").read_text("utf-8")


def test_no_percentage_is_of_zero_and_small_counts_stay_readable(tmp_path):
    hospital = np.arange(len(CITY.tiles)) == np.hypot(*CITY.tile_xy_km.T).argmin()
    city = replace(CITY, tiles=CITY.tiles.assign(opportunities=hospital * 1.0))
    result = accesseq.evaluate(city, zones((-9, -9, 9, 9), buses=4), settings=TOWN)
    accesseq.write_run(result, tmp_path / "run", figures=False)
    report = (tmp_path / "run/report.html").read_text("utf-8")
    assert "tenth up from none" in findings.headline(result)
    assert "its change is <b>up from none</b>" in " ".join(report.split())
    assert not re.search(r"\bnan\b|inf%", report.partition("<script")[0])
    assert (
        json.loads((tmp_path / "run/summary.json").read_bytes())["worst_served_tenth_gain_percent"]
        is None
    )
    assert [findings.rounded(x) for x in (0.634, 0.97, 1, 2.46, 12.4, 1234)] == [
        "0.63",
        "0.97",
        "1",
        "2.5",
        "12",
        "1,230",
    ]


def test_scenarios_stand_side_by_side_unless_their_today_differs(cli, here):
    accesseq.write_city(CITY, "town")
    town = [
        *QUICK,
        "city=folder",
        "city.path=town",
        "drt.cost_per_bus_h=60",
        "drt.hours_per_year=4000",
    ]
    cli("plan", *town, "fleet=3", "out=runs/vans")
    assert " lose." in cli("plan", *town, "fleet=0", "routes.drop=[1]", "out=runs/cut").out
    said = cli("compare", "runs=runs", "out=a").out
    report = (here / "a/report.html").read_text("utf-8")
    assert re.search(r"Cost a year.*Who lose +Poverty of reach\n  vans .*\n  cut ", said)
    assert "Seconds" not in said and "Method" not in said
    assert report.index("Who lose") < report.index("<svg") and "Who gains and loses" in (
        here / "runs/cut/report.html"
    ).read_text("utf-8")
    by_hand(CITY, "1", 0).lines.to_csv("town/lines.csv", index=False)
    cli("plan", *town, "fleet=3", "out=runs/edited")
    said = cli("compare", "runs=runs", "out=b")
    assert "not ranked together" in said.err and "  edited " not in said.out
    assert pd.read_csv("b/runs.csv")["city"].nunique() == 2
