"""Batches from the store, padded batches, and steps that are recorded once and replayed."""

import json

import numpy as np
import pandas as pd
import pytest
import torch
from lightning.pytorch import Callback
from safetensors.torch import load_file
from torch_geometric.data import Batch

import learn
from learn import model_file
from learn.data import label_file
from learn.generation import Generation
from learn.model_spec import generation_of
from learn.training import replay
from learn.training.batches import Batches, Draw
from learn.training.graph_store import GraphStore
from tests.conftest import ROOT
from tests.learning import recording
from tests.learning.conftest import SHIPPED, SMALL, SMALL_KEYS, metadata, needs_cuda

CPU = torch.device("cpu")
TOWNS = ROOT / "tests/released/ad86dfd/labels"
STOCK = {"_target_": "learn.StockNetwork", "width": 8}


@pytest.fixture(scope="module")
def graphs(labels):
    """Six with feeders alone, and then three of the stored release, two with door-to-door zones."""
    features, thinned = list(model_file.load(SHIPPED)[0].features), Generation(SMALL)
    paths = [*label_file.find(labels)[:6], *label_file.find(TOWNS)]
    return [thinned.graphs(label_file.load(path), features)[-1] for path in paths]


@pytest.fixture
def taped(monkeypatch):
    monkeypatch.setattr(replay.Recorder, "__call__", recording.record)


def network_named(name, graph):
    torch.manual_seed(0)
    if name == "shipped":
        network = model_file.load(SHIPPED)[1].train()
        # The trained prices are so sharp that rounding alone moves their gradient by 0.4%.
        network.competition = type(network.competition)(rounds=6)
        return network
    widths = {kind: graph[kind].x.shape[1] for kind in ("city", "tile", "hub", "pair", "area")}
    if name == "messages":
        further = {"edge": 1, "door": graph["area"].door_x.shape[1]}
        return learn.ScoreNetwork(widths | further, 12, price_rounds=4)
    return learn.StockNetwork(widths, name, width=8)


def steps_of(network):
    def loss(batch, whole):
        return Generation(SMALL).loss(network, batch, whole, {})

    return replay.ReplayedSteps(network, loss, CPU, bf16=False)


def draw_of(batches, numbers):
    return Draw(batches, np.array(numbers), torch.tensor(numbers))


def assert_same_step(found, right, network):
    assert found.loss.item() == pytest.approx(right.loss.item(), rel=1e-5)
    named = zip(network.named_parameters(), found.gradients, right.gradients, strict=True)
    largest = max(own.abs().max() for own in right.gradients if own is not None)
    for (name, _), own, plain in named:
        assert (own is None) == (plain is None), name
        assert own is None or (own - plain).abs().max() <= 1e-4 * largest, name


def assert_same_graph(found, right):
    for store, plain in zip(found.stores, right.stores, strict=True):
        assert set(store.keys()) == set(plain.keys())
        for name, value in plain.items():
            is_same = torch.equal if isinstance(value, torch.Tensor) else lambda a, b: a == b
            assert is_same(store[name], value), (plain._key, name)


@pytest.mark.parametrize("network", [None, "learn.Network", "learn.CurveNetwork"])
def test_a_batch_from_the_store_is_pygs(graphs, labels, network):
    if network:
        generation = generation_of({"_target_": network})
        names, paths = generation.feature_names(None), label_file.find(labels)[:3]
        graphs = [generation.graphs(label_file.load(path), names)[0] for path in paths]
    numbers = np.array([len(graphs) - 1, 0, 2, 0])
    batch = GraphStore(graphs).batch(numbers)
    assert_same_graph(batch, Batch.from_data_list([graphs[number] for number in numbers]))
    assert len(batch) == batch.num_graphs == 4
    if network:  # PyG cannot take today's graphs apart, since their windows have no tensors
        assert_same_graph(batch[2], graphs[2])


