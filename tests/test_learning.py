import json
import shutil
import subprocess
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from safetensors import safe_open
from safetensors.torch import load_file, save_file
from torch_geometric.data import Batch

import accesseq
import learn
from accesseq import AccesseqError, InputError, SettingError, Settings, synthetic_city
from accesseq.inputs.catalogue import catalogue
from accesseq.model.problem import prepare
from accesseq.planning.state import PlanState
from accesseq.support.options import packaged, packaged_names
from accesseq.support.targets import instantiate
from accesseq.synthetic.families import FAMILIES
from learn import label_file, model_file
from learn.dataset import FIRST_SYNTHETIC_SEED
from learn.released.graph import graph_of
from learn.released.samples import samples_of
from tests.conftest import PROGRAM, ROOT, in_new_process

SHIPPED = ROOT / "data" / "model.safetensors"
TINY = learn.Dataset(
    train_synthetic=6, validation_synthetic=2, min_tiles=70, max_tiles=90, states=5, search_rounds=3
)
TEST_CITIES = {name for name, entry in catalogue().items() if entry["split"] == "test"}
needs_cuda = pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA GPU")


@pytest.fixture(scope="module")
def labels(tmp_path_factory):
    folder = tmp_path_factory.mktemp("labels")
    learn.label(TINY, folder)
    return folder


@pytest.fixture(scope="module", autouse=True)
def one_thread():
    """As in the processes that tests start, so that sums add up in the same order."""
    torch.set_num_threads(1)


def metadata(path):
    with safe_open(path, "pt") as stored:
        return stored.metadata()


def reduction(city, scorer, **options):
    result = accesseq.plan(city, scorer=scorer, **options)
    return 1 - result.after["atkinson"] / result.before["atkinson"]


def test_labels_hold_consistent_states_and_verdicts(labels):
    for path in label_file.find(labels):
        found = label_file.load(path)
        lab, fleet = found.lab(), found.about["fleet"]
        assert (
            found.best.sum() == fleet and ((found.buses + found.target).sum(axis=1) == fleet).all()
        )
        assert found.about["best_gain"] == lab.gain(found.best)
        for buses, surplus, target in zip(found.buses, found.surplus, found.target, strict=True):
            state = lab.state(fleet, buses)
            assert (np.isfinite(surplus) == state.open).all() and not target[~state.open].any()


def test_shards_add_up_and_a_stopped_run_resumes(labels, cli, here):
    tiny = [
        f"dataset.{key}={getattr(TINY, key)}"
        for key in (
            "train_synthetic",
            "validation_synthetic",
            "min_tiles",
            "max_tiles",
            "states",
            "search_rounds",
        )
    ]
    cli("label", "-m", *tiny, "shard=0,1,2", "shards=3", "out=parts")
    first, *others = label_file.find("parts")
    stamps = [path.stat().st_mtime_ns for path in others]
    first.unlink()
    cli("label", "-m", *tiny, "shard=0,1,2", "shards=3", "out=parts")
    assert [path.stat().st_mtime_ns for path in others] == stamps
    for part, whole in zip(label_file.find("parts"), label_file.find(labels), strict=True):
        np.testing.assert_array_equal(label_file.load(part).surplus, label_file.load(whole).surplus)
    with pytest.raises(SettingError, match="other settings"):
        learn.label(replace(TINY, states=2), labels)


def test_labels_can_follow_a_models_own_plans(tmp_path):
    (path,) = learn.label(
        replace(TINY, train_synthetic=1, validation_synthetic=0, model=str(SHIPPED)), tmp_path
    )
    found = label_file.load(path)
    own = accesseq.plan(
        found.city, fleet=found.about["fleet"], scorer="learned", settings=found.settings
    )
    assert found.buses[1].any() and set(np.flatnonzero(found.buses[1])) <= set(own.areas["area"])


