import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy.stats import rankdata

import accesseq
from accesseq import Areas, Search, SettingError, Settings, synthetic_city
from accesseq.model.measures import NAMES
from accesseq.model.problem import prepare
from accesseq.planning.curves.exact import gain_curves
from accesseq.planning.scorers.paper import ranks
from accesseq.planning.state import PlanState
from accesseq.synthetic.families import FAMILIES
from benchmarks.fleets import EXPERIMENTS, gains, worst_loss
from benchmarks.optimum import best_gain, tiny_city
from tests.cities import random_city, random_settings
from tests.reference import Reference

CITY = synthetic_city("radial", seed=1, tiles=120)
SCORERS = ["paper", "random", "lookahead", "packed", "estimated", "checked", "learned", "guided"]


def gain(result, name="atkinson"):
    return (result.after[name] - result.before[name]) * (
        1 if name in ("mean", "bottom_decile") else -1
    )


@pytest.mark.parametrize("scorer", SCORERS)
def test_the_same_seed_gives_the_same_plan(scorer):
    first, second = (
        accesseq.plan(CITY, fleet=30, scorer=scorer, refine=Search(6), seed=0) for _ in "12"
    )
    pd.testing.assert_frame_equal(first.areas, second.areas, check_exact=True)


def test_another_seed_gives_another_random_plan():
    first, second = (accesseq.plan(CITY, fleet=30, scorer="random", seed=seed) for seed in (0, 1))
    assert first.after != second.after


@pytest.mark.parametrize("scorer", SCORERS)
@pytest.mark.parametrize(
    ("seed", "fleet", "step"), [(0, 1, 1), (1, 17, 5), (2, 400, 1), (3, 0, 1), (4, 60, 1)]
)
def test_every_scorer_spends_the_fleet_on_an_equilibrium(scorer, seed, fleet, step):
    city, rules = random_city(seed), random_settings(seed)
    result = accesseq.plan(
        city, fleet=fleet, scorer=scorer, settings=rules, step=step, refine=Search(4)
    )
    assert result.areas["buses"].sum() == fleet == result.fleet
    Reference(city, rules).confirm(result)


def test_ranks_share_ties():
    values = np.random.default_rng(0).integers(0, 9, 50).astype(float)
    assert ranks(values).tolist() == rankdata(values).tolist()


def test_the_first_bus_follows_equations_15_and_16():
    result = accesseq.plan(CITY, fleet=1, scorer=accesseq.PaperScorer(alpha=1.5))
    tiles = result.tiles
    score = rankdata(tiles["population"]) + 1.5 * (
        len(tiles) - rankdata(tiles["accessibility_before"])
    )
    means = [
        score[held[held >= 0]].mean()
        for held in prepare(CITY, Settings()).candidates.on_windows.tiles
    ]
    assert result.areas["area"].tolist() == [np.argmax(means)]


def test_random_areas_feed_the_ends_of_lines():
    city = synthetic_city("grid", seed=0, tiles=200)
    ends = set(city.lines.groupby("line")["stop_id"].last())
    assert set(accesseq.plan(city, fleet=50, scorer="random").areas["stop_id"]) <= ends


def test_gain_curves_foretell_the_settled_gain():
    problem = prepare(CITY, Settings())
    none = np.zeros(len(problem.candidates), np.int64)
    areas = np.arange(0, len(none), 7)
    told = gain_curves(problem, problem.no_drt, areas, np.array([0, 9])).gains
    settled = [
        problem.cost(problem.no_drt) - problem.cost(problem.settle(9 * (np.arange(len(none)) == a)))
        for a in areas
    ]
    np.testing.assert_allclose(told[:, 1], settled, atol=0.03 * max(settled))


@pytest.mark.parametrize("objective", NAMES)
def test_lookahead_and_search_follow_the_objective(objective):
    def planned(aim, refine=None):
        return accesseq.plan(CITY, fleet=40, scorer="lookahead", objective=aim, refine=refine)

    own, other = planned(objective), planned("atkinson" if objective == "mean" else "mean")
    assert (
        gain(planned(objective, Search(15)), objective)
        >= gain(own, objective)
        > gain(other, objective)
    )