@pytest.mark.parametrize("name", ["shipped", "messages", "GraphSAGE", "GCN", "GAT"])
@pytest.mark.parametrize("numbers", [[0, 3, 5], [7, 1, 8]], ids=["feeders", "doors"])
def test_a_padded_batch_gives_the_plain_loss_and_gradients(graphs, name, numbers):
    store, network = GraphStore(graphs), network_named(name, graphs[0])
    steps, draw = steps_of(network), draw_of(Batches(store, 3, CPU), numbers)
    assert draw["area"].is_door.any() == (7 in numbers)
    rows, usual = np.array(store.rows_of(numbers)), np.array(draw.batches.padded_sizes(numbers))
    # Also with few edges for many nodes, so that some of the padding's have none; and the reverse.
    spare = np.resize([1, 300], len(rows))
    for sizes in (usual, rows + spare, rows + spare.max() + 1 - spare):
        sizes = tuple(np.where((usual == 4) | (usual == 0), usual, sizes).tolist())
        padded = store.assembled(store.gathered(draw.in_store, sizes, True), sizes, True)
        for whole in (True, False):
            assert_same_step(steps._step(padded, whole), steps._step(draw.plain, whole), network)


@pytest.mark.parametrize(
    ("name", "is_streamed"), [("shipped", False), ("messages", True), ("GAT", False)]
)
def test_a_step_recorded_on_one_batch_gives_anothers_result(graphs, taped, name, is_streamed):
    """The tape also refuses whatever reads from the device or copies from the host."""
    batches, network = Batches(GraphStore(graphs), 3, CPU), network_named(name, graphs[0])
    batches.is_streamed, batches._fixed_sizes = is_streamed, batches._fixed_sizes[-1:]
    steps, losses = steps_of(network), set()
    for numbers in ([7, 1, 2], [4, 8, 7]):
        draw = draw_of(batches, numbers)
        assert_same_step(step := steps(draw, True), steps._step(draw.plain, True), network)
        losses.add(step.loss.item())
        with torch.no_grad():  # as the optimiser does between two steps
            next(network.parameters()).mul_(0.9)
    assert len(steps._recordings) == 1 and len(losses) == 2


def test_padding_stays_finite_through_all_rounds_of_prices(graphs):
    steps = steps_of(model_file.load(SHIPPED)[1].train())
    step = steps(draw_of(Batches(GraphStore(graphs), 3, CPU), [7, 1, 2]), True)
    assert all(own.isfinite().all() and own.any() for own in step.gradients)


def test_a_few_sizes_hold_every_batch(graphs):
    batches, rng = Batches(GraphStore(graphs), 4, CPU), np.random.default_rng(0)
    drawn = [rng.permutation(len(graphs))[:4] for _ in range(200)]
    for numbers in drawn:
        spare = np.subtract(batches.padded_sizes(numbers), batches.store.rows_of(numbers))
        assert (spare[~batches.store.is_optional] > 0).all() and (spare >= 0).all()
    assert 1 < len({batches.padded_sizes(numbers) for numbers in drawn}) <= 10


def trained(labels, folder, network=STOCK, callbacks=None, **trainer):
    trainer = {"max_epochs": 2, "batch_size": 5, "accelerator": "cpu"} | trainer
    model = learn.train(labels, folder, network=network, trainer=trainer, callbacks=callbacks)
    return load_file(model), pd.read_csv(folder / "curves.csv")


class Spy(Callback):
    seen = []  # noqa: RUF012

    def on_train_batch_end(self, trainer, module, outputs, batch, number):
        self.seen.append((batch.num_graphs, len(batch["city"].x), type(batch) is Draw))

    def on_before_optimizer_step(self, trainer, module, optimizer):
        assert all(weights.grad is not None for weights in module.parameters())


def test_replayed_training_is_plain_training_with_its_schedule_and_callbacks(
    labels, tmp_path, taped, capsys
):
    spy = {"spy": {"_target_": f"{__name__}.Spy"}}
    Spy.seen.clear()
    replayed, curves = trained(labels, tmp_path / "a", callbacks=spy, replay=True)
    assert all(graphs == cities <= 5 and is_draw for graphs, cities, is_draw in Spy.seen)
    assert len(Spy.seen) == 6 and "plain" not in capsys.readouterr().err
    plain, plain_curves = trained(labels, tmp_path / "b", replay=False)
    torch.testing.assert_close(replayed, plain, atol=1e-4, rtol=0)
    columns = ["loss", "validation_loss", "learning_rate"]
    pd.testing.assert_frame_equal(curves[columns], plain_curves[columns], rtol=1e-3)


def fails(_, step):
    raise RuntimeError("CUDA error: operation not permitted when stream is capturing")


def keeps_its_first_result(_, step):
    result = step()
    return lambda: result


def halves_the_gradients(_, step):
    return lambda: (own := step())._replace(gradients=[g / 2 for g in own.gradients])