def test_test_cities_never_enter_training_or_model_choice(labels, tmp_path):
    assert len(TEST_CITIES) == 6
    full = instantiate(packaged("dataset", "full"), "dataset")
    for case in full.cases(seed=0):
        assert (
            catalogue()[case.source]["split"] == case.split
            if case.real
            else case.source in FAMILIES
        )
    assert (
        int(full.draw(full.cases(0)[0], Settings())[0].name.rpartition("-")[2])
        >= FIRST_SYNTHETIC_SEED
    )
    about = json.loads(metadata(SHIPPED)["about"])
    assert set(about["train_sources"]) == {*FAMILIES, *full.train_cities}
    assert set(about["validation_sources"]) == {*FAMILIES, *full.validation_cities}

    for name in (*TEST_CITIES, "study/montreal"):
        for key in ("train_cities", "validation_cities"):
            with pytest.raises(SettingError, match="is a test city"):
                learn.Dataset(**{key: [name]})
    smuggled = label_file.load(label_file.find(shutil.copytree(labels, tmp_path / "labels"))[0])
    smuggled.about.update(source="paris", real=True)
    label_file.save(smuggled, tmp_path / "labels/extra.npz")
    with pytest.raises(SettingError, match="paris is a test city"):
        learn.train(tmp_path / "labels", tmp_path / "model")


def test_training_and_planning_see_the_same_features(labels, tmp_path):
    path, names = label_file.find(labels)[0], packaged("features", "full")["names"]
    found = label_file.load(path)
    planned = graph_of(found.lab().state(found.about["fleet"], found.buses[2]), names)[0]
    for cache in (None, tmp_path, tmp_path):
        trained = samples_of(path, names, cache)[2]
        assert all(
            torch.equal(trained[key], planned[key].half()) for key in ("x", "area_x", "cell_x")
        )


@pytest.mark.parametrize("network", ["graph", "mlp"])
def test_a_batch_of_cities_scores_as_each_does_alone(network):
    blueprint, model = model_file.load(SHIPPED)
    model = (
        model
        if network == "graph"
        else replace(blueprint, network=packaged("network", network)).build()
    )
    cities = [synthetic_city(family, 0, 60 + 20 * n) for n, family in enumerate(FAMILIES)]
    graphs = [
        graph_of(PlanState(prepare(city, Settings()), 20), list(blueprint.features))[0]
        for city in cities
    ]
    alone = torch.cat([model(graph).tile for graph in graphs])
    assert len(alone) == sum(len(city.tiles) for city in cities)
    torch.testing.assert_close(
        model(Batch.from_data_list(graphs)).tile, alone, rtol=1e-4, atol=1e-4
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_the_shipped_model_beats_the_papers_score_on_unseen_cities(family):
    city = synthetic_city(family, seed=11, tiles=250)
    assert reduction(city, "learned") > max(
        reduction(city, accesseq.PaperScorer(alpha)) for alpha in (1, 2, 4)
    )


def test_the_best_area_has_the_highest_mean_tile_score():
    state, scorer = (
        PlanState(prepare(synthetic_city(tiles=100), Settings()), 30),
        learn.LearnedScorer(),
    )
    means = state.area_means(scorer.score_tiles(state))
    assert means[np.argmax(scorer.score_areas(state))] == pytest.approx(means.max())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            lambda m: m | {"features": m["features"].replace("hub", "moonlight")},
            "no feature 'moonlight'",
        ),
        (
            lambda m: m | {"features": m["features"].replace('"hub": 2, ', "")},
            "do not match.*features",
        ),
        (
            lambda m: (
                m
                | {
                    "features": m["features"]
                    .replace('"hub": 2', '"hub": 3')
                    .replace('"people": 4', '"people": 3')
                }
            ),
            "feature people, hub",
        ),
        (lambda m: m | {"network": '{"_target_": "os.getcwd"}'}, "no torch.nn.Module"),
        (lambda m: m | {"format": "2"}, "format '2'"),
        (lambda m: {}, "lists no features"),
    ],
)
def test_a_model_that_does_not_fit_is_refused_by_name(tmp_path, change, words):
    save_file(load_file(SHIPPED), tmp_path / "m.safetensors", change(metadata(SHIPPED)))
    with pytest.raises(InputError, match=words):
        accesseq.plan("demo", fleet=1, scorer=learn.LearnedScorer(tmp_path / "m.safetensors"))


