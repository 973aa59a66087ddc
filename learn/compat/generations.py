"""How the two earlier kinds of network train and plan."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any

import torch
from torch import Tensor, nn

from accesseq.errors import InputError, SettingError, warn
from accesseq.for_learning import Scorer
from accesseq.support.checks import check_choice
from accesseq.support.options import packaged
from learn.compat import curve_graph, curve_samples, tile_graph, tile_samples
from learn.compat.core import EarlierInstance, GreedyDrafter
from learn.compat.curve_scorer import CurveScorer
from learn.compat.tile_features import LEVELS, feature_named
from learn.compat.tile_loss import Loss
from learn.compat.tile_network import scores_of
from learn.compat.tile_scorers import NetworkScorer, ShortlistScorer
from learn.data.label_file import Labels
from learn.generation import Generation, network_class
from learn.graph.build import default_features


def of(network: Mapping[str, Any], name: str | None) -> Generation:
    """Where no file names it: a network that is built with `columns` is of an earlier release."""
    kind = network_class(network)
    if name is None and getattr(kind, "corrects_curves", False):
        name = CorrectsCurves.name
    elif name is None:
        inits = (vars(c)["__init__"] for c in kind.__mro__[:-1] if "__init__" in vars(c))
        is_earlier = any("columns" in inspect.signature(init).parameters for init in inits)
        name = ScoresTiles.name if is_earlier else Generation.name
    known = {own.name: own for own in (Generation, CorrectsCurves, ScoresTiles)}
    check_choice("generation", name, known)
    return known[name](network)


class _Earlier(Generation):
    def build(self, features: Mapping[str, int]) -> nn.Module:
        columns: dict[str, int] = dict.fromkeys(LEVELS, 0)
        for name, width in features.items():  # @area and @tile stand for the fixed inputs
            columns[name[1:] if name.startswith("@") else feature_named(name).level] += width
        return self._made(columns=columns)

    @property
    def graphs_key(self) -> str:
        return type(self).__name__


class CorrectsCurves(_Earlier):
    """Version 0.2: the network corrects estimated gain curves, which are then packed."""

    name = "curves"

    def feature_names(self, given: Sequence[str] | None) -> list[str]:
        ours = [name for name in given or () if "." not in name]
        if ours not in ([], default_features(), packaged("features", "full")["names"]):
            warn("features.names has no effect on a network that corrects curves.")
        return [name for name in given or () if "." in name]

    def widths(self, labels: Labels, names: Sequence[str]) -> dict[str, int]:
        state = labels.evaluator().state(1)
        estimate = EarlierInstance.of(state).make_estimate(labels.about["fleet"])
        graph, _, widths = curve_graph.graph_of(state, estimate, names)
        self.build(widths)(graph)
        return widths

    def graphs(self, labels: Labels, features: Sequence[str]) -> list[Any]:
        return curve_samples.graphs_of(labels, [name for name in features if "." in name])

    def loss(self, network: Any, batch: Any, whole: bool, weights: Mapping[str, float]) -> Tensor:
        return curve_samples.curve_loss(network(batch), batch)

    def scorer(
        self,
        features: Mapping[str, int],
        network: nn.Module,
        device: torch.device,
        guided: bool,
        **_: Any,
    ) -> Scorer:
        return CurveScorer(features, network, device, checked=guided)


class ScoresTiles(_Earlier):
    """Version 0.1: the network scores the tiles anew after each served area."""

    name = "tiles"

    def check_unused(self, loss: Mapping[str, float]) -> None:
        try:
            Loss(**loss)
        except TypeError as error:
            raise SettingError(f"loss: {error}.") from error

    def feature_names(self, given: Sequence[str] | None) -> list[str]:
        names, todays = list(given or ()), default_features()
        if not names or names[: len(todays)] == todays:
            return [*packaged("features", "full")["names"], *names[len(todays) :]]
        return names

    def widths(self, labels: Labels, names: Sequence[str]) -> dict[str, int]:
        state = tile_samples.in_one_design(labels).evaluator().state(1)
        graph, widths = tile_graph.graph_of(state, names)
        scores_of(self.build(widths), graph)
        return widths

    def trained_under(self, about: Mapping[str, Any]) -> Mapping[str, Any]:
        asked = about.get("asked")
        own = (
            asked | {"settings": about["settings"] | {"areas": asked["areas"]}} if asked else about
        )
        tiles = own["settings"]["areas"]["tiles"]
        size = max(tiles) if isinstance(tiles, list) else tiles
        if vars(self).setdefault("size", size) != size:
            raise InputError("These labels mix sizes of areas.tiles. Train this network on one.")
        return own

    def graphs(self, labels: Labels, features: Sequence[str]) -> list[Any]:
        return tile_samples.graphs_of(labels, features)

    def loss(self, network: Any, batch: Any, whole: bool, weights: Mapping[str, float]) -> Tensor:
        return Loss(**weights)(scores_of(network, batch), batch)

    def scorer(
        self,
        features: Mapping[str, int],
        network: nn.Module,
        device: torch.device,
        guided: bool,
        **_: Any,
    ) -> Scorer:
        alone = NetworkScorer(features, network, device)
        return GreedyDrafter(ShortlistScorer(alone)) if guided else alone
