"""What training and planning need to know of a kind of network: its graph, loss and scorer."""

import inspect
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import torch
from torch import Tensor, nn
from torch_geometric.data import HeteroData

from accesseq.errors import SettingError, some, warn
from accesseq.for_learning import CheckedScorer, Scorer
from accesseq.support.options import packaged
from accesseq.support.targets import instantiate, locate
from learn.bus_by_bus import network_scorer
from learn.data.dataset import training_graphs
from learn.data.label_file import Labels
from learn.graph.build import default_features, graph_of
from learn.graph.columns import feature_named
from learn.graph.features import LEVELS
from learn.graph.view import View
from learn.networks.losses import score_loss
from learn.networks.padding import real_mean
from learn.networks.score_network import ScoreNetwork
from learn.networks.scores import OurNetwork, evaluating, scores_of
from learn.networks.stock import StockNetwork


class Generation:
    """Today's networks: built with `in_channels`, and called with the graph of `learn.graph`.

    Its methods are all that training and planning ask. An earlier generation overrides them.
    """

    name = "graph"  # as a model file states it

    def __init__(self, network: Mapping[str, Any]) -> None:
        self.node, self.kind = dict(network), network_class(network)

    def check_unused(self, loss: Mapping[str, float]) -> None:
        if any(value != packaged("loss", "both").get(key) for key, value in loss.items()):
            warn("loss has no effect on this network; add network=graph, whose loss it weighs.")

    def feature_names(self, given: Sequence[str] | None) -> list[str]:
        names = list(given or ())
        ours, earlier = [n for n in names if "." not in n], packaged("features", "full")["names"]
        if ours and set(ours) <= set(earlier):
            warn(f"The features {some(ours, 3)} are for network=graph; this one gets its own.")
            ours = []
        names = names if ours else default_features() + [n for n in names if "." in n]
        reads = self.kind.reads if issubclass(self.kind, OurNetwork) else LEVELS
        if self.kind is StockNetwork and (
            "edge_dim" in (self.node.get("args") or {}) or "." in self.node.get("model", "")
        ):
            reads += ("edge",)
        for name in (n for n in names if "." in n and feature_named(n).level not in reads):
            warn(f"{self.kind.__name__} reads only {' and '.join(reads)} features, not {name}.")
        if self.kind is ScoreNetwork and self.node.get("rounds") == 0 and _own_edges(names):
            warn(f"With network.rounds=0, nothing reads {some(_own_edges(names))}.")
        return names

    def widths(self, labels: Labels, names: Sequence[str]) -> dict[str, int]:
        """Each feature's columns. A network that cannot run fails here, before it is trained."""
        graph, widths = first_graph(labels, names)
        scores_of(self.build(widths).eval(), graph)
        return widths

    def run_once(self, network: nn.Module, labels: Labels, names: Iterable[str]) -> None:
        with evaluating(network):
            scores_of(network, first_graph(labels, list(names))[0])

    def trained_under(self, about: Mapping[str, Any]) -> Mapping[str, Any]:
        """The `settings` and `objective` that it learns from a label file."""
        return about

    def build(self, features: Mapping[str, int]) -> nn.Module:
        in_channels = dict.fromkeys(LEVELS, 0)
        for name, width in features.items():
            level = feature_named(name).level
            in_channels[level] = in_channels.get(level, 0) + width
        return self._made(in_channels=in_channels)

    def _made(self, **channels: Mapping[str, int]) -> nn.Module:
        # `network._target_` alone may swap the class, which need not know the default's blank keys.
        blank = [key for key, value in self.node.items() if value in (None, {})]
        optional = [key for key in blank if key in packaged("network", "default")]
        if not inspect.getfullargspec(self.kind.__init__).varkw:
            optional += channels  # a class with lazy layers needs none
        network: nn.Module = instantiate(channels | self.node, "network", optional)
        return network

    @property
    def graphs_key(self) -> str:
        """Networks with the same key train on the same graphs."""
        thinned = issubclass(self.kind, OurNetwork) and self.kind.trains_on_thinned_graphs
        return "thinned" if thinned else "whole"

    def graphs(self, labels: Labels, features: Sequence[str]) -> list[Any]:
        return training_graphs(labels, features, self.graphs_key == "thinned")

    def loss(self, network: Any, batch: Any, whole: bool, weights: Mapping[str, float]) -> Tensor:
        """Unless `whole`, that of the first stage alone, if the network has stages."""
        if isinstance(network, StockNetwork):
            error = scores_of(network, batch).tile - batch["tile"].buses_that_pay
            return real_mean(error.square(), batch, "tile")
        if not whole and isinstance(network, OurNetwork):
            return score_loss(network.first_stage(batch), batch)
        return score_loss(scores_of(network, batch), batch)

    def scorer(
        self,
        features: Mapping[str, int],
        network: nn.Module,
        device: torch.device,
        guided: bool,
        **how: Any,
    ) -> Scorer:
        """`how` has the further arguments of `network_scorer`."""
        alone = network_scorer(features, network, device, **how)
        return CheckedScorer(alone) if guided else alone


def with_rounds(network: Mapping[str, Any], features: Iterable[str]) -> dict[str, Any]:
    """`rounds: auto` as a number. Messages between tiles earn our network nothing by themselves."""
    if network.get("rounds") != "auto":
        return dict(network)
    is_asked = any(network.get(key) not in (None, {}) for key in ("layer", "layer_args", "transit"))
    is_ours = network_class(network) is ScoreNetwork
    return {**network, "rounds": int(is_asked or bool(_own_edges(features)) or not is_ours)}


def _own_edges(features: Iterable[str]) -> list[str]:
    return [name for name in features if "." in name and feature_named(name).level == "edge"]


def first_graph(labels: Labels, names: Sequence[str]) -> tuple[HeteroData, dict[str, int]]:
    state = labels.evaluator().state(labels.about["fleet"])
    return graph_of(View(state, state.open.nonzero()[0]), names)


def network_class(network: Mapping[str, Any]) -> type[nn.Module]:
    kind = locate(network.get("_target_"), "network._target_")
    if not (isinstance(kind, type) and issubclass(kind, nn.Module)):
        raise SettingError(f"network._target_={network['_target_']} is no torch.nn.Module.")
    return kind
