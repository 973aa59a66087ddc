"""Planning with the shipped model."""

import sys

import highspy
import numpy as np
import pytest

import accesseq
import learn
from accesseq import Settings, synthetic_city
from accesseq.judging.cases import DESIGNS
from accesseq.model.door import service as doors
from accesseq.model.feeder import service as feeders
from accesseq.model.problem import prepare
from accesseq.planning.curves import estimated, tables
from accesseq.planning.state import PlanState
from accesseq.synthetic.families import FAMILIES
from tests.conftest import in_new_process
from tests.learning.conftest import reduction

CITY = synthetic_city("grid", seed=11, tiles=150)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_shipped_model_nears_the_search_on_unseen_cities(family):
    city = synthetic_city(family, seed=11, tiles=150)
    for rules in (Settings(), DESIGNS["free"].settings):
        best = reduction(city, "packed", refine="search", settings=rules)
        guided, learned = (reduction(city, name, settings=rules) for name in ("guided", "learned"))
        assert guided >= learned > 0.93 * best


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("tiles_only", [False, True])
def test_it_plans_with_no_solver_and_no_gain_curve(monkeypatch, design, tiles_only):
    def forbidden(*_, **__):
        raise AssertionError("forbidden")

    for module, name in (
        (highspy, "Highs"),
        (feeders, "fill_curves"),
        (estimated, "_estimate"),
        (tables, "_valued"),
        (doors, "door_gains"),
    ):
        monkeypatch.setattr(module, name, forbidden)
    rules, objective, _ = DESIGNS[design]
    options = {"settings": rules, "objective": objective, "tiles_only": tiles_only}
    result = accesseq.plan(CITY, fleet=40, scorer="learned", **options)
    assert result.after[objective] < 0.9 * result.before[objective]
    for rival in ("estimated", "packed"):
        with pytest.raises(AssertionError, match="forbidden"):
            accesseq.plan(CITY, scorer=rival)


def test_the_tile_scores_decide_the_plan():
    west = CITY.tiles["x_km"].to_numpy() < 0

    class Westward(learn.LearnedScorer):
        def score_tiles(self, state):
            return super().score_tiles(state) + 1000 * west

    usual, moved = (accesseq.plan(CITY, fleet=12, scorer=s).tiles for s in ("learned", Westward()))
    assert usual["area"][~west].notna().any() and moved["area"][~west].isna().all()
    np.testing.assert_allclose(moved["score"] - usual["score"], 1000 * west, atol=1e-9)


def test_tile_scores_are_those_before_the_first_bus():
    for name in ("paper", "learned"):
        scores, result = (
            accesseq.tile_scores(CITY, name, fleet=30),
            accesseq.plan(CITY, fleet=30, scorer=name),
        )
        np.testing.assert_array_equal(scores, result.tiles["score"])
        assert scores[result.tiles["area"].notna()].mean() > 1.2 * scores.mean()
    assert "score" not in accesseq.plan(CITY, fleet=3, scorer="packed").tiles
    with pytest.raises(accesseq.SettingError, match="scores areas, not tiles"):
        accesseq.tile_scores(CITY, "packed")


@pytest.mark.parametrize("fleet", [1, 50, 20_000])
def test_the_network_runs_a_few_times_whatever_the_fleet(fleet):
    scorer, runs = learn.LearnedScorer(), []
    scorer.network.register_forward_hook(lambda *_: runs.append(1))
    assert accesseq.plan(CITY, fleet=fleet, scorer=scorer).spare_buses == 0 and len(runs) <= 7


def test_an_area_scores_its_tiles_mean_and_a_term_that_is_never_above_0():
    state, scorer = PlanState(prepare(CITY, Settings()), 30), learn.LearnedScorer()
    terms = scorer.score_areas(state) - state.area_means(scorer._inner.score_tiles(state))
    assert -0.1 < terms.max() <= 1e-9 and np.median(terms) < -5


@pytest.mark.slow
def test_todays_network_loads_nothing_of_earlier_releases():
    code = "import sys, accesseq; accesseq.plan('demo', scorer='guided'); print(list(sys.modules))"
    loaded = in_new_process(sys.executable, "-c", code)
    assert "learn.networks" in loaded and "learn.compat" not in loaded


@pytest.mark.parametrize(
    ("options", "key"),
    [
        ({"settings": Settings(walk_kmh=2)}, "walk_kmh"),
        ({"settings": Settings(areas=accesseq.Areas(tiles=12))}, "areas.tiles"),
        ({}, "tile_km"),
    ],
)
def test_use_outside_the_training_warns(options, key):
    city = synthetic_city(tiles=60, tile_km=1 if options else 3)
    with pytest.warns(accesseq.AccesseqWarning, match=f"trained with .*{key}="):
        accesseq.plan(city, fleet=5, scorer="learned", **options)
