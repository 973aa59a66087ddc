"""The graph, and the networks that read it."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from safetensors.torch import load_file, save_file
from torch_geometric.data import Batch

import accesseq
import learn
from accesseq import Settings, synthetic_city
from accesseq.for_learning import Evaluator
from learn import model_file
from learn.data import label_file
from learn.data.dataset import training_graphs
from learn.graph.build import NEXT_TO, ON, TILE_IN, TRANSIT, default_features
from learn.graph.view import View
from learn.networks.layers import TileLayer
from learn.networks.scores import scores_of
from learn.training.data_module import cached
from tests.learning.conftest import SHIPPED, SMALL, metadata, reduction

FREE = Settings(areas=accesseq.Areas(tiles=[2, 4, 6], hubs=3))
OWN = """
import numpy as np, torch, learn
from torch_geometric.nn import HeteroConv, SAGEConv

@learn.tile_feature
def tile(state): return state.city.tile_xy_km[:, 0] * SIGN
@learn.area_feature
def area(state): return {"held": (state.area_tiles >= 0).sum(axis=1) * SIGN}
@learn.edge_feature
def edge(state, edge_index): return np.log1p(state.population[edge_index[0]]) * SIGN

class Hetero(torch.nn.Module):
    def __init__(self, in_channels):
        super().__init__()
        sizes = in_channels["tile"], in_channels["area"]
        self.conv = HeteroConv({("tile", "in", "area"): SAGEConv(sizes, 2)})
        self.tile = torch.nn.Linear(sizes[0], 1)
    def forward(self, graph):
        term, buses = self.conv(graph.x_dict, graph.edge_index_dict)["area"].T
        return learn.Scores(self.tile(graph["tile"].x), term, 1 + buses.exp())

class Plain(torch.nn.Module):
    def __init__(self, in_channels):
        super().__init__()
        self.conv = SAGEConv(in_channels, 1)
    def forward(self, x, edge_index): return self.conv(x, edge_index)
