"""What the tests of learning share: a few labels, and the shipped model."""

import pytest
import torch
from safetensors import safe_open

import accesseq
import learn
from tests.conftest import ROOT

SHIPPED = ROOT / "data" / "model.safetensors"
RELEASED = ROOT / "tests/released/911a1be"
LATEST = ROOT / "tests/released/e8aa8cd"
SMALL = {"_target_": "learn.ScoreNetwork", "width": 16, "price_rounds": 4}
SMALL_KEYS = ["network.width=16", "network.price_rounds=4"]
TINY = learn.InstanceGenerator(
    train_synthetic=6, validation_synthetic=2, min_tiles=70, max_tiles=90, states=5, search_rounds=3
)
needs_cuda = pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA GPU")


@pytest.fixture(scope="session")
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
