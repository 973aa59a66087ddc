"""Learning tile scores: labels, the graph, networks, training, and the learned scorers.

The names below are the public API; see docs/python.md. Submodules may change between releases.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from learn.batched.environment import BatchEnv
    from learn.batched.evaluator import BatchEvaluator
    from learn.compat import Dataset
    from learn.compat.curve_graph import CurveGraph
    from learn.compat.curve_network import CurveNetwork
    from learn.compat.curve_samples import LabelDataset, curve_loss
    from learn.compat.tile_graph import Graph
    from learn.compat.tile_network import Network, TileMlp
    from learn.data.dataset import GraphDataset
    from learn.data.instances import InstanceGenerator
    from learn.data.labelling import label
    from learn.graph.build import build_graph
    from learn.graph.features import area_feature, edge_feature, tile_feature
    from learn.networks.losses import score_loss
    from learn.networks.score_network import ScoreNetwork
    from learn.networks.scores import Scores
    from learn.networks.stock import StockNetwork
    from learn.own_module import save
    from learn.scorers import GuidedScorer, LearnedScorer, explain
    from learn.training.reward import Reward
    from learn.training.run import train

# Imported on first use: labelling needs no torch.
_HOMES = {
    "batched.environment": "BatchEnv",
    "batched.evaluator": "BatchEvaluator",
    "data.dataset": "GraphDataset",
    "data.instances": "InstanceGenerator",
    "data.labelling": "label",
    "graph.build": "build_graph",
    "graph.features": "area_feature edge_feature tile_feature",
    "networks.score_network": "ScoreNetwork",
    "networks.scores": "Scores",
    "networks.stock": "StockNetwork",
    "own_module": "save",
    "scorers": "GuidedScorer LearnedScorer explain",
    "networks.losses": "score_loss",
    "training.reward": "Reward",
    "training.run": "train",
    # Of earlier releases; see docs/upgrading.md.
    "compat": "Dataset",
    "compat.curve_graph": "CurveGraph",
    "compat.curve_network": "CurveNetwork",
    "compat.curve_samples": "LabelDataset curve_loss",
    "compat.tile_graph": "Graph",
    "compat.tile_network": "Network TileMlp",
}

__all__ = [
    "BatchEnv", "BatchEvaluator", "CurveGraph", "CurveNetwork", "Dataset", "Graph", "GraphDataset",
    "GuidedScorer", "InstanceGenerator", "LabelDataset", "LearnedScorer", "Network", "Reward",
    "ScoreNetwork", "Scores", "StockNetwork", "TileMlp", "area_feature", "build_graph",
    "curve_loss", "edge_feature", "explain", "label", "save", "score_loss", "tile_feature", "train",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"learn.{module}"), name)
    raise AttributeError(f"module 'learn' has no attribute {name!r}")
