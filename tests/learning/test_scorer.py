"""Planning with the shipped model."""

import numpy as np
import pytest
from torch_geometric.loader import DataLoader

import accesseq
import learn
from accesseq import Settings, synthetic_city
from accesseq.model.problem import prepare
from accesseq.planning.state import PlanState
from accesseq.synthetic.families import FAMILIES
from learn import model_file
from tests.learning.conftest import SHIPPED, needs_cuda, reduction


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


@needs_cuda
def test_a_gpu_scores_as_the_cpu_does():
    state = PlanState(prepare(accesseq.load_city("demo"), Settings()), 50)
    on_cpu, on_gpu = (
        learn.LearnedScorer(device=device).score_tiles(state) for device in ("cpu", "cuda")
    )
    np.testing.assert_allclose(on_gpu, on_cpu, rtol=1e-3, atol=1e-2)
