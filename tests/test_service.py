"""Reach within a time, poverty, and the standards of service."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import accesseq
from accesseq import AccesseqWarning, Accessibility, Drt, Measures, Search, SettingError, Settings
from accesseq.judging.cases import DESIGNS
from accesseq.model.areas import window_zones
from accesseq.planning import robustness
from accesseq.settings import settings_from
from tests import feeds
from tests.cities import random_allocation, random_city, random_settings
from tests.reference import Reference
from tests.test_cli import TOWN, summary
from tests.test_planning import CITY, SCORERS

WITHIN = Settings(accessibility=Accessibility(kind="within", minutes=30))
SERVICE = DESIGNS["service"].settings


def test_poverty_matches_a_value_worked_by_hand():
    """Incomes of 100, 110, 150 and 160 and a line of 125: (0.2² + 0.12²) / 4."""
    line = Measures(poverty_line=125)
    assert accesseq.measure([100, 110, 150, 160], [1] * 4, line)["poverty"] == pytest.approx(0.0136)
    assert accesseq.measure([0, 125, 900], [1, 2, 1], line)["poverty"] == pytest.approx(0.25)


def test_the_poverty_line_is_the_median_without_drt():
    result = accesseq.plan(CITY, fleet=20, scorer="packed", objective="poverty", settings=WITHIN)
    people, before = result.tiles["population"], result.tiles["accessibility_before"]
    line = result.poverty_line
    assert people[before < line].sum() < CITY.residents / 2 <= people[before <= line].sum()
    gaps = (1 - result.tiles["accessibility_after"] / line).clip(0)
    assert result.after["poverty"] == pytest.approx(np.average(gaps**2, weights=people))


@pytest.mark.parametrize(("seed", "ramp_min"), [(0, 10), (1, 0), (2, 30), (3, 4)])
def test_reach_agrees_with_the_plain_model(seed, ramp_min):
    measure = Accessibility(kind="within", minutes=35, ramp_min=ramp_min)
    city, rules = random_city(seed), replace(random_settings(seed), accessibility=measure)
    allocation = random_allocation(seed, city, rules)
    result = accesseq.evaluate(city, allocation, settings=rules)
    Reference(city, rules).confirm(result)
    # The measure changes what is counted, and never who rides.
    inverse = replace(rules, accessibility=replace(measure, kind="inverse"))
    other = accesseq.evaluate(city, allocation, settings=inverse).tiles
    np.testing.assert_allclose(other["drt_min"], result.tiles["drt_min"])
    np.testing.assert_allclose(other["reach_after"], result.tiles["accessibility_after"])


def test_a_trip_of_just_the_time_counts_without_a_ramp():
    city = random_city(0)
    minutes = accesseq.travel_times(city)
    limit = float(np.sort(minutes[0])[8])
    rules = Settings(accessibility=Accessibility(minutes=limit, ramp_min=0))
    reach = accesseq.plan(city, fleet=0, settings=rules).tiles["reach_before"][0]
    assert reach == pytest.approx(city.tiles["opportunities"] @ (minutes[0] <= limit))


def test_an_index_that_cannot_bear_a_zero_says_so(tmp_path):
    jobs = CITY.tiles["population"] * (CITY.tiles["x_km"].abs() + CITY.tiles["y_km"].abs() < 2)
    city = replace(CITY, tiles=CITY.tiles.assign(opportunities=jobs))
    with pytest.warns(AccesseqWarning, match="Atkinson index is undefined"):
        result = accesseq.plan(city, fleet=9, scorer="packed", objective="gini", settings=WITHIN)
    assert np.isnan(result.after["atkinson"]) and result.after["gini"] < result.before["gini"]
    accesseq.write_run(result, tmp_path / "run", figures=False)
    assert summary(tmp_path / "run")["after"]["atkinson"] is None
    assert "undefined" in (tmp_path / "run/report.html").read_text("utf-8")
    with pytest.raises(SettingError, match="objective=atkinson is undefined"):
        accesseq.plan(city, scorer="packed", settings=WITHIN)
    with pytest.warns(AccesseqWarning, match="Palma ratio is undefined"):
        assert np.isnan(accesseq.measure([0, 1], [1, 1])["palma"])


@pytest.mark.parametrize("scorer", [*SCORERS, "search"])
@settings(max_examples=5)
@given(
    seed=st.integers(0, 99),
    fleet=st.integers(12, 150),
    max_wait_min=st.sampled_from([None, 4, 9, 15]),
    capacity=st.sampled_from([None, 3, 12]),
    least_min=st.sampled_from([None, 3, 6]),
)
def test_standards_hold_after_settling(scorer, seed, fleet, max_wait_min, capacity, least_min):
    city, rules = random_city(seed), random_settings(seed)
    max_wait_min = max_wait_min or (None if capacity else 7)
    seats = {"capacity": capacity, "enforce_capacity": True} if capacity else {}
    drt = replace(rules.drt, max_wait_min=max_wait_min, min_headway_min=least_min, **seats)
    rules = replace(rules, drt=drt)
    method = {"refine": Search(2)} if scorer == "search" else {"scorer": scorer}
    try:
        result = accesseq.plan(city, fleet=fleet, settings=rules, objective="mean", **method)
    except SettingError as error:
        assert "the least demanding one would need" in str(error)
        return
    areas = result.areas
    assert areas["buses"].sum() <= fleet and (areas["drt_trips_per_h"] > 0).all()
    assert (areas["wait_min"] <= (max_wait_min or np.inf)).all()
    assert (areas["peak_riders"] <= (capacity or np.inf) + 1e-6).all()
    assert (areas["headway_min"] >= (least_min or 0) - 1e-9).all()


@pytest.mark.parametrize("scorer", SCORERS)
def test_every_scorer_finds_a_service_within_the_standards(scorer):
    rules = replace(WITHIN, drt=Drt(max_wait_min=7, enforce_capacity=True, capacity=6))
    result = accesseq.plan(CITY, fleet=60, scorer=scorer, objective="poverty", settings=rules)
    assert result.spare_buses < 30 and result.after["poverty"] < result.before["poverty"]
    assert result.areas["wait_min"].max() <= 7 and result.areas["peak_riders"].max() <= 6


def test_the_peak_load_agrees_with_the_plain_model():
    result = accesseq.plan(CITY, fleet=12, scorer="packed")
    model = Reference(CITY, result.settings)
    minutes, first_mile, last_mile = model.trip_minutes(*model.service(result))
    trips = model.trips(minutes)
    for area in result.areas.itertuples():
        own = result.tiles[result.tiles["area"] == area.area].sort_values("visit_order").index
        on, off = (trips * first_mile).sum(axis=1)[own], (trips * last_mile).sum(axis=0)[own]
        aboard = off.sum() + np.cumsum([0, *(on - off)])
        assert area.peak_riders == pytest.approx(aboard.max() * area.headway_min / 60, rel=0.04)


@pytest.mark.parametrize("scorer", ["paper", "packed", "learned"])
def test_a_standard_that_no_zone_can_meet_names_the_buses_needed(scorer):
    rules = Settings(drt=Drt(max_wait_min=1))
    with pytest.raises(SettingError, match=r"max_wait_min=1: .* would need \d+ buses") as raised:
        accesseq.plan(CITY, fleet=2, scorer=scorer, settings=rules)
    needed = int(str(raised.value).partition("would need ")[2].split()[0])
    with pytest.raises(SettingError, match=f"need {needed} buses"):
        accesseq.plan(CITY, fleet=needed - 1, settings=rules)
    enough = accesseq.plan(CITY, fleet=needed, scorer="packed", objective="mean", settings=rules)
    assert enough.areas["buses"].tolist() == [needed]


def test_evaluate_reports_a_zone_that_breaks_a_standard():
    lone = accesseq.plan(CITY, fleet=1).areas
    with pytest.warns(AccesseqWarning, match="Zone 1 .* longer wait than the standard of 5"):
        accesseq.evaluate(CITY, lone, settings=Settings(drt=Drt(max_wait_min=5)))


def test_hubs_are_offered_by_the_measure_in_use():
    free = accesseq.Areas(hubs=2)
    inverse, within = (window_zones(CITY, replace(s, areas=free)) for s in (Settings(), WITHIN))
    assert set(zip(within.footprint, within.stop, strict=True)) - set(
        zip(inverse.footprint, inverse.stop, strict=True)
    )


@pytest.mark.parametrize(
    ("when", "warns"),
    [({"start": "20:00", "end": "22:00"}, True), ({"date": "2025-03-16"}, True), ({}, False)],
)
def test_peak_demand_outside_the_peak_warns(build, recwarn, when, warns):
    feed = feeds.metro()
    feed["calendar"]["sunday"] = "1"
    if "start" in when:
        for column in ("arrival_time", "departure_time"):
            later = feed["stop_times"][column].map(feeds.seconds) + 13 * 3600
            feed["stop_times"][column] = later.map(feeds.clock)
    city = build(feed, **when)
    accesseq.plan(city, fleet=3)
    assert any("weekday's peak" in str(found.message) for found in recwarn) == warns
    recwarn.clear()
    accesseq.plan(city, fleet=3, settings=Settings(demand=accesseq.Demand(trip_rate=0.049)))
    assert not any("weekday's peak" in str(found.message) for found in recwarn)


def test_the_service_experiment_is_the_judges_design_and_tests_its_zones(cli, here):
    cli("plan", *TOWN, "experiment=service", "fleet=10", "out=run")
    ran = summary(here / "run")
    observed = replace(SERVICE, demand=replace(SERVICE.demand, transit_share=0.005))
    assert settings_from(ran["settings"]) == observed and ran["scorer"] == "checked"
    cli("plan", *TOWN, "experiment=service", "demand=peak", "fleet=10", "out=old")
    assert settings_from(summary(here / "old")["settings"]) == SERVICE
    assert ran["objective"] == "poverty" and ran["reach"]["after"] > ran["reach"]["before"]
    assert "still_served" in (here / "run/areas.csv").read_text("utf-8")


def test_a_zone_is_marked_by_how_often_its_residents_are_still_served():
    how = {"fleet": 14, "scorer": "estimated"}
    result, served = accesseq.plan(CITY, **how, robustness=True), 0
    for demand, speed in ((0.5, 1), (3, 1), (1, 0.8), (1, 1.2)):
        other = Settings(
            demand=accesseq.Demand(trip_rate=0.16 * demand), drt=Drt(speed_kmh=25 * speed)
        )
        served += accesseq.plan(CITY, **how, settings=other).tiles["zone"].notna() / 4
    for zone in result.areas.itertuples():
        own = (result.tiles["zone"] == zone.zone).fillna(False)
        assert zone.still_served == pytest.approx(
            np.average(served[own], weights=CITY.tiles["population"][own])
        )
    assert result.areas["still_served"].nunique() > 1


@pytest.mark.parametrize("scorer", ["paper", "random", "checked"])
def test_with_unchanged_assumptions_no_zone_is_flagged(monkeypatch, scorer):
    monkeypatch.setattr(robustness, "ASSUMPTIONS", ((1, 1), (1, 1)))
    method = {"scorer": scorer, "refine": Search(shortlist=True), "objective": "poverty", "seed": 3}
    result = accesseq.plan(CITY, fleet=30, settings=SERVICE, robustness=True, **method)
    assert len(result.areas) > 3 and result.areas["still_served"].tolist() == pytest.approx(
        [1] * len(result.areas)
    )


def test_focus_is_said_to_change_nothing_only_without_standards(recwarn):
    city = replace(CITY, tiles=CITY.tiles.assign(group_old=CITY.tiles["population"] // 4))
    for rules, count in ((Settings(drt=Drt(max_wait_min=15)), 0), (Settings(), 1)):
        accesseq.plan(city, fleet=9, focus="old", settings=rules)
        assert sum("changes nothing" in str(own.message) for own in recwarn) == count


@pytest.mark.parametrize(("name", "least"), [("lisbon", 0.135), ("porto", 0.10)])
def test_thirty_buses_lower_poverty_in_real_cities(shared, name, least):
    method = {"scorer": "checked", "refine": Search(shortlist=True), "objective": "poverty"}
    result = accesseq.plan(name, fleet=30, settings=SERVICE, **method)
    assert 1 - result.after["poverty"] / result.before["poverty"] >= least
    assert result.areas["wait_min"].max() <= 15
    Reference(result.city, SERVICE).confirm(result)
