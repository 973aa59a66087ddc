"""`BatchEvaluator`, Algorithm 1 for a batch, and `BatchEnv`."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest
import torch

import accesseq
import learn
from accesseq import Accessibility, Areas, Demand, Evaluator, InputError, SettingError, Settings
from accesseq.for_learning import PaperScorer, TilesOnly, finish
from accesseq.judging.cases import DESIGNS
from accesseq.model.measures import NAMES
from learn.batched import feeders, torch_backend
from tests.learning.conftest import needs_cuda

CITIES = [
    accesseq.synthetic_city(family, 5, tiles, group=True)
    for family, tiles in (("radial", 60), ("river", 130), ("grid", 90))
]
FREE, WITHIN = DESIGNS["free"].settings, Accessibility(kind="within")


def evaluators(settings, **options):
    return [Evaluator(city, settings=settings, **options) for city in CITIES]


def random_plan(evaluator, fleet, rng):
    state = evaluator.state(fleet)
    while not state.is_done:
        buses = int(rng.integers(1, max(3, fleet // 6)))
        state.place(rng.choice(np.flatnonzero(state.open)), min(buses, state.buses_left))
    return state.buses


def good_and_random_plans(batch, tiles_a_bus=5.0, count=5):
    rng, rows = np.random.default_rng(0), []
    for number, evaluator in enumerate(batch.evaluators):
        fleet = round(len(evaluator.city.tiles) / tiles_a_bus)
        scorers = (PaperScorer(), accesseq.EstimatedScorer())
        plans = [finish(evaluator.state(fleet), scorer).buses for scorer in scorers]
        plans += [random_plan(evaluator, fleet, rng) for _ in range(count)]
        rows += [(number, np.pad(plan, (0, batch.max_areas - len(plan)))) for plan in plans]
    city, buses = zip(*(rows[row] for row in rng.permutation(len(rows))), strict=True)
    return torch.tensor(city), torch.tensor(np.array(buses))


def assert_back_ends_agree(cities, device="cpu", **plans):
    core, in_torch = (learn.BatchEvaluator(cities, device, name) for name in ("core", "torch"))
    city, buses = good_and_random_plans(core, **plans)
    exact, found = core.gains(city, buses), in_torch.gains(city, buses)
    error = ((found - exact) / exact).abs()[exact != 0]
    assert found.device.type == device and len(error) > 0.8 * len(city)
    assert error.median() < 0.001 and error.max() < 0.005 and not found[exact == 0].any()


@pytest.fixture(scope="module")
def paper():
    return learn.BatchEvaluator(evaluators(Settings()), "cpu")


@pytest.mark.parametrize(
    "settings",
    [
        Settings(),
        FREE,
        replace(FREE, accessibility=WITHIN, waits="timed"),
        Settings(areas=Areas(tiles=12, layout="partition"), demand=Demand(beta_per_min=0.05)),
    ],
)
def test_the_torch_back_end_gives_the_cores_gains(settings):
    assert_back_ends_agree(evaluators(settings))


def test_one_batch_may_mix_every_objective_a_focus_and_both_measures():
    cities = [
        Evaluator(
            CITIES[number % 3],
            settings=Settings(accessibility=WITHIN) if objective == "poverty" else Settings(),
            objective=objective,
            focus=next(iter(CITIES[0].groups)) if number % 2 else None,
        )
        for number, objective in enumerate(NAMES)
    ]
    assert_back_ends_agree(cities, count=1)


@pytest.mark.parametrize("tiles_a_bus", [5, 0.5])
def test_the_back_ends_agree_at_the_papers_full_demand(tiles_a_bus):
    full = Settings(demand=Demand(transit_share=1.0))
    assert_back_ends_agree(evaluators(full), tiles_a_bus=tiles_a_bus)


@needs_cuda
def test_the_torch_back_end_on_a_gpu():
    assert_back_ends_agree(evaluators(FREE), "cuda")


def test_the_size_of_a_chunk_changes_no_gain(paper, monkeypatch):
    batch = learn.BatchEvaluator(paper.evaluators, "cpu", "torch")
    city, buses = good_and_random_plans(paper, count=1)
    buses[2], chunks, settle = 0, [], feeders.settle
    monkeypatch.setattr(feeders, "settle", lambda *given: chunks.append(1) or settle(*given))
    together = batch.gains(city, buses)
    monkeypatch.setitem(torch_backend._MOST_BYTES, "cpu", 1)
    torch.testing.assert_close(batch.gains(city, buses), together, rtol=1e-4, atol=0)
    assert len(chunks) == 1 + 8 and together[2] == 0


def test_the_core_back_end_is_evaluator_for_every_design():
    cities = [
        Evaluator(city, settings=DESIGNS[design].settings, objective="poverty")
        for city, design in zip(CITIES, ("town", "service", "paper"), strict=True)
    ]
    batch = learn.BatchEvaluator(cities, "cpu")
    city, buses = good_and_random_plans(batch, 12, count=1)
    for repair in (False, True):
        alone = [
            cities[own].gains(plan[: len(cities[own].candidates)], repair)
            for own, plan in zip(city, buses, strict=True)
        ]
        assert batch.gains(city, buses, repair).tolist() == alone
    for number, reason in enumerate(("door-to-door zones", "standards")):
        with pytest.raises(SettingError, match=f"knows no {reason} .* evaluator 1 has"):
            learn.BatchEvaluator([cities[2], cities[number]], backend="torch")


def test_auto_takes_torch_only_for_a_large_batch_that_suits_it_on_a_gpu():
    cities = [Evaluator(CITIES[0], settings=DESIGNS[own].settings) for own in ("paper", "service")]
    batch, many = learn.BatchEvaluator(cities, "cpu"), torch.zeros(10_000, dtype=torch.long)
    assert not batch._takes_torch(many)
    batch.device = torch.device("cuda")
    assert batch._takes_torch(many)
    assert not batch._takes_torch(many[:4]) and not batch._takes_torch(many + 1)


def test_a_plan_that_has_not_settled_is_named_and_the_others_are_kept(paper, monkeypatch):
    batch = learn.BatchEvaluator(paper.evaluators, "cpu", "torch")
    city, buses = good_and_random_plans(paper, count=0)
    buses[[0, 1, 2, 4, 5]] = 0
    monkeypatch.setattr(feeders, "_MOST_SWEEPS", 1)
    with pytest.warns(accesseq.AccesseqWarning, match="NaN for row 3"):
        assert batch.gains(city, buses).isnan().tolist() == [row == 3 for row in range(6)]


@pytest.mark.parametrize("backend", ["core", "torch"])
def test_a_wrong_plan_gets_one_message_that_names_its_row(paper, backend):
    batch, city = learn.BatchEvaluator(paper.evaluators, "cpu", backend), [1, 1, 0]
    for columns, value, said in (
        ([0, 1], 1, "Row 2 of buses serves candidates 0 and 1, which overlap"),
        ([3], 0.5, "Row 2 of buses gives 0.5"),
        ([3], -1, "Row 2 of buses gives -1"),
        ([3], torch.nan, "Row 2 of buses gives nan"),
        ([-1], 1, "Row 2 of buses .* its city, number 0, has only"),
    ):
        buses = torch.zeros(3, batch.max_areas)
        buses[2, columns] = value
        with pytest.raises(InputError, match=said):
            batch.gains(city, buses)
    with pytest.raises(InputError, match=rf"must be \(3, {batch.max_areas}\)"):
        batch.gains(city, buses[:, :5])
    with pytest.raises(InputError, match="Row 1 of city is -1"):
        batch.gains([0, -1, 3], 0 * buses)
    assert batch.gains([], buses[:0]).shape == (0,)


class Given(torch.nn.Module):
    def __init__(self, scores):
        super().__init__()
        self.scores = scores

    def forward(self, graph):
        return self.scores[: graph["tile"].num_nodes]


@pytest.mark.parametrize("design", DESIGNS)
def test_without_noise_the_batched_loop_gives_the_planners_plans(design):
    settings, objective, _ = DESIGNS[design]
    batch = learn.BatchEvaluator(evaluators(settings, objective=objective), "cpu")
    city, fleet = [0, 1, 2, 2, 1, 0], [7, 30, 0, 12, 3, 25]
    scores = torch.randn(6, batch.max_tiles, generator=torch.Generator().manual_seed(0))
    scores[3:] = (scores[3:] * 2).round() / 4  # many ties
    plans = batch.allocate(city, scores, fleet).buses
    gains = batch.gains(city, plans, repair=True)
    for row, evaluator in enumerate(batch.evaluators[own] for own in city):
        scorer = TilesOnly(learn.LearnedScorer(Given(scores[row]), passes=1))
        buses = finish(evaluator.state(fleet[row]), scorer).buses
        assert plans[row].tolist() == np.pad(buses, (0, batch.max_areas - len(buses))).tolist()
    result = accesseq.plan(
        evaluator.city, fleet=fleet[-1], scorer=scorer, settings=settings, objective=objective
    )
    assert gains[-1] == pytest.approx(result.before[objective] - result.after[objective], 1e-6)


def test_noise_draws_plans_by_the_chances_whose_logarithm_and_gradient_it_gives(paper):
    scores = torch.randn(paper.max_tiles, generator=torch.Generator().manual_seed(0))
    scores, draws = scores.double().requires_grad_(), 4000

    def drawn(given, count, fleet):
        generator = torch.Generator().manual_seed(1)
        return paper.allocate([0] * count, given.expand(count, -1), fleet, 0.2, generator)

    buses, log_chance = drawn(scores, draws, 1)
    area = buses.argmax(dim=1)
    chance = log_chance.detach().exp()
    error = (area.bincount()[area] / draws - chance) / (chance / draws).sqrt()
    assert error[chance > 0.01].abs().max() < 4 and len(area.unique()) > 10

    buses, log_chance = drawn(scores, 1, 9)
    (gradient,), step = torch.autograd.grad(log_chance.sum(), scores), 1e-4
    again = drawn(scores + step * gradient, 1, 9)
    assert again.buses.equal(buses)
    rise = (again.log_chance - log_chance).item()
    assert rise == pytest.approx(step * gradient.square().sum().item(), rel=0.02)


@pytest.mark.parametrize("max_wait_min", [None, 240])
def test_noise_tries_no_hub_that_the_planner_could_not_choose(max_wait_min):
    settings = replace(FREE, drt=accesseq.Drt(max_wait_min=max_wait_min))
    evaluator = Evaluator(CITIES[0], settings=settings, objective="mean")
    batch, place = learn.BatchEvaluator(evaluator, "cpu"), ["x_km", "y_km", "orientation", "cells"]
    buses = batch.allocate([0] * 30, torch.zeros(30, batch.max_tiles), 1, noise=1.0).buses
    is_further_hub = evaluator.candidates.duplicated(place).to_numpy(copy=True)
    assert is_further_hub.mean() > 0.5 and buses.sum() == 30 and not buses[:, is_further_hub].any()


@pytest.mark.parametrize("design", ["paper", "town"])
def test_batch_env_has_the_masks_and_the_rewards_of_env(design):
    settings, objective, _ = DESIGNS[design]
    options, fleets = {"settings": settings, "objective": objective}, [3, 6, 4]
    rng = np.random.default_rng(0)
    envs = learn.BatchEnv(learn.BatchEvaluator(evaluators(**options), "cpu"), 3, fleet=fleets)
    alone = [accesseq.Env(c, fleet=n, **options) for c, n in zip(CITIES, fleets, strict=True)]
    (observation, info), totals, over = envs.reset(options={"city": [0, 1, 2]}), [0.0] * 3, False
    while not over:
        actions = [rng.choice(np.flatnonzero(mask)) for mask in info["action_mask"]]
        for row, env in enumerate(alone):
            if env.state.is_done:
                assert info["action_mask"][row].nonzero().tolist() == [[0]]
                continue
            mask, arrays = env.action_masks(), env.arrays(env.state)
            assert info["action_mask"][row].nonzero()[:, 0].tolist() == mask.nonzero()[0].tolist()
            for name, columns in (("tiles", [0, 2]), ("areas", [0, 2, 3, 4, 5])):
                own = observation[name][row, : len(arrays[name]), columns]
                np.testing.assert_allclose(own, arrays[name][:, columns], 1e-6)
            np.testing.assert_allclose(observation["fleet"][row], arrays["fleet"], 1e-6)
            totals[row] += env.step(actions[row])[1]
        observation, rewards, terminated, truncated, info = envs.step(torch.tensor(actions))
        over = bool(terminated.all())
        assert (over or not (rewards.any() or terminated.any())) and not truncated.any()
    assert rewards.tolist() == pytest.approx(totals) and all(totals)
    assert info["buses"].sum(dim=1).tolist() == [env.state.buses.sum() for env in alone]


def test_batch_env_is_a_vector_environment_that_resets_itself(paper, monkeypatch):
    envs = learn.BatchEnv(paper, 5, fleet=2)
    observation, info = envs.reset(seed=3)
    assert isinstance(envs, gymnasium.vector.VectorEnv)
    assert {name: own.numpy() for name, own in observation.items()} in envs.observation_space
    assert envs.reset(seed=3)[1]["city"].equal(info["city"]) and len(info["city"].unique()) > 1
    ends = [bool(envs.step(np.zeros(5, int))[2].all()) for _ in range(6)]
    assert ends == [False, True, False] * 2
    monkeypatch.setattr("learn.batched.environment.MOST_REFUSED", 2)
    assert [bool(envs.step([-1] * 5)[3].all()) for _ in range(2)] == [False, True]
    with pytest.raises(InputError, match="5 whole numbers"):
        envs.reset(), envs.step([0.5] * 5)
