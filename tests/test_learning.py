import json
import shutil
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from safetensors import safe_open
from safetensors.torch import load_file, save_file
from torch_geometric.data import Batch, Dataset
from torch_geometric.loader import DataLoader

import accesseq
import learn
from accesseq import AccesseqError, InputError, SettingError, Settings, synthetic_city
from accesseq.inputs.catalogue import catalogue
from accesseq.lab import Lab
from accesseq.model.problem import prepare
from accesseq.planning.state import PlanState
from accesseq.support.options import packaged, packaged_names
from accesseq.support.targets import instantiate
from accesseq.synthetic.families import FAMILIES
from learn import label_file, model_file
from learn.dataset import FIRST_SYNTHETIC_SEED
from learn.graph import graph_of
from learn.network import weighted_mean
from learn.samples import cached, graphs_of
from tests.conftest import PROGRAM, ROOT, in_new_process

SHIPPED = ROOT / "data" / "model.safetensors"
RELEASED = ROOT / "tests/released/911a1be"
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


def test_labels_hold_a_plan_and_exact_curves_in_it(labels):
    seen = set()
    for found in map(label_file.load, label_file.find(labels)):
        lab, curves = found.lab(), found.curves
        seen.add((found.settings.areas, found.city.tile_km, found.about["objective"]))
        assert found.best.sum() <= found.about["fleet"] and found.about["best_gain"] == lab.gain(
            found.best
        )
        exact = lab.exact_curves(found.best, curves.areas, curves.rungs)
        np.testing.assert_allclose(curves.gains, exact.gains, rtol=1e-5, atol=1e-12)
    assert all(len(set(values)) > 1 for values in zip(*seen, strict=True))


def test_labels_of_either_format_open_as_a_pyg_dataset(labels):
    for folder, count in ((labels, 6), (RELEASED / "labels", 2)):
        dataset = learn.LabelDataset(folder)
        (batch,) = DataLoader(dataset, batch_size=8)
        assert isinstance(dataset, Dataset) and len(dataset) == len(batch.area_count) == count
        assert (
            0 < learn.curve_loss(batch.estimate, batch) < learn.curve_loss(0 * batch.y, batch) / 3
        )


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
        np.testing.assert_array_equal(label_file.load(part).best, label_file.load(whole).best)
    with pytest.raises(SettingError, match="other settings"):
        learn.label(replace(TINY, states=2), labels)


def test_test_cities_never_enter_training_or_model_choice(labels, tmp_path):
    assert len(TEST_CITIES) == 7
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


def graph_for(city, fleet=20, settings=None):
    lab = Lab.prepare(city, settings or Settings())
    return graph_of(lab.state(fleet), lab.forecast(fleet), [])[0]


def test_training_and_planning_see_the_same_features(labels, tmp_path):
    path = label_file.find(labels)[0]
    found = label_file.load(path)
    lab, fleet = found.lab(), found.about["fleet"]
    planned = graph_of(lab.state(fleet), lab.forecast(fleet), [])[0]
    for compute in (lambda: graphs_of(found, []), None):  # the second must come from the cache
        (trained,) = cached(path, [], learn.CurveGraph, compute, tmp_path)
        assert all(torch.equal(trained[key], value) for key, value in planned)


@pytest.mark.parametrize("layer", [None, "SAGEConv", "GATv2Conv", "GraphConv"])
def test_a_batch_of_cities_scores_as_each_does_alone(layer):
    blueprint = model_file.load(SHIPPED)[0]
    model = replace(blueprint, network=blueprint.network | {"layer": layer, "rounds": 2}).build()
    torch.nn.init.normal_(model.out.weight)
    graphs = [
        graph_for(synthetic_city(family, 0, 60 + 20 * n)) for n, family in enumerate(FAMILIES)
    ]
    alone = torch.cat([model(graph) for graph in graphs])
    torch.testing.assert_close(model(Batch.from_data_list(graphs)), alone, rtol=1e-3, atol=1e-3)
    graphs[0].tile_x = 0 * graphs[0].tile_x  # tiles reach the areas through messages alone
    assert not torch.allclose(model(graphs[0]), alone[: len(graphs[0].area_x)], atol=1e-3)


