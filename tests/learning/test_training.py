"""Training: its choices, stopping, resuming and devices."""

import json
import subprocess
import time

import numpy as np
import pandas as pd
import pytest
import torch
from safetensors.torch import load_file

import learn
from accesseq import AccesseqError
from accesseq.support.options import packaged_names
from tests.conftest import PROGRAM, in_new_process
from tests.learning.conftest import metadata, needs_cuda, reduction


@pytest.mark.parametrize(
    "layer",
    [["network.layer=SAGEConv", "+network.layer_args.aggr=max"], ["network.layer=GATv2Conv"]],
)
def test_a_stock_layer_trains_and_loads_with_no_foreign_import(labels, cli, here, layer):
    cli("train", f"labels={labels}", *layer, "trainer.max_epochs=1", "out=model")
    said = cli("plan", "scorer=guided", "scorer.model=model", "fleet=9", "figures=false")
    assert "import" not in said.err
    assert type(learn.LearnedScorer("model")._network.rounds[0].inward).__name__ in layer[0]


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