@pytest.mark.parametrize("scorer", ["paper", "random"])
def test_search_improves_a_plan_and_never_worsens_it(scorer):
    gains = [
        gain(accesseq.plan(CITY, fleet=25, scorer=scorer, refine=Search(n))) for n in (0, 1, 5, 20)
    ]
    assert gains == sorted(gains) and gains[0] < gains[-1]
    assert gains[0] == gain(accesseq.plan(CITY, fleet=25, scorer=scorer))


@pytest.mark.parametrize(("seed", "free"), [(0, False), (1, False), (2, False), (0, True)])
def test_search_comes_near_the_true_optimum(seed, free):
    city, rules = tiny_city(seed, free)
    best = best_gain(prepare(city, rules), fleet=5 - 2 * free)[0]
    found = gain(
        accesseq.plan(
            city, fleet=5 - 2 * free, scorer="lookahead", refine=Search(100), settings=rules
        )
    )
    assert 0.99 * best <= found <= best * (1 + 1e-4)


def test_a_partition_is_planned_on_its_own_windows():
    result = accesseq.plan(
        CITY, fleet=60, scorer="lookahead", settings=Settings(areas=Areas(layout="partition"))
    )
    assert result.areas["orientation"].nunique() == 1 and gain(result) > 0


@pytest.mark.parametrize(
    ("scores", "words"),
    [
        (lambda n: np.zeros(n + 1), "one for each of the 120 tiles"),
        (lambda n: np.full(n, np.nan), "NaN"),
    ],
)
def test_a_faulty_scorer_is_named(scores, words):
    class Mine:
        def score_tiles(self, state):
            return scores(len(state.population))

    with pytest.raises(SettingError, match=f"Mine.*{words}"):
        accesseq.plan(CITY, scorer=Mine())


def test_states_and_results_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        PlanState(prepare(CITY, Settings()), 5).accessibility[0] = 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        accesseq.plan(CITY, fleet=1).fleet = 2


def test_the_default_fleet_and_its_trace():
    result = accesseq.plan(CITY)
    assert result.fleet == round(CITY.residents / 10_000) == result.steps["buses"].iloc[-1]
    assert result.steps["atkinson"].iloc[-1] == pytest.approx(result.after["atkinson"], rel=0.01)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("tiles", [12, 150])
def test_synthetic_cities_are_seeded_and_of_the_size_asked(family, tiles):
    first, again, other = (synthetic_city(family, seed, tiles) for seed in (3, 3, 4))
    assert len(first.tiles) == tiles
    assert first.tiles.equals(again.tiles) and not first.tiles.equals(other.tiles)


def test_every_public_name_exists():
    import learn

    for package in (accesseq, learn):
        names = set(package.__all__) - {"Dataset"}  # the earlier name of InstanceGenerator
        assert all(getattr(package, name).__name__ == name for name in names)


@pytest.mark.parametrize("family", ["radial", "polycentric"])
@pytest.mark.long
def test_more_buses_never_give_a_worse_plan(family):
    city, fleets = accesseq.synthetic_city(family, 5, 120), (5, 40, 150, 400, 1000)
    for experiment in EXPERIMENTS:
        searched = gains(city, experiment, "checked", fleets)
        assert worst_loss(searched) <= 0.01
        assert worst_loss(gains(city, experiment, "estimated", fleets)) <= 0.05
        if experiment == "best":
            assert (searched >= 0.99 * gains(city, experiment, "learned", fleets)).all()


def test_a_large_fleet_in_lisbon(shared):
    assert gains(accesseq.load_city("lisbon"), "best", "checked", [1500]) >= 0.69


def test_a_scorer_that_wraps_a_packing_one_gets_its_plan():
    class Wrapped(accesseq.PackedScorer):
        def score_areas(self, state):
            return super().score_areas(state)

    own, wrapped = (accesseq.plan(CITY, fleet=25, scorer=s) for s in ("packed", Wrapped()))
    assert own.steps.equals(wrapped.steps) and own.after == wrapped.after