@pytest.mark.parametrize(
    ("options", "key"),
    [
        ({"objective": "gini"}, "objective"),
        ({"settings": Settings(areas=accesseq.Areas(tiles=8))}, "areas.tiles"),
        ({}, "tile_km"),
    ],
)
def test_use_outside_the_training_warns(options, key):
    city = synthetic_city(tiles=60)
    if not options:
        city = replace(city, tiles=city.tiles * [2, 2, 1, 1], tile_km=2.0)
    with pytest.warns(accesseq.AccesseqWarning, match=f"trained with .*{key}="):
        accesseq.plan(city, fleet=5, scorer="learned", **options)


def test_label_train_plan(labels, cli, here):
    cli(
        "train",
        f"labels={labels}",
        "trainer=cpu",
        "trainer.max_epochs=12",
        "trainer.batch_size=2",
        "trainer.tensorboard=true",
        "out=model",
    )
    curves = pd.read_csv("model/curves.csv")
    assert curves["loss"].iloc[-1] < curves["loss"].iloc[0]
    assert (
        json.loads(metadata("model/model.safetensors")["about"])["epoch"]
        == curves["validation_quality"].idxmax()
    )
    assert (here / "model/curves.png").exists() and list(here.glob("model/tensorboard/*/events*"))
    assert reduction("demo", learn.LearnedScorer("model")) > 2 * reduction("demo", "random") > 0
    assert (
        "another seed"
        in cli(
            "train", f"labels={labels}", "trainer.max_epochs=12", "seed=1", "out=model", ok=False
        ).err
    )


def test_every_network_feature_set_and_loss_trains(labels, cli, here):
    cli(
        "train",
        "-m",
        f"labels={labels}",
        "trainer.max_epochs=1",
        "network=mlp",
        "features=plain",
        f"loss={','.join(packaged_names('loss'))}",
        "out=sweep",
    )
    assert len({file.read_bytes()[-200:] for file in here.glob("sweep/*/model.safetensors")}) == 3


def test_training_stops_when_plans_stop_improving(labels, tmp_path):
    learn.train(labels, tmp_path, trainer={"max_epochs": 30, "patience": 2, "learning_rate": 1e-12})
    assert len(pd.read_csv(tmp_path / "curves.csv")) == 3


def test_a_killed_training_resumes_to_the_same_model(labels, cli, here):
    words = [
        "train",
        f"labels={labels}",
        "trainer=cpu",
        "trainer.max_epochs=10",
        "trainer.patience=10",
    ]
    process = subprocess.Popen([*PROGRAM, *words, "out=killed"])
    while not (here / "killed/checkpoints/latest.ckpt").exists() and process.poll() is None:
        time.sleep(0.02)
    time.sleep(0.2)
    process.kill()
    assert process.wait() == -9 and not (here / "killed/model.safetensors").exists()
    cli(*words, "out=killed")
    cli(*words, "out=whole")
    assert pd.read_csv("killed/logs/version_1/metrics.csv")["epoch"].min() > 0
    assert pd.read_csv("killed/curves.csv")["epoch"].tolist() == list(range(10))
    torch.testing.assert_close(
        load_file("killed/model.safetensors"),
        load_file("whole/model.safetensors"),
        atol=0,
        rtol=0,
    )


