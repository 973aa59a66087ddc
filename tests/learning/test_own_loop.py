"""A researcher's own loss and loop, and the reasons for a score."""

import multiprocessing
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from torch_geometric.explain import Explainer, GNNExplainer

import accesseq
import learn
from accesseq import SettingError
from accesseq.api import first_state
from learn import model_file
from learn.data import label_file
from learn.training import run
from learn.training.start import spec_to_train
from tests.conftest import in_new_process
from tests.learning import own
from tests.learning.conftest import SHIPPED, SMALL, TINY

CITY = accesseq.synthetic_city("radial", 3, 80)
OWN = "tests.learning.own"


def scores(model):
    return accesseq.tile_scores(CITY, learn.LearnedScorer(model), fleet=9)


def test_an_own_loss_trains_a_lazy_network_that_uses_a_layer_twice(labels, cli, here):
    words = ["train", f"labels={labels}", "trainer.max_epochs=1", "network=custom", "loss=custom"]
    words += [f"network._target_={OWN}.LazyAndTwice", f"loss._target_={OWN}.loss"]
    cli(*words, "+loss.factor=1000", "out=model")
    assert pd.read_csv("model/curves.csv")["loss"].item() > 30
    assert np.ptp(scores("model")) > 0
    assert "another loss" in cli(*words, "out=model", ok=False).err
    assert "lookahead" not in cli("train", "--cfg", "job").out


def test_a_loss_on_tile_scores_reaches_both_stages_of_our_network(labels):
    graph, network = learn.GraphDataset(labels)[0], learn.LearnedScorer().network.train()
    own.loss(network(graph), graph).backward()
    for stage in (network.worth, network.competition):
        assert sum(w.grad.abs().sum() for w in stage.parameters() if w.grad is not None) > 0


def test_a_function_as_the_loss_is_called_and_checked(labels, tmp_path):
    with pytest.raises(SettingError, match="a tensor with one number"):
        learn.train(labels, tmp_path, network=SMALL, loss=lambda output, batch: output.tile)


def test_a_module_plans_and_is_saved_only_as_itself(tmp_path):
    module = own.LazyAndTwice(hidden=4)
    before = scores(module)
    assert module.training and not module.first.lin_l.weight.is_inference()
    with pytest.raises(SettingError, match="arguments="):
        learn.save(module, tmp_path)
    assert not list(tmp_path.iterdir())
    np.testing.assert_array_equal(
        scores(learn.save(module, tmp_path, arguments={"hidden": 4})), before
    )
    stock = learn.StockNetwork({"tile": 17, "city": 24}, "GCN", width=5)
    np.testing.assert_array_equal(
        scores(learn.save(stock, tmp_path / "a.safetensors")), scores(stock)
    )


@pytest.mark.parametrize("kind", ["shipped", "stock"])
def test_further_features_start_at_zero_and_get_no_attribution(labels, tmp_path, kind):
    stock = learn.StockNetwork({"tile": 17, "city": 24})
    start = model_file.path_of(None) if kind == "shipped" else learn.save(stock, tmp_path)
    paths, further = label_file.find(labels), [f"{OWN}.noise", f"{OWN}.edge_noise"]
    abouts = {path: label_file.read_about(path) for path in paths}
    spec, weights = spec_to_train(None, further, start, paths, abouts)
    (network := spec.build()).load_state_dict(weights)
    scorer = learn.LearnedScorer(network, features=list(spec.features))
    given = accesseq.tile_scores(CITY, scorer, fleet=9)
    np.testing.assert_allclose(given, scores(start), atol=1e-3)

    shares = learn.explain(CITY, scorer, fleet=9, orders=2)
    assert list(shares) == list(spec.features) and not shares[further].to_numpy().any()
    np.testing.assert_allclose(shares.sum(axis=1) + shares.attrs["baseline"], given, atol=1e-6)
    assert shares["accessibility"].any()


def test_pygs_explainer_takes_a_stock_model():
    network = learn.StockNetwork({"tile": 17, "city": 24})
    x, edge_index = network.inputs(learn.build_graph(first_state(CITY)))
    task = {"mode": "regression", "task_level": "node", "return_type": "raw"}
    explainer = Explainer(network.model, GNNExplainer(3), "model", task, "attributes")
    assert explainer(x, edge_index, index=0).node_mask.any()


def test_a_learned_plans_report_gives_a_reason_for_each_zone(cli, here):
    cli("plan", "scorer=learned", "fleet=8", "figures=false", "out=run")
    table = (here / "run/report.html").read_text("utf-8").partition('id="reasons"')[2]
    assert table.partition("</table>")[0].count("<tr") == 1 + len(pd.read_csv("run/areas.csv"))


def test_tile_scores_alone_spread_the_fleet():
    whole, alone = (
        accesseq.plan("demo", fleet=30, scorer="learned", tiles_only=only) for only in (False, True)
    )
    gains = [own.before["atkinson"] - own.after["atkinson"] for own in (whole, alone)]
    assert alone.steps["buses"].tolist() == list(range(1, 31)) and gains[1] > 0.8 * gains[0]
    with pytest.raises(SettingError, match="scores areas, not tiles"):
        accesseq.plan("demo", scorer="packed", tiles_only=True)


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_forked_child_labels_after_its_parent(labels, tmp_path):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(learn.label, (TINY, tmp_path), {"shards": 4}).get(120)


@pytest.mark.skipif(sys.platform != "linux", reason="limits open files")
@pytest.mark.long
def test_workers_need_few_open_files(labels, here):
    words = f"train labels={labels} network=pyg trainer.workers=2 trainer.max_epochs=1 out=model"
    in_new_process("bash", "-c", f"ulimit -n 256; {sys.executable} -m accesseq {words}")
    assert (here / "model/model.safetensors").exists()


def test_too_few_gpus_get_advice_that_works(monkeypatch):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    with pytest.raises(SettingError, match=r"Set trainer\.devices=1"):
        run.TrainerConfig(accelerator="gpu", devices=2)


def test_a_standard_outside_the_training_gets_a_warning():
    strict = accesseq.Settings(drt=accesseq.Drt(max_wait_min=4))
    with pytest.warns(accesseq.AccesseqWarning, match="max_wait_min=8 to 30, not 4"):
        accesseq.tile_scores(CITY, "learned", fleet=30, settings=strict)


def test_save_replaces_only_its_own_file_and_checks_the_area_terms(tmp_path):
    trained = Path(shutil.copy(SHIPPED, tmp_path))
    with pytest.raises(SettingError, match="is not overwritten"):
        learn.save(own.WithAreaTerms(), tmp_path)
    assert trained.read_bytes() == SHIPPED.read_bytes()
    first = learn.save(own.WithAreaTerms(), tmp_path / "own").read_bytes()
    with pytest.raises(SettingError, match="is not this network"):
        learn.save(own.WithAreaTerms(2.0), tmp_path / "own")
    again = learn.save(own.WithAreaTerms(2.0), tmp_path / "own", arguments={"factor": 2.0})
    assert again.read_bytes() != first
