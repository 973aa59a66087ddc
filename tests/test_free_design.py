"""Mixed sizes and hubs, packing, and the least headway."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import accesseq
import learn
from accesseq import AccesseqWarning, Areas, Demand, Drt, InputError, Search, SettingError, Settings
from accesseq.model.areas import window_zones
from accesseq.model.curves import Curves, counts_to_try
from accesseq.model.feeder import equilibrium
from accesseq.model.problem import prepare
from accesseq.output import cautions
from accesseq.planning.packing.program import pack
from benchmarks.optimum import tiny_city
from tests import feeds
from tests.cities import as_allocation, random_city, random_settings
from tests.conftest import ROOT
from tests.reference import Reference
from tests.test_cli import TOWN, summary
from tests.test_planning import CITY, SCORERS, gain

FREE = Settings(areas=Areas(tiles=[2, 4, 6], hubs=4))


@pytest.fixture(scope="module")
def free_plan():
    return accesseq.plan(CITY, fleet=60, scorer="packed", refine="search", settings=FREE)


def test_every_size_holds_its_share_of_tiles_and_has_distinct_hubs():
    areas, alone = window_zones(CITY, FREE), window_zones(CITY, Settings())
    held, size = (areas.tiles >= 0).sum(axis=1), areas.windows.size
    assert {k: held[size == k].min() for k in (2, 4, 6)} == {2: 1, 4: 2, 6: 3}
    assert (areas.tiles[size == 2, 2:] == -1).all()
    offered = pd.Series(areas.stop).groupby(areas.windows.keys())
    assert (offered.size() == offered.nunique()).all() and offered.size().max() == 4
    np.testing.assert_array_equal(areas.tiles[(size == 6) & areas.is_nearest], alone.tiles)


def test_a_free_design_gains_more_and_networkx_confirms_it(free_plan):
    fixed = accesseq.plan(CITY, fleet=60, scorer="packed", refine="search")
    assert gain(free_plan) > 1.05 * gain(fixed) and free_plan.areas["cells"].nunique() > 1
    Reference(CITY, FREE).confirm(free_plan)


@pytest.mark.parametrize("scorer", SCORERS)
def test_every_scorer_plans_a_free_design(scorer):
    city, rules = random_city(5), replace(random_settings(5), areas=FREE.areas)
    result = accesseq.plan(city, fleet=25, scorer=scorer, settings=rules)
    assert result.areas["buses"].sum() == 25
    Reference(city, rules).confirm(result)


def test_a_released_model_plans_a_free_design_with_a_warning():
    scorer = learn.LearnedScorer(ROOT / "tests/released/911a1be/model")
    with pytest.warns(AccesseqWarning, match="trained with areas.tiles=6"):
        assert gain(accesseq.plan(CITY, fleet=9, scorer=scorer, settings=FREE)) > 0


def test_evaluate_repeats_a_free_plan_from_its_own_file(free_plan, here):
    accesseq.write_run(free_plan, "run", figures=False)
    for rules in (FREE, Settings()):
        again = accesseq.evaluate("run/city", "run/areas.csv", settings=rules)
        assert again.after == free_plan.after
        pd.testing.assert_frame_equal(
            *(r.areas.drop(columns=["area", "hub"]) for r in (again, free_plan))
        )


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [("hub", "nowhere", "no such stop_id"), ("cells", 3, "even"), ("cells", 0, "even")],
)
def test_a_bad_hub_or_size_is_refused_by_row(free_plan, column, value, words):
    table = free_plan.areas.copy()
    table.loc[2, column] = value
    with pytest.raises(InputError, match=f"line 3 .*: {column} is '{value}'.*{words}"):
        accesseq.evaluate(CITY, table)


def test_a_scorer_may_say_how_many_buses():
    class Fives:
        calls, buses = 0, 5

        def score_tiles(self, state):
            self.calls += 1
            return 1 / state.accessibility

        def buses_for(self, state, area):
            return self.buses

    result = accesseq.plan(CITY, fleet=23, scorer=(scorer := Fives()))
    assert scorer.calls == 5 and result.steps["buses"].tolist() == [5, 10, 15, 20, 23]
    scorer.buses = 0
    with pytest.raises(SettingError, match="Fives asked for 0 buses"):
        accesseq.plan(CITY, scorer=scorer)


@pytest.mark.parametrize("seed", range(4))
def test_packing_finds_the_best_sum(seed):
    problem = prepare(CITY, FREE, "atkinson")
    areas, rng = problem.candidates, np.random.default_rng(seed)
    some, bus_counts = np.sort(rng.choice(400, 8, replace=False)), counts_to_try(4)
    gains = (
        rng.random((8, 1))
        * areas.on_windows.windows.size[some, None]
        * bus_counts ** rng.random((8, 1))
    )
    clash = np.array([areas.overlapping(np.array([area]))[some] for area in some]) & ~np.eye(
        8, dtype=bool
    )
    splits = (
        np.bincount(c, minlength=8) for c in itertools.combinations_with_replacement(range(8), 4)
    )
    best = max(gains[range(8), n].sum() for n in splits if not clash[n > 0][:, n > 0].any())
    buses = pack(Curves(some, bus_counts, gains, np.full(8, 4), np.ones(8, np.int64)), problem, 4)
    assert gains[range(8), buses[some]].sum() == pytest.approx(best, rel=1e-3)


def test_a_huge_fleet_is_shared_out_by_its_marginal_gains():
    problem = prepare(CITY, FREE, "atkinson")
    areas, bus_counts = problem.candidates, counts_to_try(100_001)
    gains = np.sqrt(bus_counts * np.array([[1.0], [3.0]]))
    buses = pack(
        Curves(
            np.array([0, len(areas) - 1]),
            bus_counts,
            gains,
            bus_counts[[-1, -1]],
            bus_counts[[1, 1]],
        ),
        problem,
        100_001,
    )
    assert buses.sum() == 100_001 and buses[-1] / buses[0] == pytest.approx(3, rel=0.25)


def test_one_core_plans_as_two_and_the_solver_is_silent(free_plan, monkeypatch, capfd):
    for cores in "12":
        monkeypatch.setenv("NUMBA_NUM_THREADS", cores)
        again = accesseq.plan(CITY, fleet=60, scorer="packed", refine="search", settings=FREE)
        pd.testing.assert_frame_equal(again.areas, free_plan.areas, check_exact=True)
    assert capfd.readouterr() == ("", "")


@settings(max_examples=30)
@given(
    seed=st.integers(0, 10**6),
    scorer=st.sampled_from(SCORERS),
    least_min=st.sampled_from([0.5, 3, 8, 45]),
    fleet=st.sampled_from([1, 12, 90, 700]),
    free=st.booleans(),
    rounds=st.sampled_from([None, 2]),
)
def test_no_settled_area_is_below_the_least_headway(seed, scorer, least_min, fleet, free, rounds):
    rules = random_settings(seed)
    rules = replace(rules, drt=replace(rules.drt, min_headway_min=least_min))
    rules = replace(rules, areas=FREE.areas) if free else rules
    city, refine = random_city(seed), rounds and Search(rounds)
    result = accesseq.plan(
        city, fleet=fleet, scorer=scorer, settings=rules, refine=refine, step=1 + seed % 3
    )
    assert (result.areas["headway_min"] >= least_min).all() and result.idle_buses == 0
    assert result.areas["buses"].sum() + result.spare_buses == fleet == result.fleet
    assert result.spare_buses >= 0
    assert accesseq.evaluate(city, result.areas, settings=rules).after == result.after


@pytest.mark.parametrize("scorer", ["paper", "lookahead", "packed"])
def test_buses_are_spare_only_once_the_good_places_are_full(scorer):
    rules = Settings(drt=Drt(min_headway_min=3))
    few, many = (accesseq.plan(CITY, fleet=n, scorer=scorer, settings=rules) for n in (20, 3000))
    assert few.spare_buses == 0 and many.spare_buses > 2000 and gain(many) > 1.3 * gain(few)
    assert many.areas["headway_min"].median() < 3.6


def test_the_report_names_the_right_remedy():
    def said(fleet, share):
        rules = Settings(demand=Demand(transit_share=share))
        return " ".join(cautions.strains(accesseq.plan(CITY, fleet=fleet, settings=rules)))

    assert "drt.min_headway_min=3" in said(3000, 0.124) and "fixed bus line" not in said(
        3000, 0.124
    )
    busy = accesseq.plan(CITY, fleet=9)
    busy.areas[["headway_min", "drt_trips_per_h"]] = 2.0, 900.0
    assert "fixed bus line" in " ".join(cautions.strains(busy))
    lopsided = accesseq.plan(CITY, fleet=30)
    lopsided.areas.loc[0, "buses"] = 25
    assert "One zone has 25 of the 30 buses" in " ".join(cautions.strains(lopsided))
    own = accesseq.evaluate(CITY, lopsided.areas[:2].assign(buses=[25, 5]))
    assert "One zone has" not in " ".join(cautions.strains(own))  # the planner chose that


@pytest.mark.parametrize(("wait_min", "said"), [(15.3, False), (15.6, True)])
def test_a_wait_is_called_long_only_if_it_prints_as_long(wait_min, said):
    result = accesseq.plan(CITY, fleet=9)
    result.areas["wait_min"] = wait_min
    assert ("over 15 minutes (up to 16)" in " ".join(cautions.strains(result))) == said
    assert "(up to 15)" not in " ".join(cautions.strains(result))


def test_the_default_run_points_to_the_best_one(cli, here):
    assert "experiment=town" in cli("plan", *TOWN, "fleet=400", "out=usual").out.splitlines()[-1]
    said = cli("plan", *TOWN, "fleet=400", "experiment=best", "out=best").out
    spare = summary(here / "best")["spare_buses"]
    assert spare + pd.read_csv("best/areas.csv")["buses"].sum() == 400 and f"{spare} spare" in said
    assert "add experiment=service" not in said


def test_points_coarser_than_the_tiles_are_noticed(build, tmp_path):
    assert not build(feeds.metro()).info["read"]["coarse_points"]
    feeds.people()[:15].to_csv(tmp_path / "people.csv", index=False)
    with pytest.warns(AccesseqWarning, match="flatters small areas"):
        city = build(feeds.metro())
    result = accesseq.plan(city, settings=Settings(areas=Areas(tiles=2)))
    assert "flatters small zones" in " ".join(cautions.strains(result))


def test_areas_that_overshoot_in_turn_settle(count_calls):
    city, rules = tiny_city(0, free=True)
    problem = prepare(city, rules)
    table = as_allocation(problem.candidates.on_windows, [6, 21, 22], 1).assign(cells=2)
    table["hub"] = city.stops["stop_id"].to_numpy()[problem.candidates.on_windows.stop[[6, 21, 22]]]
    damped = count_calls(equilibrium, "_serve_in_part")
    Reference(city, rules).confirm(accesseq.evaluate(city, table, settings=rules))
    assert damped