def test_two_cpu_processes_train_together(labels, here):
    in_new_process(
        *PROGRAM,
        "train",
        f"labels={labels}",
        "trainer=ddp",
        "trainer.accelerator=cpu",
        "trainer.max_epochs=2",
        "trainer.batch_size=1",
        "out=model",
    )
    steps = torch.load("model/checkpoints/latest.ckpt", weights_only=True)["global_step"]
    states = sum(len(samples_of(path, ["people"], None)) for path in labels.glob("train-*"))
    assert steps == 2 * -(-states // 2) and reduction("demo", learn.LearnedScorer("model")) > 0


def test_asking_for_a_gpu_where_there_is_none(labels, here, monkeypatch):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 0)
    with pytest.raises(AccesseqError, match="finds no CUDA GPU"):
        learn.train(labels, "model", trainer={"accelerator": "gpu"})
    with pytest.raises(AccesseqError, match="finds no CUDA GPU"):
        learn.LearnedScorer(device="cuda")
    assert list(here.iterdir()) == []


@pytest.mark.parametrize(
    ("accelerator", "precision"),
    [
        ("cpu", "bf16-mixed"),
        pytest.param("gpu", "auto", marks=needs_cuda),
        pytest.param("gpu", "16-mixed", marks=needs_cuda),
    ],
)
def test_mixed_precision_gives_a_model_that_plans_on_the_cpu(
    labels, tmp_path, accelerator, precision
):
    model = learn.train(
        labels,
        tmp_path,
        trainer={
            "accelerator": accelerator,
            "precision": precision,
            "max_epochs": 3,
            "batch_size": 2,
        },
    )
    assert np.isfinite(pd.read_csv(tmp_path / "curves.csv")["loss"]).all()
    assert reduction("demo", learn.LearnedScorer(model)) > 0


@needs_cuda
def test_a_gpu_scores_as_the_cpu_does():
    state = PlanState(prepare(accesseq.load_city("demo"), Settings()), 50)
    on_cpu, on_gpu = (
        learn.LearnedScorer(device=device).score_tiles(state) for device in ("cpu", "cuda")
    )
    np.testing.assert_allclose(on_gpu, on_cpu, rtol=1e-3, atol=1e-2)


def test_ddp_trains_inside_a_joblib_sweep(labels, here):
    words = ["trainer=ddp", "trainer.accelerator=cpu", "trainer.max_epochs=1", "seed=0,1"]
    launcher = ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"]
    in_new_process(*PROGRAM, "train", "-m", f"labels={labels}", *words, *launcher, "out=models")
    assert len(list(here.glob("models/*/model.safetensors"))) == 2


def test_a_moved_training_keeps_its_best_epoch(labels, here, monkeypatch):
    qualities = iter([0.2, 0.9, 0.5, None, 0.4, 0.3])

    def scripted(*_):
        if (quality := next(qualities)) is None:
            raise KeyboardInterrupt
        return quality

    monkeypatch.setattr("learn.lesson.plan_quality", scripted)
    with pytest.raises(KeyboardInterrupt):
        learn.train(labels, "before", trainer={"max_epochs": 5})
    (here / "before").rename("after")
    about = json.loads(metadata(learn.train(labels, "after", trainer={"max_epochs": 5}))["about"])
    assert (about["epoch"], about["validation_quality"]) == (1, pytest.approx(0.9))
    assert torch.load("after/checkpoints/best.ckpt", weights_only=True)["epoch"] == 1


def test_a_networks_argument_may_be_a_target(labels, cli, here):
    (here / "mine.py").write_text(
        "import torch\nclass Net(torch.nn.Module):\n"
        "    def __init__(self, columns, bend):\n        super().__init__()\n"
        "        self.layers = torch.nn.Sequential(torch.nn.Linear(columns['tile'], 1), bend)\n"
        "    def forward(self, graph):\n        return self.layers(graph.x)\n"
    )
    own = ["network=custom", "network._target_=mine.Net", "+network.bend._target_=torch.nn.Tanh"]
    cli("train", f"labels={labels}", *own, "trainer.max_epochs=1", "out=model")
    assert isinstance(learn.LearnedScorer("model")._network.layers[1], torch.nn.Tanh)
