"""The graph and the network that reads it."""

from dataclasses import replace

import pytest
import torch
from torch_geometric.data import Batch

import learn
from accesseq import Settings, synthetic_city
from accesseq.for_learning import Instance
from accesseq.synthetic.families import FAMILIES
from learn import label_file, model_file
from learn.graph import graph_of
from learn.network import weighted_mean
from learn.samples import cached, graphs_of
from tests.learning.conftest import SHIPPED


def graph_for(city, fleet=20, settings=None):
    instance = Instance.prepare(city, settings or Settings())
    return graph_of(instance.state(fleet), instance.make_estimate(fleet), [])[0]


def test_training_and_planning_see_the_same_features(labels, tmp_path):
    path = label_file.find(labels)[0]
    found = label_file.load(path)
    instance, fleet = found.instance(), found.about["fleet"]
    make_plan = graph_of(instance.state(fleet), instance.make_estimate(fleet), [])[0]
    for compute in (lambda: graphs_of(found, []), None):  # the second must come from the cache
        (trained,) = cached(path, [], learn.CurveGraph, compute, tmp_path)
        assert all(torch.equal(trained[key], value) for key, value in make_plan)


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
