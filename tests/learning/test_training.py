"""Training: its choices, stopping, resuming and devices."""

import json
import os
import subprocess
import time

import pandas as pd
import pytest
import torch
from safetensors.torch import load_file

import accesseq
import learn
from accesseq import AccesseqError
from accesseq.support.options import packaged_names
from learn.data import label_file
from learn.data.dataset import training_graphs
from tests.conftest import PROGRAM, in_new_process
from tests.learning.conftest import SMALL, SMALL_KEYS, TINY, metadata, reduction


def test_label_train_plan(labels, cli, here):
    said = cli(
        "train",
        f"labels={labels}",
        "trainer=cpu",
        "trainer.max_epochs=6",
        "logger=tensorboard",
        "out=model",
    )
    curves = pd.read_csv("model/curves.csv")
    assert (curves.iloc[-1] < curves.iloc[0])[["loss", "validation_loss", "learning_rate"]].all()
    assert curves["validation_quality"].max() > curves["initial_quality"][0]
    assert f"formula has {curves['formula_quality'][0]:.1%}" in said.out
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


@pytest.mark.long
def test_every_network_trains(labels, cli, here):
    names = [name for name in packaged_names("network") if name != "custom"]
    cli(
        "train",
        "-m",
        f"labels={labels}",
        "trainer.max_epochs=1",
        f"network={','.join(names)}",
        "out=sweep",
    )
    kinds = {
        type(learn.LearnedScorer(file).network) for file in here.glob("sweep/*/model.safetensors")
    }
    assert len(kinds) == len(names) >= 5


@pytest.mark.long
def test_every_loss_trains_the_plain_features(labels, cli, here):
    cli(
        "train",
        "-m",
        f"labels={labels}",
        "trainer.max_epochs=1",
        "network=mlp",
        "features=plain",
        "loss=glob(*)",
        "out=sweep",
    )
    assert len({file.read_bytes()[-200:] for file in here.glob("sweep/*/model.safetensors")}) == 3


def test_training_stops_when_plans_stop_improving(labels, tmp_path):
    learn.train(
        labels,
        tmp_path,
        network=SMALL,
        trainer={"max_epochs": 30, "patience": 2, "learning_rate": 1e-12},
    )
    assert len(pd.read_csv(tmp_path / "curves.csv")) == 3


