"""Tile scores alone, in Algorithm 1 as printed."""

import numpy as np
import pytest
import torch

import accesseq
import learn
from accesseq import PaperScorer, Settings, synthetic_city
from accesseq.for_learning import Instance, first_state
from accesseq.judging.cases import DESIGNS
from accesseq.support.options import packaged
from learn import model_file
from learn.generation import with_rounds
from learn.graph.singled_out import singled_out
from learn.model_spec import ModelSpec
from tests.learning.conftest import SHIPPED, reduction

CITY = synthetic_city("grid", seed=11, tiles=150)
EDGE_FEATURE = "tests.learning.own.edge_noise"
WIDTHS = dict.fromkeys(["buses", "residents", "travel_time", "hub_reach", "way_to_hub", "shape"], 1)


@pytest.mark.parametrize("family", ["grid", "radial", "river"])
def test_they_beat_the_formula_and_near_the_search(family):
    city = synthetic_city(family, seed=11, tiles=150)
    ours = reduction(city, "learned", tiles_only=True)
    assert ours > 0.88 * reduction(city, "packed", refine="search")
    assert ours > max(reduction(city, PaperScorer(alpha)) for alpha in (1, 2, 4))


def test_a_zones_score_falls_as_it_gets_buses_without_a_further_run():
    state, scorer, runs, scores = first_state(CITY, 200), learn.LearnedScorer(), [], []
    scorer.network.register_forward_hook(lambda *_: runs.append(1))
    area = int(state.area_means(scorer.score_tiles(state)).argmax())
    for buses in (1, 3, 8):
        scores.append(state.area_means(scorer.score_tiles(state))[area])
        state.place(area, buses)
    scores.append(state.area_means(scorer.score_tiles(state))[area])
    assert scores[-1] < 0.25 * scores[0] and len(set(scores)) == 4 and len(runs) == 1


def test_their_gradient_reaches_the_weights():
    network = learn.LearnedScorer().network
    network(learn.build_graph(first_state(CITY, 30))).next_bus.sum().backward()
    assert torch.count_nonzero(network.worth.pair_in.weight.grad) > 100


@pytest.mark.parametrize("rules", [Settings(), DESIGNS["free"].settings])
def test_an_area_is_singled_out_if_painting_its_tiles_makes_it_the_first_choice(rules):
    state = first_state(synthetic_city("coastal", 3, 60), 10, rules)
    state.place(7)
    is_open, found = state.open.copy(), []
    for area, tiles in enumerate(state.area_tiles):
        means = state.area_means(np.isin(np.arange(60), tiles).astype(float))
        found.append(np.argmax(np.where(is_open, means, -1)) == area)
    assert 10 < sum(found) < is_open.sum()
    np.testing.assert_array_equal(singled_out(Instance.of(state), is_open), found)


def test_a_stock_model_shares_out_its_buses(labels, tmp_path):
    network = {"_target_": "learn.StockNetwork"}
    model = learn.train(labels, tmp_path / "stock", network=network, trainer={"max_epochs": 3})
    result = accesseq.plan(CITY, fleet=40, scorer=learn.LearnedScorer(model), tiles_only=True)
    assert len(result.areas) > 4 and result.after["atkinson"] < result.before["atkinson"]


@pytest.mark.parametrize(
    ("keys", "further", "layers"),
    [
        ({}, [], 0),
        ({"layer": "SAGEConv"}, [], 2),
        ({"transit": False}, [], 1),
        ({"rounds": 2}, [], 4),
        ({}, [EDGE_FEATURE], 2),
    ],
)
def test_tiles_pass_messages_only_when_asked_to(keys, further, layers):
    node = with_rounds(packaged("network", "default") | keys, further)
    assert len(ModelSpec(node, WIDTHS, {}).build().worth.layers) == layers


def test_the_shipped_network_is_the_default_one_and_says_that_it_reads_no_edges():
    spec = model_file.load(SHIPPED)[0]
    assert spec.network == with_rounds(packaged("network", "default"), spec.features)
    with pytest.warns(accesseq.AccesseqWarning, match=f"nothing reads {EDGE_FEATURE}"):
        spec.generation.feature_names([EDGE_FEATURE])
