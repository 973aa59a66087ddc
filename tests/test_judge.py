"""`accesseq judge`, and the estimated gain curves."""

import numpy as np
import pandas as pd
import pytest
import yaml

import accesseq
from accesseq import Settings
from accesseq.judging import across_runs, cases, trials
from accesseq.model.curves import counts_to_try
from accesseq.model.measures import NAMES
from accesseq.model.problem import prepare
from accesseq.planning.curves.estimated import estimate_curves
from accesseq.planning.curves.exact import gain_curves
from accesseq.planning.curves.tables import ReferencePlan, tabulate
from accesseq.settings import settings_from
from tests.test_cli import EXAMPLE
from tests.test_planning import CITY, gain

FEW = ["judge", "cases=[radial,corridor]", "designs=paper"]


@pytest.mark.parametrize("objective", NAMES)
def test_estimated_curves_follow_the_exact_ones(objective):
    problem = prepare(accesseq.synthetic_city("grid", 3, 330), Settings(), objective)
    every, bus_counts = np.arange(len(problem.candidates)), counts_to_try(30)
    table = tabulate(problem, every, ReferencePlan.of(problem.no_drt), samples=256)
    rough, exact = (
        estimate_curves(problem, table, every, bus_counts, losers=True)[0],
        gain_curves(problem, problem.no_drt, every, bus_counts),
    )
    assert np.corrcoef(rough.gains[:, 4], exact.gains[:, 4])[0, 1] > 0.98


def test_trips_within_a_window_do_not_load_the_estimated_bus():
    """One window with a hub at its door; the line leads to a town too far to walk to."""
    cells = [(x, y, 2000) for x in (0, 2, 4) for y in (0, 2)] + [(30, 0, 4000)]
    tiles = pd.DataFrame(cells, columns=["x_km", "y_km", "population"])
    stops = pd.DataFrame({"stop_id": list("ab"), "x_km": [0.0, 30], "y_km": 0.0})
    lines = pd.DataFrame({"line": list("eeww"), "stop_id": list("abba"), "headway_min": 4})
    lines["arrival_min"] = lines["departure_min"] = [0, 8] * 2
    whole = Settings(areas=accesseq.Areas(min_tiles=6))
    problem, only = prepare(accesseq.City(tiles, stops, lines, tile_km=2), whole), np.array([0])
    table = tabulate(problem, only, ReferencePlan.of(problem.no_drt), samples=256)
    rough = estimate_curves(problem, table, only, counts_to_try(4), True, True)[1].parts[0, -1, 0]
    assert rough == pytest.approx(problem.settle(np.array([4])).cycle_pickups.max(), rel=0.15)


def test_the_rehearsal_pays_where_the_fleet_is_ample():
    once, twice = (
        accesseq.plan(CITY, fleet=300, scorer=accesseq.EstimatedScorer(n)) for n in (0, 1)
    )
    assert gain(twice) > gain(once)


def test_a_users_scorer_is_set_beside_the_best_plans_and_our_methods(cli, here):
    (here / "mine.py").write_text(
        "class Scorer:\n def score_tiles(self, state): return state.population"
    )
    cli(*FEW, "scorer=custom", "scorer._target_=mine.Scorer", "rivals=[packed]", "out=judged")
    own, rivals = pd.read_csv("judged/scores.csv"), pd.read_csv("judged/rivals.csv")
    assert (
        (own["share"] < 0.5).all() and rivals["share"].between(0.95, 1.0001).all() and len(own) == 2
    )
    case = next(cases.cases(["radial"], ["paper"], "atkinson"))
    best = gain(accesseq.evaluate(case.city, case.best_known()))
    assert rivals["share"][0] == pytest.approx(
        gain(accesseq.plan(case.city, scorer="packed")) / best
    )
    assert (own["seconds"] > 0).all() and "packed" in (
        here / "judged/quality_against_time.svg"
    ).read_text()


def test_it_resumes_and_sweeps(cli, here, monkeypatch):
    real, tried = trials._trial, []

    def stopping(case, *rest):
        tried.append(case.name)
        if len(tried) == 2:
            raise KeyboardInterrupt
        return real(case, *rest)

    monkeypatch.setattr(trials, "_trial", stopping)
    words = [*FEW, "-m", "rivals=[]", "scorer.alpha=1,2", "out=judged"]
    cli(*words, ok=False)
    cli(*words)
    assert [name.partition("-")[0] for name in tried] == [
        "radial",
        *["corridor"] * 2,
        "radial",
        "corridor",
    ]
    assert "2 already done" in cli(*words).out and len(tried) == 5


def test_a_city_folder_is_judged_against_the_search(cli):
    cli("judge", f"cases={EXAMPLE / 'town'}", "rivals=[]", "out=judged")
    assert pd.read_csv("judged/scores.csv")["share"].between(0.1, 1).tolist() == [True, True]
    assert "choose from synthetic" in cli("judge", "cases=atlantis", ok=False).err


@pytest.mark.parametrize("group", ["synthetic", "lisbon"])
def test_the_stored_plans_fit_their_cases(request, group):
    if group != "synthetic":
        request.getfixturevalue("shared")
    for case in cases.cases([group], ["paper", "free", "service"], None):
        stored = accesseq.evaluate(case.city, case.best_known(), settings=case.settings)
        quick = accesseq.plan(
            case.city, scorer="estimated", objective=case.objective, settings=case.settings
        )
        assert stored.fleet <= quick.fleet
        assert gain(stored, case.objective) >= gain(quick, case.objective) * (1 - 1e-9)


