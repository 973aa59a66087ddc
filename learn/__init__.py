"""Learning tile scores: labels, features, the network, training, and the learned scorers.

The names below are the public API; see docs/extending.md. Submodules may change between releases.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from learn.dataset import Dataset
    from learn.features import tile_feature
    from learn.graph import Graph
    from learn.labelling import label
    from learn.network import Network, TileMlp
    from learn.scorers import GuidedScorer, LearnedScorer
    from learn.training import train

# Imported on first use: labelling needs no torch.
_HOMES = {
    "Dataset": "dataset",
    "Graph": "graph",
    "GuidedScorer": "scorers",
    "LearnedScorer": "scorers",
    "Network": "network",
    "TileMlp": "network",
    "label": "labelling",
    "tile_feature": "features",
    "train": "training",
}

__all__ = [
    "Dataset", "Graph", "GuidedScorer", "LearnedScorer", "Network", "TileMlp",
    "label", "tile_feature", "train",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'learn' has no attribute {name!r}")
    return getattr(importlib.import_module(f"learn.{_HOMES[name]}"), name)
