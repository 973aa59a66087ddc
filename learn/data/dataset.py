"""Label files as graphs to train on, for our training loop or anyone's."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import torch
from numpy.random import Generator
from torch_geometric.data import Dataset, HeteroData

from accesseq.for_learning import Curves, Instance
from accesseq.support.arrays import Bools, Floats, Ints
from accesseq.support.checks import check_choice
from accesseq.support.storage import PathLike
from learn.data import label_file
from learn.data.instances import SPLITS
from learn.data.label_file import Labels
from learn.graph.build import default_features, graph_of
from learn.graph.singled_out import singled_out
from learn.graph.view import View

_NEAR = 0.35  # of its gain: an area that falls short of paying by more is only sampled
_SAMPLED = 0.1


class GraphDataset(Dataset):  # type: ignore[misc]
    """One labelled `HeteroData` for each case: the city before the first bus.

    labels: a folder that `label` wrote; subfolders count too.
    split: "train" or "validation".
    features: names of ours, or your own as "module.function"; by default all of ours.
    transform: applied to each graph as it is read, as in any PyG dataset.
    """

    def __init__(
        self,
        labels: PathLike,
        split: str = "train",
        *,
        features: Sequence[str] | None = None,
        transform: Callable[[HeteroData], Any] | None = None,
    ) -> None:
        check_choice("split", split, SPLITS)
        super().__init__(transform=transform)
        abouts = {path: label_file.read_about(path) for path in label_file.find(labels)}
        paths = (path for path, about in abouts.items() if about["split"] == split)
        cases = (LabelledCase(labels) for labels in map(label_file.load, paths))
        doors = any(map(label_file.has_doors, abouts.values()))
        names = default_features(doors) if features is None else features
        self._graphs = [case.graph(names) for case in cases if case.has_gain]

    def len(self) -> int:
        return len(self._graphs)

    def get(self, idx: int) -> HeteroData:
        return self._graphs[idx]


def training_graphs(labels: Labels, features: Sequence[str], thinned: bool) -> list[HeteroData]:
    """The empty city, and a state on the way to its best plan; none if no bus helps.

    If `thinned`, most areas that are far from being chosen are left out, which saves time.
    """
    case, rng = LabelledCase(labels), np.random.default_rng(labels.about["fleet"])
    if not case.has_gain:
        return []
    among = case.sample_of_areas(rng) if thinned else None
    first, buses = case.graph(features, among=among), case.part_of_best(rng)
    return [first, case.graph(features, buses, among)] if buses.any() else [first]


class LabelledCase:
    """A label file's exact curves and best plan, and the prices that go with them."""

    def __init__(self, labels: Labels) -> None:
        self.evaluator = labels.evaluator()
        self.instance = Instance.of(self.evaluator)
        self.best, self.fleet = labels.best, labels.about["fleet"]
        self.curves: Curves = labels.exact_curves(self.evaluator)
        self.bus_price, self.cell_price = self.instance.prices(self.curves, self.fleet)
        self.served = np.flatnonzero(self.best)
        counts, gains = self.curves.bus_counts, self.curves.gains
        self.gain_per_bus = np.array(
            [np.interp(self.best[a], counts, gains[a]) / self.best[a] for a in self.served]
        )
        self.has_gain = labels.about["best_gain"] > 0 and (self.gain_per_bus > 0).any()
        self._memo: dict[str, Any] = {}

    def graph(
        self, features: Sequence[str], buses: Ints | None = None, among: Bools | None = None
    ) -> HeteroData:
        """With `buses` [A] placed already, and only the open candidates `among` [A]."""
        state = self.evaluator.state(self.fleet, buses)
        state.memo = self._memo
        view = View(state, np.flatnonzero(state.open if among is None else state.open & among))
        graph, areas, curves = graph_of(view, features)[0], view.areas, self.curves
        # With buses to spare their price is 0, and the tiles' scores would have no unit.
        price = max(self.bus_price, 0.02 * self.gain_per_bus.max())
        scores = self._largest(self.served, np.log1p(self.gain_per_bus.clip(0) / price))
        graph["tile"].y, graph["tile"].buses_that_pay = map(_tensor, (scores, self._buses_that_pay))
        graph["area"].y = _tensor(curves.gains[areas, 1:] / view.unit)
        graph["area"].best_buses = _tensor(self.best[areas])
        graph["area"].fewest_buses = _tensor(curves.fewest[areas])
        graph["area"].cell_price = _tensor(self.cell_price[areas] / view.unit)
        graph["city"].bus_price = _tensor(np.array([self.bus_price / view.unit]))
        return graph

    @cached_property
    def _buses_that_pay(self) -> Floats:
        """[M] log(1 + the most buses a tile that any of its areas would get at the price of a bus).

        Unlike the best plan, it changes smoothly from tile to tile.
        """
        areas = np.flatnonzero(singled_out(self.instance, np.ones(len(self.best), bool)))
        curves = self.curves.rows(areas)
        price = max(self.instance.prices(curves, self.fleet)[0], 0.02 * self.gain_per_bus.max())
        allowed = (curves.bus_counts >= curves.fewest[:, None]) & (curves.bus_counts <= self.fleet)
        surplus = (curves.gains - price * curves.bus_counts) * allowed
        tiles = self.instance.zones.tiles.rows(areas).sums(np.ones_like(self.instance.share))
        return self._largest(areas, np.log1p(curves.bus_counts[surplus.argmax(axis=1)] / tiles))

    def _largest(self, areas: Ints, values: Floats) -> Floats:
        """[M] of the values of the areas that hold each tile, or 0."""
        tiles = self.instance.zones.tiles.rows(areas)
        largest = np.zeros(len(self.instance.share) + 1)  # the last stands for an empty cell
        np.maximum.at(largest, tiles.members, values[tiles.owner])
        return largest[:-1]

    def part_of_best(self, rng: Generator) -> Ints:
        """[A] the best plan on its way: roughly its better areas first, some a bus off."""
        noise = rng.lognormal(0, 0.2, len(self.served))
        order = self.served[np.argsort(-self.gain_per_bus * noise)]
        funded = order[np.cumsum(self.best[order]) <= rng.uniform(0.3, 0.97) * self.best.sum()]
        buses = np.zeros_like(self.best)
        buses[funded] = self.best[funded] - (rng.random(len(funded)) < 0.15) * (
            self.best[funded] > 2
        )
        return buses

    def sample_of_areas(self, rng: Generator) -> Bools:
        """[A] those that are near to being chosen, and a few of the others."""
        gains, counts = self.curves.gains[:, 1:], self.curves.bus_counts[1:]
        short = self.cell_price[:, None] + self.bus_price * counts - gains
        near = ((short < _NEAR * gains) & (counts <= self.fleet)).any(axis=1)
        share = np.where(self.instance.is_large, 0.4, max(_SAMPLED, 300 / len(near)))
        return np.asarray(near | (self.best > 0) | (rng.random(len(near)) < share))


def _tensor(values: Floats | Ints) -> torch.Tensor:
    return torch.from_numpy(values.clip(-1e6, 1e6).astype(np.float32))
