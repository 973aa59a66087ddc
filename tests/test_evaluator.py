"""`Evaluator`: many plans of one city."""

from dataclasses import replace
from itertools import repeat

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import accesseq
from accesseq import Areas, Demand, Evaluator, InputError, SettingError
from accesseq.judging.cases import DESIGNS, TOWN
from accesseq.model import equilibrium
from accesseq.model.allocation import Allocation
from accesseq.model.feeder.service import Feeder
from accesseq.model.measures import NAMES
from accesseq.model.problem import prepare
from accesseq.model.zones import Zones
from tests.reference import Reference

CITY = accesseq.synthetic_city("town", 2, 70, group=True)
RULES = {name: design.settings for name, design in DESIGNS.items()} | {
    "door": replace(TOWN, areas=Areas(service="door")),
    "both": accesseq.Settings(
        areas=Areas(service=["feeder", "door"]), demand=Demand(transit_share=0.01)
    ),
}


def random_plan(evaluator, rng, zones=4):
    """Each zone is of a kind drawn first, since there are far more feeders."""
    state, kinds = evaluator.state(1000), evaluator.candidates["service"].to_numpy()
    buses = np.zeros(len(kinds), np.int64)
    for _ in range(zones):
        if (free := state.open & (buses == 0)).any():
            area = rng.choice(np.flatnonzero(free & (kinds == rng.choice(np.unique(kinds[free])))))
            buses[area] = rng.integers(1, 6)
            state = evaluator.state(1000, buses)
    return buses


def gain_of(result):
    change = result.after[result.objective] - result.before[result.objective]
    return change if result.objective in ("mean", "bottom_decile") else -change


@pytest.fixture(scope="module")
def town():
    return Evaluator(CITY, settings=TOWN, objective="poverty")


@pytest.mark.parametrize("design", RULES)
@pytest.mark.slow
@settings(max_examples=3)
@given(st.integers(0, 10_000), st.sampled_from(NAMES))
def test_gains_are_those_of_evaluate_and_the_reference_in_any_order(design, seed, objective):
    rng, city = np.random.default_rng(seed), accesseq.synthetic_city("town", seed, 60)
    options = {"settings": RULES[design], "objective": objective}
    evaluator = Evaluator(city, **options)
    plans = np.array([random_plan(evaluator, rng) for _ in range(2)])
    gains, reached = evaluator.gains(plans), evaluator.accessibility(plans)
    for buses, gain, accessibility in zip(plans, gains, reached, strict=True):
        table = evaluator.candidates.assign(buses=buses).query("buses > 0")
        result = accesseq.evaluate(city, table.sample(frac=1, random_state=seed), **options)
        assert gain == pytest.approx(gain_of(result), abs=1e-6 * result.before[objective])
        np.testing.assert_allclose(accessibility, result.tiles["accessibility_after"], 1e-5)
        assert evaluator.gains(buses) == gain
        assert evaluator.evaluate(buses).after == pytest.approx(result.after, nan_ok=True)
    Reference(city, RULES[design]).confirm(result)


def test_settling_is_pure_and_ignores_the_order_and_the_table_of_zones(town):
    problem, rng = prepare(CITY, TOWN), np.random.default_rng(0)
    before = [array.copy() for array in problem.no_drt]
    for _ in range(5):
        _, rows, buses = allocation = problem.allocation(random_plan(town, rng, 6))
        order = rng.permutation(len(rows))
        alone = Zones().plus(problem.zones.zone(row, 0, CITY.tile_km) for row in rows[order])
        usual = equilibrium.settle(problem, allocation).accessibility
        assert (equilibrium.settle(problem, allocation.part(order)).accessibility == usual).all()
        listed = Allocation.of(alone.arrays(problem), buses[order])
        np.testing.assert_allclose(equilibrium.settle(problem, listed).accessibility, usual, 1e-6)
    assert all(map(np.array_equal, before, problem.no_drt))


def test_the_candidates_are_the_environments_and_evaluate_reads_them_all():
    evaluator = Evaluator(CITY, settings=RULES["both"])
    env, rng = accesseq.Env(CITY, fleet=6, settings=RULES["both"]), np.random.default_rng(1)
    total, over = 0.0, False
    while not over:
        _, reward, over, _, info = env.step(rng.choice(np.flatnonzero(env.action_masks())))
        total += reward
    assert evaluator.gains(info["buses"]) == pytest.approx(total) and total != 0
    result = evaluator.evaluate(evaluator.candidates.assign(buses=info["buses"]))
    assert gain_of(result) == pytest.approx(total, rel=1e-4)


def test_the_threads_do_not_matter(town, monkeypatch):
    plans = np.array([random_plan(town, np.random.default_rng(seed)) for seed in range(12)])
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    assert town.gains(plans).tolist() == [town.gains(plan) for plan in plans.astype(float).tolist()]
    assert town.gains(plans[:0]).shape == (0,) and town.gains(0 * plans[0]) == 0
    assert town.evaluate(0 * plans[0]).fleet == 0


def test_a_focus_weighs_the_gain_by_the_group():
    evaluator = Evaluator(CITY, focus="carless", objective="mean")
    buses = random_plan(evaluator, np.random.default_rng(0))
    fared = evaluator.evaluate(buses).groups["carless"]
    rise = fared["after"]["mean"] - fared["before"]["mean"]
    assert evaluator.gains(buses) == pytest.approx(rise, rel=1e-4) and rise > 0