@pytest.mark.slow
def test_the_network_keeps_its_quality_in_a_large_city():
    (row,) = accesseq.judge("learned", cases="large_river", designs="free").itertuples()
    assert (row.group, row.tiles, row.fleet, row.cases_version) == ("large", 2000, 200, 4)
    assert 0.97 < row.share <= 1


def test_version_3_has_a_stored_plan_for_each_of_300_cases(shared):
    every = list(cases.cases(["all"], ["all"], None, ["all"]))
    assert len({case.name for case in every if case.best_known() is not None}) >= 300
    for case in every:
        assert case.best_known() is None or case.best_known()["buses"].sum() <= case.fleet


def test_a_town_is_judged_with_each_fleet_against_its_stored_plans(cli):
    words = ["cases=town_1", "designs=town", "fleets=all", "rivals=[checked_search]", "out=a"]
    cli("judge", "scorer=packed", *words)
    own, rivals = pd.read_csv("a/scores.csv"), pd.read_csv("a/rivals.csv")
    assert own["fleet"].tolist() == [1, 3, 9] and (own["cases_version"] == 3).all()
    # With one van, the stored plan is a zone that a network drew, which the search does not find.
    assert rivals["share"].tolist() == pytest.approx([0.961, 1, 1], abs=0.005)
    assert (own["share"] <= 1.0001).all()
    cli("compare", "runs=a", "out=b")
    assert (pd.read_csv("b/runs.csv")["cities"] == 1).all()


def test_the_town_design_is_that_of_the_experiment_without_its_hubs(cli):
    keys = "experiment=town", "areas.connect=false"
    config = yaml.safe_load(cli("plan", *keys, "--cfg", "job", "--resolve").out)
    assert settings_from(config) == cases.TOWN


def test_compare_reads_a_sweep_of_judge(cli, here):
    cli(
        "judge",
        "-m",
        "scorer.alpha=0,3",
        "cases=[radial,grid]",
        "designs=paper",
        "rivals=[estimated]",
        "out=a",
    )
    cli("compare", "runs=a", "out=b")
    table = pd.read_csv("b/runs.csv").set_index("method")
    assert table.index[0] == "estimated" and set(table.index[1:]) == {
        "paper alpha=0",
        "paper alpha=3",
    }
    shares = pd.read_csv("a/scorer.alpha=3/scores.csv")["share"]
    assert table.loc["paper alpha=3", "quality"] == pytest.approx(shares.prod() ** 0.5)
    assert r"95\% interval" in (here / "b/runs.tex").read_text()


def test_compare_gives_the_formula_each_cases_best_alpha(cli, here):
    cli(*FEW, "scorer=random", "rivals=[paper_1,paper_4]", "out=a/with")
    cli(*FEW, "scorer=estimated", "rivals=[]", "out=a/without")
    cli("compare", "runs=a", "out=b")
    table = pd.read_csv("b/runs.csv").set_index("method")
    best = pd.read_csv("a/with/rivals.csv").groupby("case")["share"].max()
    assert set(table.index) == {"estimated", "paper", "random"} and len(best) == 2
    assert table.loc["paper", "quality"] == pytest.approx(best.prod() ** 0.5)


def test_intervals_and_tests_count_cities_and_not_seeds():
    rows = [
        {
            "city": city,
            "case": city,
            "method": method,
            "share": share - 0.01 * city * (method == "b"),
            "seconds": 1.0,
        }
        for city in range(1, 7)
        for method, share in (("a", 1.0), ("b", 0.9))
    ]
    once = pd.DataFrame(rows).assign(
        group="real", design="paper", objective="gini", fleet=1, tiles=9
    )
    table = across_runs.compared(pd.concat([once] * 5))
    pd.testing.assert_frame_equal(table, across_runs.compared(once))
    second = table.iloc[1]
    assert (
        second["p"] == 2 / 2**6 and 0.84 < second["low"] < second["quality"] < second["high"] < 0.89
    )


def test_judge_from_python_gives_the_rows_of_the_command(cli):
    cli(*FEW, "tiles_only=true", "rivals=[paper_0]", "out=a")
    stored = pd.concat([pd.read_csv(f"a/{name}.csv") for name in ("scores", "rivals")])
    rows = accesseq.judge(
        "paper", cases=["radial", "corridor"], designs="paper", rivals=["paper_0"], tiles_only=True
    )
    pd.testing.assert_frame_equal(
        rows.drop(columns="seconds"), stored.drop(columns="seconds").reset_index(drop=True)
    )


def test_compare_keeps_to_shared_cases(cli, here):
    cli(*FEW, "rivals=[]", "out=a/both")
    one = ["judge", "cases=radial", "designs=paper", "rivals=[]", "scorer=random"]
    cli(*one, "out=a/one")
    assert "only the 1 of 2 cases" in cli("compare", "runs=a", "out=b").err
    table = pd.read_csv("b/runs.csv").set_index("method")
    assert table.loc["paper", "quality"] == pytest.approx(pd.read_csv("a/both/scores.csv").share[0])
    assert "random" in (here / "b/figures/quality_against_time.svg").read_text()

    cli(*one, "fleets=small", "scorer=estimated", "out=a/small")
    assert "same cases and fleets" in cli("compare", "runs=a", "out=c", ok=False).err


def test_compare_leaves_out_a_run_whose_scores_are_cut_short(cli, here):
    cli("judge", "-m", "cases=radial", "designs=paper", "rivals=[]", "scorer=paper,random", "out=a")
    (cut := here / "a/scorer=random/scores.csv").write_text(cut.read_text()[:60])
    assert "cut short" in cli("compare", "runs=a", "out=b").err
    assert pd.read_csv("b/runs.csv")["method"].tolist() == ["paper"]
