"""Half precision, a simulated device, and a real GPU where there is one."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import torch
from lightning.pytorch import Trainer
from lightning.pytorch.plugins import MixedPrecision
from torch._dynamo.testing import CompileCounterWithBackend
from torch_geometric.data import HeteroData
from torch_geometric.loader import DataLoader

import accesseq
import learn
from learn import model_file
from learn.networks.compiling import compiling
from tests.conftest import ROOT
from tests.learning.conftest import SHIPPED, needs_cuda, reduction


@pytest.mark.parametrize(
    ("words", "said"), [([], "trained, resumed and planned"), (["careless"], "on the same device")]
)
@pytest.mark.slow
def test_a_simulated_device_carries_everything_and_notices_a_tensor_left_behind(
    labels, tmp_path, words, said
):
    command = [sys.executable, "-m", "tests.learning.simulated_device", labels, tmp_path, *words]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert said in done.stdout + done.stderr and bool(done.returncode) == bool(words), done.stderr


@pytest.mark.parametrize(
    ("accelerator", "precision", "dtype"),
    [
        ("cpu", "bf16-mixed", torch.bfloat16),
        ("cpu", "16-mixed", torch.float16),
        pytest.param("gpu", "bf16-mixed", torch.bfloat16, marks=needs_cuda),
        pytest.param("gpu", "16-mixed", torch.float16, marks=needs_cuda),
    ],
)
def test_mixed_precision_gives_a_model_that_plans(
    labels, tmp_path, monkeypatch, accelerator, precision, dtype
):
    def in_fp16(*, precision, plugins, **others):  # Lightning would take bf16 on a CPU
        return Trainer(plugins=[*plugins, MixedPrecision(precision, "cpu")], **others)

    if (accelerator, dtype) == ("cpu", torch.float16):
        monkeypatch.setattr("learn.training.trainer.Trainer", in_fp16)
    seen = set()
    watch = torch.nn.modules.module.register_module_forward_hook(
        lambda m, _, out: seen.add(getattr(out, "dtype", None))
    )
    with watch:
        trainer = {"accelerator": accelerator, "precision": precision, "max_epochs": 2}
        model = learn.train(labels, tmp_path, init="shipped", trainer=trainer)
    assert dtype in seen and np.isfinite(pd.read_csv(tmp_path / "curves.csv")["loss"]).all()
    assert reduction("demo", learn.LearnedScorer(model)) > 0


def test_a_fused_optimiser_gets_unscaled_gradients_to_clip(labels, tmp_path, monkeypatch):
    def in_fp16(*, precision, plugins, **others):
        scaler = torch.amp.GradScaler("cpu", init_scale=1024)
        return Trainer(plugins=[*plugins, MixedPrecision(precision, "cpu", scaler)], **others)

    monkeypatch.setattr("learn.training.trainer.Trainer", in_fp16)
    norms, clip = [], torch.nn.utils.clip_grad_norm_
    monkeypatch.setattr(torch.nn.utils, "clip_grad_norm_", lambda *a: norms.append(clip(*a)))
    learn.train(
        labels,
        tmp_path,
        network={"_target_": "learn.StockNetwork"},
        optimizer={"_target_": "torch.optim.AdamW", "fused": True},
        trainer={"precision": "16-mixed", "max_epochs": 1},
    )
    assert 0 < max(norms) < 50


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16])
def test_every_sum_over_nodes_is_taken_in_float32_both_ways(labels, dtype):
    from torch.utils._python_dispatch import TorchDispatchMode

    summed_in = []

    class Spy(TorchDispatchMode):
        def __torch_dispatch__(self, op, types, args=(), kwargs=None):
            if op.__name__.startswith(("index_add", "scatter_add", "_embedding_bag")):
                summed_in.append(args[0].dtype)
            return op(*args, **kwargs or {})

    network, graph = model_file.load(SHIPPED)[1].train(), learn.GraphDataset(labels)[0]
    exact = learn.score_loss(network(graph), graph)
    with Spy():
        with torch.autocast("cpu", dtype):
            loss = learn.score_loss(network(graph), graph)
        loss.backward()
    assert len(summed_in) > 50 and set(summed_in) == {torch.float32}
    assert loss.item() == pytest.approx(exact.item(), abs=0.02)


def test_auto_takes_a_gpu_only_for_a_large_graph(monkeypatch):
    asked = []

    def moved(self, device):
        asked.append(device.type)
        return self

    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    monkeypatch.setattr(learn.ScoreNetwork, "to", moved)
    monkeypatch.setattr(HeteroData, "to", moved)
    scorer, city = learn.LearnedScorer(device="auto"), accesseq.synthetic_city(tiles=60)
    accesseq.plan(city, fleet=5, scorer=scorer)
    assert set(asked) == {"cpu"}
    monkeypatch.setattr("learn.network_scorer.GPU_PAYS_FROM_AREAS", 10)
    accesseq.plan(city, fleet=5, scorer=scorer)
    assert asked.count("cuda") >= 2


@needs_cuda
def test_a_gpu_plans_as_well_as_the_cpu():
    city = accesseq.load_city("demo")
    on_cpu, on_gpu = (reduction(city, learn.LearnedScorer(device=d)) for d in ("cpu", "cuda"))
    assert on_gpu == pytest.approx(on_cpu, rel=0.02)


@pytest.mark.long
def test_a_compiled_step_has_the_same_gradients_and_serves_every_city(labels):
    network, graphs = learn.LearnedScorer().network.train(), learn.GraphDataset(labels)
    counter = CompileCounterWithBackend("aot_eager")

    def gradients(batch, backend):
        network.zero_grad()
        with compiling(backend):
            learn.score_loss(network(batch), batch).backward()
        return torch.cat([w.grad.flatten() for w in network.parameters() if w.grad is not None])

    compiled = []
    for batch in DataLoader(graphs[:6], 2):
        eager = gradients(batch, None)
        assert (gradients(batch, counter) - eager).norm() < 0.01 * eager.norm()
        compiled.append(counter.frame_count)
    assert 0 < compiled[0] == compiled[-1]
