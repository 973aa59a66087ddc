"""Label files as graphs to train on, for our training loop or anyone's."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import smooth_l1_loss
from torch_geometric.data import Dataset

from accesseq.support.checks import check_choice
from accesseq.support.storage import PathLike
from learn.compat.core import EarlierInstance
from learn.compat.curve_features import SLOTS, chances
from learn.compat.curve_graph import CurveGraph, graph_of
from learn.data import label_file
from learn.data.instances import SPLITS
from learn.data.label_file import Labels


class LabelDataset(Dataset):  # type: ignore[misc]
    """The cases of one split below a folder, each a `CurveGraph` with `y` and `weight`."""

    def __init__(
        self,
        labels: PathLike,
        split: str = "train",
        *,
        features: Sequence[str] = (),
        transform: Callable[[CurveGraph], Any] | None = None,
    ) -> None:
        check_choice("split", split, SPLITS)
        super().__init__(transform=transform)
        paths = (p for p in label_file.find(labels) if label_file.read_about(p)["split"] == split)
        self._graphs = [g for path in paths for g in graphs_of(label_file.load(path), features)]

    def len(self) -> int:
        return len(self._graphs)

    def get(self, idx: int) -> CurveGraph:
        return self._graphs[idx]


def graphs_of(labels: Labels, own_features: Sequence[str]) -> list[CurveGraph]:
    """One graph; none if no bus helps anywhere."""
    fleet, evaluator = labels.about["fleet"], labels.evaluator()
    instance = EarlierInstance.of(evaluator)
    seen = instance.make_estimate(fleet)
    areas, bus_counts = seen.curves.areas, seen.curves.bus_counts
    exact = evaluator.curves(labels.best, counts=bus_counts, to_the_end=False).rows(areas)
    graph, inputs, _ = graph_of(evaluator.state(fleet), seen, own_features)
    estimate, chance = graph.estimate.numpy(), graph.chance.numpy()
    gains = np.take_along_axis(exact.gains, inputs.slots, axis=1)
    # Only ratios matter to a plan, so the exact gains are put on the estimate's scale.
    theirs, ours = (float(chance @ values[:, SLOTS // 2]) for values in (gains, estimate))
    if not (theirs > 0 and ours > 0):
        return []
    _, _, cell_price, bus_price = instance.reduced_gains(exact)
    buses = np.minimum(bus_counts[inputs.slots], exact.most[:, None])
    reduced_gain = gains - bus_price * buses - cell_price[:, None]
    nearness = chances(reduced_gain, 2 * np.abs(gains) + 1e-300) + chance[:, None] + 0.05
    graph.y = torch.from_numpy(gains * ours / theirs).float().clamp(-1e4, 1e4)
    graph.weight = torch.from_numpy(nearness / nearness.sum()).float()
    return [graph]


def curve_loss(gains: Tensor, batch: CurveGraph) -> Tensor:
    """The weighted error per case. A large area's counts for more, but not in proportion."""
    error = (gains - batch.y) / batch.scale[:, None].sqrt()
    losses = smooth_l1_loss(error, torch.zeros_like(error), reduction="none", beta=0.03)
    return (losses * batch.weight).sum() / len(batch.area_count)
