"""`loss=reward`, and that a network plans as it was trained."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from safetensors.torch import load_file

import accesseq
import learn
from accesseq import AccesseqWarning, Evaluator, SettingError
from accesseq.for_learning import TilesOnly, finish
from learn.training.reward import _ByEffort
from tests.learning.conftest import SMALL, TINY, metadata
from tests.learning.own import Counting

SAGE = {"_target_": "learn.StockNetwork", "model": "GraphSAGE", "width": 16, "rounds": 2}
FEW = replace(TINY, train_synthetic=3, validation_synthetic=1, search_rounds=0, varied=False)
BRIEF = learn.Reward(plans=4, plans_per_epoch=32)
CITY = accesseq.synthetic_city("radial", 3, 70)


def about(model):
    return json.loads(metadata(model)["about"])


def by_reward(out, epochs=1, **options):
    options = {"dataset": FEW, "network": SAGE, "loss": BRIEF} | options
    return learn.train(out=out, trainer={"max_epochs": epochs, "workers": 1}, **options)


@pytest.fixture(scope="module")
def rewarded(tmp_path_factory):
    dataset = replace(TINY, train_synthetic=12, varied=False)
    loss = learn.Reward(plans_per_epoch=1000)
    return by_reward(tmp_path_factory.mktemp("reward") / "model", 4, dataset=dataset, loss=loss)


def test_reward_alone_teaches_a_network_to_plan(rewarded):
    curves = pd.read_csv(rewarded.with_name("curves.csv"))
    assert about(rewarded)["validation_quality"] > about(rewarded)["initial_quality"] + 0.15
    assert curves["loss"].iloc[-1] < curves["loss"].iloc[0] < 0
    assert curves["graphs_per_s"].gt(0).all() and rewarded.with_name("curves.png").exists()


def test_the_model_plans_as_the_batched_loop_that_trained_it(rewarded):
    evaluator, scorer = Evaluator(CITY), learn.LearnedScorer(rewarded)
    scores = torch.as_tensor(accesseq.tile_scores(CITY, scorer, fleet=30))
    trained_as = learn.BatchEvaluator(evaluator, "cpu").allocate([0], scores[None], 30).buses[0]
    for own in (scorer, TilesOnly(scorer)):
        assert finish(evaluator.state(30), own).buses.tolist() == trained_as.tolist()


def test_a_stopped_training_goes_on_to_the_same_weights(here):
    stopping = {"stop": {"_target_": "tests.learning.own.StopOnce"}}
    with pytest.raises(RuntimeError, match="stopped"):
        by_reward("twice", 3, callbacks=stopping)
    resumed, unbroken = (by_reward(out, 3, callbacks=stopping) for out in ("twice", "once"))
    curves = [pd.read_csv(own.with_name("curves.csv"))["loss"] for own in (resumed, unbroken)]
    assert len(curves[0]) == 3 and curves[0].equals(curves[1])
    torch.testing.assert_close(load_file(resumed), load_file(unbroken), rtol=0, atol=0)
    with pytest.raises(SettingError, match="another labels_sha256"):
        by_reward("once", 3, dataset=replace(FEW, train_synthetic=4))


@pytest.mark.long
def test_a_sweep_by_reward_is_compared_and_any_design_trains(cli, here):
    few = "train_synthetic=2 validation_synthetic=1 min_tiles=60 max_tiles=70 varied=false"
    words = ["dataset=small", *(f"dataset.{key}" for key in few.split()), "network=pyg"]
    words += ["loss=reward", "loss.plans_per_epoch=8", "loss.plans=2", "trainer.max_epochs=1"]
    design = ["areas.service=[feeder,door]", "drt.max_wait_min=20", "objective=mean"]
    cli("train", "-m", *words, *design, "network.model=MLP,GCN", "trainer.workers=1", "out=sweep")
    assert {"MLP", "GCN"} <= set(cli("compare", "runs=sweep").out.split())
    trained_on = json.loads(metadata(next(here.glob("sweep/*/*.safetensors")))["trained_on"])
    assert "door" in str(trained_on) and trained_on["objective"] == ["mean"]


@pytest.mark.filterwarnings("ignore:No epoch planned better")
def test_our_network_and_labels_may_be_used_too(labels, here):
    with pytest.warns(AccesseqWarning, match="will plan by those alone"):
        model = by_reward("ours", labels=labels, dataset=None, network=SMALL)
    further = by_reward("further", init=model, network=None)
    assert about(further)["init_sha256"] and about(further)["passes"] == 1


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"dataset": None}, "a dataset in their place"),
        ({"loss": None}, "with loss=reward, a dataset"),
        ({"loss": "rewards"}, "loss"),
        ({"leave_out": "radial"}, "leave_out needs labels"),
        ({"network": {"_target_": "learn.TileMlp"}}, "network=pyg network.model=MLP"),
    ],
)
def test_what_reward_cannot_do_is_refused(here, options, said):
    with pytest.raises(SettingError, match=said):
        by_reward("model", **options)
    assert not (here / "model").exists()


def test_a_case_of_much_effort_comes_up_less_often_and_beside_its_like():
    order = np.array(list(_ByEffort(np.array([10.0, 10, 1000]), 2000, 4, [0])))
    assert (order == 2).mean() == pytest.approx(1 / 201, rel=0.5)
    assert (order.reshape(-1, 4) == 2).any(axis=1).sum() <= (order == 2).sum() // 4 + 1


def runs_in_a_plan(scorer):
    Counting.runs, state = 0, Evaluator(CITY).state(20)
    state.first_tile_scores = state.population  # or the report's map takes a run of its own
    finish(state, scorer)
    return Counting.runs


def test_the_model_records_its_passes_and_the_scorer_may_override_them(here):
    for passes, runs in ((1, 1), (2, 2), ("every", 20)):
        file = learn.save(Counting(), f"{passes}.safetensors", passes=passes)
        assert runs_in_a_plan(learn.LearnedScorer(file)) == runs
        assert runs_in_a_plan(TilesOnly(learn.LearnedScorer(file))) == runs
    assert runs_in_a_plan(learn.LearnedScorer(file, passes=1)) == 1
    with pytest.raises(SettingError, match="passes=0"):
        learn.LearnedScorer(file, passes=0)


def test_with_every_pass_a_network_plans_as_it_acts_in_env():
    torch.manual_seed(0)
    network, env = Counting(), accesseq.Env(CITY, fleet=15, observation="graph")
    (graph, _), over = env.reset(), False
    while not over:
        means = env.state.area_means(network(graph).detach().double().flatten().numpy())
        graph, _, over, _, _ = env.step(np.where(env.action_masks(), means, -np.inf).argmax())
    plans = [
        finish(Evaluator(CITY).state(15), learn.LearnedScorer(network, passes=passes)).buses
        for passes in ("every", None)
    ]
    assert plans[0].tolist() == env.state.buses.tolist() != plans[1].tolist()