def test_sums_over_a_large_city_are_taken_in_float32():
    values, group = (
        torch.ones(20_000, 2, dtype=torch.bfloat16),
        torch.zeros(20_000, dtype=torch.long),
    )
    as_cuda_would = values[0].clone()
    for row in values[1:1000]:
        as_cuda_would += row
    assert as_cuda_would.max() == 256  # a running sum in bf16 stops there
    summed_in = []

    class Spy(torch.overrides.TorchFunctionMode):
        def __torch_function__(self, function, types, args=(), kwargs=None):
            if function.__name__.startswith(("index_add", "scatter_add")):
                summed_in.append(args[0].dtype)
            return function(*args, **kwargs or {})

    blueprint, shipped = model_file.load(SHIPPED)
    stock = replace(blueprint, network=blueprint.network | {"layer": "SAGEConv"}).build()
    graph = graph_for(synthetic_city(tiles=60))
    with torch.autocast("cpu", torch.bfloat16), Spy():
        assert weighted_mean(values, torch.ones(20_000), group, 1)[0, 0] == pytest.approx(1, 1e-4)
        shipped(graph), stock(graph)
    assert len(summed_in) > 5 and set(summed_in) == {torch.float32}


@pytest.mark.parametrize(
    "layer",
    [["network.layer=SAGEConv", "+network.layer_args.aggr=max"], ["network.layer=GATv2Conv"]],
)
def test_a_stock_layer_trains_and_loads_with_no_foreign_import(labels, cli, here, layer):
    cli("train", f"labels={labels}", *layer, "trainer.max_epochs=1", "out=model")
    said = cli("plan", "scorer=guided", "scorer.model=model", "fleet=9", "figures=false")
    assert "import" not in said.err
    assert type(learn.LearnedScorer("model")._network.rounds[0].inward).__name__ in layer[0]


def with_network(folder, **changes):
    stored = metadata(SHIPPED)
    network = json.dumps(json.loads(stored["network"]) | changes)
    save_file(load_file(SHIPPED), folder / "m.safetensors", stored | {"network": network})
    return folder / "m.safetensors"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"_target_": "this.Network"}, "names the module this"),
        ({"_target_": "__main__.Network"}, "names the module __main__"),
        ({"_target_": "accesseq.__main__.program"}, "__main__"),
        ({"layer": "this.Layer"}, "names the module this"),
        ({"width": {"_target_": "os.getcwd"}}, "names the module os"),
        (
            {"width": [{"_target_": "learn.network.locate", "target": "this.s", "key": ""}]},
            "would call",
        ),
        ({"width": {"_target_": "numpy.zeros", "shape": 1}}, "would call numpy.zeros"),
    ],
)
def test_a_model_may_not_name_just_anything(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        learn.LearnedScorer(with_network(tmp_path, **changes))
    assert "this" not in sys.modules


def test_a_foreign_module_is_named_before_it_runs(cli, here):
    code = (
        "import sys, learn\nprint('running', file=sys.stderr)\nclass Net(learn.CurveNetwork): pass"
    )
    (here / "mine.py").write_text(code)
    model = with_network(here, _target_="mine.Net")
    said = cli("plan", "scorer=learned", f"scorer.model={model}", "fleet=5", "figures=false").err
    assert said.index("import the module mine") < said.index("running")


@pytest.mark.parametrize("family", FAMILIES)
def test_the_shipped_model_nears_the_search_on_unseen_cities(family):
    city = synthetic_city(family, seed=11, tiles=150)
    free = Settings(areas=accesseq.Areas(tiles=[2, 4, 6], hubs=4))
    for rules in (Settings(), free):
        best = reduction(city, "packed", refine="search", settings=rules)
        assert (
            reduction(city, "guided", settings=rules)
            >= reduction(city, "learned", settings=rules)
            > 0.96 * best
        )


def test_the_shipped_model_corrects_the_estimate_towards_the_exact_curves(labels):
    (batch,) = DataLoader(learn.LabelDataset(labels, "validation"), batch_size=8)
    assert learn.curve_loss(model_file.load(SHIPPED)[1](batch), batch) < learn.curve_loss(
        batch.estimate, batch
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
        (lambda m: m | {"network": '{"_target_": "learn.train"}'}, "no torch.nn.Module"),
        (lambda m: m | {"format": "3"}, "format '3'"),
        (lambda m: {}, "lists no features"),
    ],
)
def test_a_model_that_does_not_fit_is_refused_by_name(tmp_path, change, words):
    model = RELEASED / "model/model.safetensors"
    save_file(load_file(model), tmp_path / "m.safetensors", change(metadata(model)))
    with pytest.raises(InputError, match=words):
        accesseq.plan("demo", fleet=1, scorer=learn.LearnedScorer(tmp_path / "m.safetensors"))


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
        "trainer.batch_size=1",
    ]
    process = subprocess.Popen([*PROGRAM, *words, "out=killed"])
    while not (here / "killed/checkpoints/latest.ckpt").exists() and process.poll() is None:
        time.sleep(0.02)
    time.sleep(0.05)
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
    states = len(learn.LabelDataset(labels))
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