@pytest.mark.parametrize(
    ("recorder", "said"),
    [
        (fails, "not permitted when stream"),
        (keeps_its_first_result, "differs from a plain one in the loss"),
        (halves_the_gradients, "differs from a plain one in the gradient of model"),
    ],
)
def test_a_failed_capture_warns_once_and_trains_plainly(
    labels, tmp_path, monkeypatch, recorder, said
):
    monkeypatch.setattr(replay.Recorder, "__call__", recorder)
    with pytest.warns(UserWarning, match=said) as warned:
        weights, _ = trained(labels, tmp_path / "a", replay=True, max_epochs=1)
    assert sum("cannot be replayed" in str(own.message) for own in warned) == 1
    plain, _ = trained(labels, tmp_path / "b", replay=False, max_epochs=1)
    torch.testing.assert_close(weights, plain, atol=0, rtol=0)


@pytest.mark.parametrize(
    ("words", "why"),
    [
        (["network=pyg", "network.model=GIN"], "statistics over the batch"),
        (["network=pyg", "+network.args.dropout=0.1"], "dropout"),
        (["network=pyg", "network.model=mine.Model"], "Model is your own"),
        (["network=pyg", "loss=custom", "loss._target_=mine.loss"], "loss is your own"),
    ],
)
def test_one_line_says_why_steps_are_plain_and_they_see_no_padding(labels, cli, here, words, why):
    (here / "mine.py").write_text(
        "import torch\nclass Model(torch.nn.Module):\n"
        "    def __init__(self, in_channels):\n        super().__init__()\n"
        "        self.layer = torch.nn.Linear(in_channels, 1)\n"
        "    def forward(self, x, edges):\n        assert x.any(dim=1).all()\n"
        "        return self.layer(x)\n"
        "def loss(output, batch):\n    assert len(batch) == len(batch['city'].x)\n"
        "    return output.square().mean()\n"
    )
    said = cli("train", f"labels={labels}", "trainer.max_epochs=1", "trainer.replay=true", *words)
    (line,) = (line for line in said.err.splitlines() if "replayed" in line)
    assert line.startswith("Steps are plain") and why in line


def test_a_run_says_where_its_time_went_and_may_validate_seldom(labels, cli, here, taped):
    keys = ["trainer.max_epochs=4", "trainer.validate_every=2", "trainer.replay=true"]
    said = cli("train", f"labels={labels}", *SMALL_KEYS, *keys, "trainer.batch_size=32", "out=a")
    curves = pd.read_csv("a/curves.csv")
    assert curves["validation_quality"].notna().tolist() == [False, True] * 2
    assert json.loads(metadata("a/model.safetensors")["about"])["epoch"] in (1, 3)
    assert np.allclose(curves["graphs_per_s"] * curves["steps_s"], 12, atol=1.01)
    assert curves["features_s"].gt(0).tolist() == [True, False, False, False]
    assert "Seconds spent: features" in said.out and "replayed" not in said.err
    assert "Trainings compared" in cli("compare", "runs=a").out
    refused = cli("train", f"labels={labels}", "trainer.validate_every=3", ok=False)
    assert "must be a multiple" in refused.err


def test_graphs_that_do_not_fit_are_streamed(labels, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("learn.training.data_module._room_on", lambda device: 1000)
    trained(labels, tmp_path, max_epochs=1)
    assert "streamed" in capsys.readouterr().err


@pytest.mark.parametrize("accelerator", ["cpu", pytest.param("gpu", marks=needs_cuda)])
def test_deterministic_runs_agree_whatever_the_threads(labels, tmp_path, accelerator):
    how = {"deterministic": True, "accelerator": accelerator, "max_epochs": 1}
    first, _ = trained(labels, tmp_path / "a", SMALL, **how)
    torch.set_num_threads(3)
    second, _ = trained(labels, tmp_path / "b", SMALL, **how)
    assert torch.get_num_threads() == 3 and not torch.are_deterministic_algorithms_enabled()
    torch.set_num_threads(1)
    torch.testing.assert_close(first, second, atol=0, rtol=0)


@needs_cuda
@pytest.mark.filterwarnings("error:Steps cannot be replayed")
@pytest.mark.parametrize("network", [SMALL, STOCK])
def test_a_gpu_replays_its_steps(tmp_path, network):
    _, curves = trained(TOWNS, tmp_path, network, accelerator="gpu", max_epochs=4)
    assert curves["loss"].iloc[-1] < curves["loss"].iloc[0]