@pytest.mark.long
def test_a_killed_training_resumes_to_the_same_model(labels, cli, here):
    words = [
        "train",
        f"labels={labels}",
        "trainer=cpu",
        *SMALL_KEYS,
        "optimizer=soap",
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


@pytest.mark.slow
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
    states = sum(
        len(training_graphs(label_file.load(path), [], True)) for path in labels.glob("train-*")
    )
    assert steps == 2 * -(-states // 2) and reduction("demo", learn.LearnedScorer("model")) > 0


def test_asking_for_a_gpu_where_there_is_none(labels, here, monkeypatch):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 0)
    with pytest.raises(AccesseqError, match="finds no CUDA GPU"):
        learn.train(labels, "model", trainer={"accelerator": "gpu"})
    with pytest.raises(AccesseqError, match="finds no CUDA GPU"):
        learn.LearnedScorer(device="cuda")
    assert list(here.iterdir()) == []


@pytest.mark.long
def test_ddp_trains_inside_a_joblib_sweep(labels, here):
    words = ["trainer=ddp", "trainer.accelerator=cpu", "trainer.max_epochs=1", "seed=0,1"]
    launcher = ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"]
    in_new_process(*PROGRAM, "train", "-m", f"labels={labels}", *words, *launcher, "out=models")
    assert len(list(here.glob("models/*/model.safetensors"))) == 2


def test_a_moved_training_keeps_its_best_epoch(labels, here, monkeypatch):
    qualities = iter(
        [0.1, 0.1, 0.2, 0.9, 0.5, None, 0.1, 0.1, 0.4, 0.3]
    )  # two yardsticks come first

    def scripted(*_):
        if (quality := next(qualities)) is None:
            raise KeyboardInterrupt
        return quality

    monkeypatch.setattr("learn.training.validation.ValidationCases.quality", scripted)
    with pytest.raises(KeyboardInterrupt):
        learn.train(labels, "before", network=SMALL, trainer={"max_epochs": 5})
    (here / "before").rename("after")
    about = json.loads(
        metadata(learn.train(labels, "after", network=SMALL, trainer={"max_epochs": 5}))["about"]
    )
    assert (about["epoch"], about["validation_quality"]) == (1, pytest.approx(0.9))
    assert torch.load("after/checkpoints/best.ckpt", weights_only=True)["epoch"] == 1


def test_the_optimiser_callbacks_and_logger_are_config_groups(labels, cli, here):
    (here / "mine.py").write_text(
        "from lightning.pytorch import Callback\nclass Say(Callback):\n"
        "    def on_fit_end(self, trainer, _):\n"
        "        print(type(trainer.optimizers[0]).__name__, len(trainer.loggers))"
    )
    groups = ["optimizer=sgd", "+optimizer.nesterov=true", "+callbacks.say._target_=mine.Say"]
    groups += ["logger=custom", "logger._target_=lightning.pytorch.loggers.CSVLogger"]
    said = cli("train", f"labels={labels}", "network=pyg", *groups, "trainer.max_epochs=1", "out=a")
    assert "SGD 2" in said.out and list(here.glob("a/lightning_logs/*/metrics.csv"))
    assert "optimizer" in cli("train", f"labels={labels}", "+optimizer.beats=1", ok=False).err


@pytest.mark.long
def test_a_sweep_of_trainings_is_compared_and_judged(labels, cli, here):
    networks = ["network=pyg", "network.model=GraphSAGE,GCN", "trainer.max_epochs=1"]
    cli("train", "-m", f"labels={labels}", *networks, "seed=0,1", "out=sweep")
    said, table = cli("compare", "runs=sweep", "out=both").out, pd.read_csv("both/runs.csv")
    assert table["method"].value_counts().to_dict() == {"GraphSAGE": 2, "GCN": 2}
    assert f"{table.groupby('method')['validation_quality'].mean()['GCN']:.3f}" in said
    assert table["formula_quality"].nunique() == 1
    folders = sorted(f"sweep/{name}" for name in table["run"])
    for rivals, wanted in (
        (f"[{folders[0]},packed,{folders[1]}]", [*folders[:2], "packed"]),
        ("sweep", folders),
    ):
        words = ["scorer=learned", f"scorer.model={folders[0]}", "cases=radial", "designs=paper"]
        cli("judge", *words, f"rivals={rivals}", f"out={len(wanted)}")
        assert sorted(pd.read_csv(f"{len(wanted)}/rivals.csv")["method"]) == sorted(wanted)


def test_fine_tuning_starts_from_the_model_and_is_not_judged_as_unseen(cli, here):
    accesseq.write_city(accesseq.synthetic_city(tiles=50, name="porto"), "porto")
    few = ["dataset.variants=3", "dataset.validation_variants=2"]
    cli("label", "dataset=city", "dataset.city=./porto", *few, "out=labels")
    cli("train", "labels=labels", "init=shipped", "trainer.max_epochs=1", "out=tuned")
    about = json.loads(metadata("tuned/model.safetensors")["about"])
    assert (
        about["tuned_on"] == ["porto"]
        and about["validation_quality"] >= about["initial_quality"] > 0.9
    )
    model = ["scorer=learned", "scorer.model=tuned"]
    said = cli(
        "judge", *model, "cases=[./porto,radial]", "designs=paper", "rivals=[]", "out=judged"
    )
    assert pd.read_csv("judged/scores.csv")["group"].tolist() == ["seen", "synthetic"]
    assert "on 1 case." in said.out
    assert "fine-tuned on porto" in cli("plan", *model, "fleet=3", "figures=false").err
    refused = cli("train", "labels=labels", "init=tuned", "network.width=8", ok=False).err
    assert "decides the network" in refused


def test_a_networks_argument_may_be_a_target(labels, cli, here):
    (here / "mine.py").write_text(
        "import torch\nclass Net(torch.nn.Module):\n"
        "    def __init__(self, columns, bend):\n        super().__init__()\n"
        "        self.layers = torch.nn.Sequential(torch.nn.Linear(columns['tile'], 1), bend)\n"
        "    def forward(self, graph):\n        return self.layers(graph.x)\n"
    )
    own = ["network=custom", "network._target_=mine.Net", "+network.bend._target_=torch.nn.Tanh"]
    cli("train", f"labels={labels}", *own, "trainer.max_epochs=1", "out=model")
    assert isinstance(learn.LearnedScorer("model").network.layers[1], torch.nn.Tanh)


@pytest.mark.parametrize(
    "cut", [["model.safetensors"], ["model.safetensors", "checkpoints/latest.ckpt"]]
)
def test_a_training_whose_files_were_cut_is_made_whole(labels, cli, here, cut):
    words = ["train", f"labels={labels}", "network=pyg", "trainer.max_epochs=1", "out=model"]
    cli(*words)
    for name in cut:
        os.truncate(here / "model" / name, 2000)
    assert f"{cut[-1]} was damaged" in cli(*words).err
    assert accesseq.plan("demo", scorer=learn.LearnedScorer("model")).areas["buses"].sum()


def test_a_trainings_cut_records_are_named(labels, cli, here):
    words = ["train", f"labels={labels}", "network=pyg", "trainer.max_epochs=1", "out=model"]
    cli(*words)
    for name in ("curves.csv", "training.json"):
        os.truncate(here / "model" / name, 0)
        assert f"{name} cannot be read" in cli(*words, ok=False).err
        assert "cannot be read as a training" in cli("compare", "runs=model", ok=False).err


def test_labels_of_other_settings_never_share_a_folder(tmp_path):
    learn.label(TINY, tmp_path, shard=0, shards=99)
    with pytest.raises(accesseq.SettingError, match="labelled with other settings"):
        learn.label(TINY, tmp_path, shard=1, shards=99, objective="gini")