"""


def state_of(city, fleet=20, settings=None):
    return Evaluator(city, settings=settings).state(fleet)


def test_edges_join_neighbours_lines_and_areas():
    city = synthetic_city(tiles=80)
    state = state_of(city, settings=FREE)
    graph, xy_km = learn.build_graph(state), city.tile_xy_km
    touching = np.abs(xy_km[:, None] - xy_km).max(axis=2) == 1
    assert set(zip(*graph[NEXT_TO].edge_index.tolist(), strict=True)) == set(
        zip(*touching.nonzero(), strict=True)
    )
    ends = xy_km[graph[TRANSIT].edge_index.ravel()]
    assert len(ends) and np.hypot(*(ends[:, None] - city.stop_xy_km).T).min(axis=0).max() < 1.5
    tile, area = graph[TILE_IN].edge_index.numpy()
    np.testing.assert_allclose(
        np.bincount(area, tile) / np.bincount(area), state.area_means(np.arange(80.0))
    )


def test_a_pairs_rise_is_a_plain_sum_over_travel_times():
    state = state_of(synthetic_city(tiles=70))
    view, minutes = View(state, np.arange(5)), state.problem.arrays.minutes[0].astype(float)
    for pair, (tile, hub) in enumerate(zip(view.pair_tile, view.pair_hub, strict=True)):
        delay_min = view.topology.pair_drive_min[view.pairs[pair]] + view.delays_min[1]
        others = np.flatnonzero(np.arange(70) != tile)
        closer = (60 / (delay_min + minutes[70 + hub, others]) - 60 / minutes[tile, others]).clip(0)
        assert view.sums.rise[pair, 1] == pytest.approx(
            state.population[others] @ closer, rel=1e-3, abs=1e-2
        )


def test_training_and_planning_see_the_same_features(labels, tmp_path):
    path = label_file.find(labels)[0]
    found = label_file.load(path)
    planned = learn.build_graph(found.evaluator().state(found.about["fleet"]))
    # The second must come from the cache.
    for compute in (lambda: training_graphs(found, default_features(), False), None):
        trained = cached(path, [], compute, tmp_path)[0]
        assert all(torch.equal(trained[kind].x, x) for kind, x in planned.x_dict.items())


@pytest.mark.parametrize(
    ("layer", "arguments"),
    [(None, {}), ("SAGEConv", {}), ("GATv2Conv", {"heads": 2}), ("GINConv", {}), ("EdgeConv", {})],
)
def test_a_batch_of_cities_has_the_curves_that_each_has_alone(layer, arguments):
    spec = model_file.load(SHIPPED)[0]
    network = replace(
        spec, network=spec.network | {"rounds": 1, "layer": layer, "layer_args": arguments}
    ).build()
    graphs = [learn.build_graph(state_of(synthetic_city("grid", n, 50 + 20 * n))) for n in range(3)]

    def gains(graph):
        return network.worth(graph).at(network.label_counts) / graph["area"].scale[:, None]

    alone = torch.cat(list(map(gains, graphs)))
    torch.testing.assert_close(gains(Batch.from_data_list(graphs)), alone, rtol=1e-3, atol=1e-4)
    graphs[0][NEXT_TO].edge_index = graphs[0][NEXT_TO].edge_index * 0
    assert not torch.equal(gains(graphs[0]), alone[: len(graphs[0]["area"].x)])


@pytest.mark.parametrize("settings", [Settings(), FREE], ids=["paper", "free"])
def test_the_compiled_competition_is_the_modules(settings):
    network = model_file.load(SHIPPED)[1]
    network.competition.rounds = 8  # over many rounds, rounding errors grow and ties fall apart
    graph = learn.build_graph(state_of(synthetic_city(tiles=90), settings=settings))
    with torch.no_grad():
        gains = network.worth(graph).at(network.further_buses)
        best = torch.full((graph["window"].num_nodes, gains.shape[1]), -1e4)
        best.scatter_reduce_(0, graph[ON].edge_index[1][:, None].expand_as(gains), gains, "amax")
        compiled, plain = (
            run(graph, best, network.further_buses)
            for run in (network.competition, network.competition.in_torch)
        )
    torch.testing.assert_close(compiled.bus_price, plain.bus_price, rtol=0.01, atol=0)
    torch.testing.assert_close(compiled.logit.sigmoid(), plain.logit.sigmoid(), rtol=0, atol=0.02)
    assert plain.logit.sigmoid().max() > 0.3


@pytest.mark.parametrize("model", ["GraphSAGE", "GAT", "GIN", "GCN", "mine.Plain"])
def test_a_stock_model_trains_and_plans_with_no_code(labels, cli, here, model):
    (here / "mine.py").write_text(OWN)
    more = ["+network.args.heads=2"] * (model == "GAT")
    cli(
        "train",
        f"labels={labels}",
        "network=pyg",
        f"network.model={model}",
        *more,
        "trainer.max_epochs=2",
        "out=m",
    )
    said = cli("plan", "scorer=guided", "scorer.model=m", "fleet=30", "figures=false")
    assert ("import the module" in said.err) == ("." in model) and "30 buses in" in said.out


@pytest.mark.parametrize(("args", "normed"), [(None, True), ({"norm": None}, False)])
def test_gin_has_batch_norm_unless_told_otherwise(args, normed):
    network = learn.StockNetwork({"tile": 3, "city": 2}, "GIN", args=args)
    assert any(isinstance(part, torch.nn.BatchNorm1d) for part in network.modules()) == normed


def test_a_users_heterogeneous_network_trains_and_plans(labels, here):
    (here / "mine.py").write_text(OWN)
    model = learn.train(labels, "m", network={"_target_": "mine.Hetero"}, trainer={"max_epochs": 3})
    assert reduction("demo", learn.LearnedScorer(model)) > 0


@pytest.mark.parametrize("level", ["tile", "area", "edge"])
def test_a_users_feature_changes_the_weights(labels, here, monkeypatch, level):
    (here / "mine.py").write_text(OWN)
    monkeypatch.syspath_prepend(here)
    weights = []
    for sign in (0, 1):  # the same shapes and first weights, with and without the feature's values
        monkeypatch.setattr("mine.SIGN", sign, raising=False)
        features = {"extra": [f"mine.{level}"]}
        model = learn.train(
            labels, str(sign), network=SMALL, features=features, trainer={"max_epochs": 1}
        )
        weights.append(load_file(model)["worth.area_in.weight"])
    assert not torch.equal(*weights) and f"mine.{level}" in model_file.load(model)[0].features


def test_a_feature_or_layer_that_cannot_work_is_named(labels, cli, here):
    (here / "mine.py").write_text(
        "import learn\n@learn.area_feature\ndef few(state): return [1, 2]"
    )
    train = ["train", f"labels={labels}"]
    assert "The feature few must give" in cli(*train, "features.extra=[mine.few]", ok=False).err
    assert "network.layer=ChebConv" in cli(*train, "network.layer=ChebConv", ok=False).err
    assert list(here.glob("outputs/*/*/*")) == []


def scores_with_edges_changed(network, graph):
    before = scores_of(network, graph)
    (changed := graph.clone())[TRANSIT].edge_attr += torch.rand_like(graph[TRANSIT].edge_attr)
    return before.tile, scores_of(network, changed).tile


def test_a_stock_model_with_edge_dim_gets_edge_attr_unless_it_was_trained_without(labels, here):
    graph = learn.GraphDataset(labels)[0]
    channels = {kind: graph[kind].x.shape[1] for kind in ("tile", "city")} | {"edge": 1}
    assert torch.equal(*scores_with_edges_changed(learn.StockNetwork(channels, "GAT"), graph))
    file = learn.save(learn.StockNetwork(channels, "GAT", args={"edge_dim": 1}), "gat")
    assert not torch.equal(*scores_with_edges_changed(model_file.load(file)[1], graph))
    save_file(load_file(file), "old.safetensors", metadata(file) | {"format": "3"})
    assert torch.equal(
        *scores_with_edges_changed(model_file.load(here / "old.safetensors")[1], graph)
    )
    with pytest.raises(accesseq.SettingError, match="edge_dim=3, but the edge features have 1"):
        learn.StockNetwork(channels, "GAT", args={"edge_dim": 3})


@pytest.mark.parametrize(
    ("layer", "arguments"),
    [("GINEConv", {}), ("GATv2Conv", {"edge_dim": 1}), ("TransformerConv", {"edge_dim": 1})],
)
def test_a_stock_layer_learns_from_edge_attr(layer, arguments):
    made, edges = TileLayer(4, 1, layer, arguments), torch.randint(6, (2, 20))
    made(torch.randn(6, 4), edges, torch.randn(20, 1)).square().sum().backward()
    of_edges = getattr(made.layer, "lin_edge", None) or made.layer.lin
    assert of_edges.weight.grad.any()
