"""Learning tile scores: labels, features, the network, training, and the learned scorers.

The names below are the public API; see docs/extending.md. Submodules may change between releases.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from learn.dataset import Dataset
    from learn.graph import CurveGraph
    from learn.labelling import label
    from learn.network import CurveNetwork
    from learn.released.features import tile_feature
    from learn.released.graph import Graph
    from learn.released.network import Network, TileMlp
    from learn.samples import LabelDataset, curve_loss
    from learn.scorers import GuidedScorer, LearnedScorer
    from learn.training import train

# Imported on first use: labelling needs no torch.
_HOMES = {
    "Dataset": "dataset",
    "CurveGraph": "graph",
    "CurveNetwork": "network",
    "LabelDataset": "samples",
    "curve_loss": "samples",
    "Graph": "released.graph",
    "GuidedScorer": "scorers",
    "LearnedScorer": "scorers",
    "Network": "released.network",
    "TileMlp": "released.network",
    "label": "labelling",
    "tile_feature": "released.features",
    "train": "training",
}

__all__ = [
    "CurveGraph", "CurveNetwork", "Dataset", "Graph", "GuidedScorer", "LabelDataset",
    "LearnedScorer", "Network", "TileMlp", "curve_loss", "label", "tile_feature", "train",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'learn' has no attribute {name!r}")
    return getattr(importlib.import_module(f"learn.{_HOMES[name]}"), name)