def test_repair_closes_a_zone_that_cannot_keep_to_the_standards():
    town = Evaluator(
        CITY, settings=replace(RULES["door"], demand=Demand(transit_share=0.025)), objective="mean"
    )
    buses = np.zeros(len(town.candidates), np.int64)
    buses[town.candidates["residents"].idxmax()] = 1
    assert town.evaluate(buses).areas["load"].item() > 1
    assert town.gains(buses) > 0 == town.gains(buses, repair=True) and buses.sum() == 1


def test_a_curve_is_the_gain_of_its_candidate_alone():
    evaluator = Evaluator(CITY, settings=RULES["both"], objective="mean")
    curves = evaluator.curves(counts=[1, 3, 40, 41, 200])
    assert curves.bus_counts.tolist() == [0, 1, 3, 40, 41, 200]
    areas, people = np.flatnonzero(curves.fewest == 1)[::-9], CITY.tiles["population"]
    assert set(evaluator.candidates["service"][areas]) == {"feeder", "door"}
    before = evaluator.state(0).accessibility
    for area, alone in zip(areas, np.eye(len(curves.gains), dtype=int)[areas], strict=True):
        rises = [evaluator.state(n, n * alone).accessibility - before for n in curves.bus_counts]
        mean = np.average(rises, 1, people)  # a curve finds the delay of vans on a coarser grid
        np.testing.assert_allclose(curves.gains[area], mean, 0.02, 0.01)


def test_a_curve_to_the_end_goes_on_where_it_levels_off():
    evaluator = Evaluator(CITY, settings=RULES["both"], objective="mean")
    whole, short = (evaluator.curves(counts=[40, 41, 200], to_the_end=end) for end in (True, False))
    for service in ("feeder", "door"):
        own = (evaluator.candidates["service"] == service).to_numpy()
        flat = own & (short.gains[:, -1] == short.gains[:, -2]) & (short.gains[:, -1] > 0)
        assert flat.any() and (whole.gains[flat, -1] > short.gains[flat, -1]).all()


def test_a_state_goes_on_from_a_plan(town):
    buses = random_plan(town, np.random.default_rng(3), zones=2)
    state = town.state(buses.sum() + 3, buses)
    assert state.buses_left == 3 and (state.buses == buses).all() and not state.open.all()
    np.testing.assert_allclose(state.accessibility, town.accessibility(buses), rtol=0.02)
    with pytest.raises(SettingError, match="buses already"):
        town.state(1, buses)


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (1.5, "gives 1.5 to"),
        (-2, "gives -2 to"),
        (np.nan, "gives nan to"),
        (np.inf, "gives inf to"),
    ],
)
def test_a_bad_number_is_named_with_its_row(town, value, words):
    plans = np.zeros((4, len(town.candidates)))
    plans[2, 7] = value
    with pytest.raises(InputError, match=f"Row 2 of buses {words} candidate 7,"):
        town.gains(plans)


def test_overlaps_and_wrong_shapes_are_named_with_their_row(town):
    plans = np.zeros((3, count := len(town.candidates)), np.int64)
    plans[:, 5] = 1
    plans[1, other := np.flatnonzero(~town.state(1, plans[0]).open)[-1]] = 2
    for ask, buses, words in (
        (town.gains, plans, f"Row 1 of buses serves candidates 5 and {other}, which overlap"),
        (town.accessibility, plans[:, :9], f"row 0 has 9 numbers.* the {count:,} candidates"),
        (town.gains, plans.T, "row 0 has 3 numbers"),
        (town.gains, [plans[0], plans[0], [1, 2]], "Row 2 of buses has 2 numbers"),
        (town.gains, plans[None], r"shape \(1, 3,"),
        (town.gains, 3, "row 0 has 1 number"),
        (town.gains, town.candidates, "must be an array of numbers"),
        (town.curves, plans[::2], "give one plan"),
    ):
        with pytest.raises(InputError, match=words):
            ask(buses)
    with pytest.raises(SettingError, match="rising"):
        town.curves(counts=[3, 1])


def test_a_plan_that_never_settles_has_nan_and_the_others_are_kept(town, monkeypatch):
    plans = np.array([random_plan(town, np.random.default_rng(n), n + 1) for n in range(3)])
    usual, sweeps = town.gains(plans), Feeder.sweeps
    stuck = np.flatnonzero(plans[1] * (town.candidates["service"] == "feeder"))[0]
    monkeypatch.setattr(
        Feeder,
        "sweeps",
        lambda self, city, served, now: (
            repeat(1.0) if stuck in served.rows else sweeps(self, city, served, now)
        ),
    )
    with pytest.warns(accesseq.AccesseqWarning, match="1 plan reached no equilibrium.* row 1"):
        gains = town.gains(plans)
    np.testing.assert_array_equal(gains, [usual[0], np.nan, usual[2]])
    with pytest.warns(accesseq.AccesseqWarning):
        assert np.isnan(town.accessibility(plans)).all(axis=1).tolist() == [False, True, False]


@pytest.mark.parametrize("buses", [np.zeros(9), [0, 1], pd.Series([0, 1])])
def test_evaluate_sends_an_array_to_the_evaluator(buses):
    with pytest.raises(InputError, match=r"accesseq\.Evaluator"):
        accesseq.evaluate(CITY, buses)
