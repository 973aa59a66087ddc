"""What a network gives, and the few operations on the graph that every network needs."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any, NamedTuple, Self

import torch
from torch import Tensor, nn
from torch_geometric.data import HeteroData

from accesseq.errors import SettingError
from learn.graph.features import LEVELS

FURTHER_BUSES = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 18, 22, 27, 34, 45, 64, 100, 200, 500)


class Scores(NamedTuple):
    """For a graph of M tiles and B areas. A network may instead return `tile` alone."""

    tile: Tensor  # [M] about log(1 + gain per bus, over the last bus's); 0 if not to be served
    area: Tensor | None = None  # [B] added to the mean of its tiles' scores: a log chance
    buses: Tensor | None = None  # [B] the further buses that it should get; under 0.5 for none
    curves: Tensor | None = None  # [B, counts] predicted gains, like `graph["area"].y`
    log_fewest: Tensor | None = None  # [B] of the buses that the standards need
    packing_gap: Tensor | None = None  # in training: how far the chances are from the best packing
    next_bus: Tensor | None = None  # [M] tile scores for a loop that has no area terms
    worth: Tensor | None = None  # [B, R] the gains of FURTHER_BUSES, in prices of a bus


class OurNetwork(nn.Module):
    """What a network of ours tells its training. Of any other module nothing is assumed."""

    reads: tuple[str, ...] = LEVELS  # the levels of features
    trains_on_thinned_graphs = False  # whether some areas may be left out of a training graph
    has_stages = False  # whether `first_stage` is less than the whole
    knows_doors = True  # whether it can score door-to-door zones

    arguments: dict[str, Any]  # those that it was built with, for `learn.save`

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        made = super().__new__(cls)
        names = list(inspect.signature(cls.__init__).parameters)[1:]
        made.__dict__["arguments"] = dict(zip(names, args, strict=False)) | kwargs
        return made

    def first_stage(self, graph: HeteroData) -> Scores:
        """A cheaper part that most training steps keep to; by default the whole."""
        return scores_of(self, graph)


def scores_of(network: nn.Module, graph: HeteroData) -> Scores:
    given: Any = network(graph)
    scores = given if isinstance(given, Scores) else Scores(given)
    sizes = {"tile": graph["tile"].num_nodes} | dict.fromkeys(
        ("area", "buses"), len(graph["area"].x)
    )
    for field, size in sizes.items():
        values = getattr(scores, field)
        if values is None and field != "tile":
            continue
        if not isinstance(values, Tensor) or values.numel() != size:
            found = tuple(values.shape) if isinstance(values, Tensor) else type(values).__name__
            raise SettingError(
                f"The network {type(network).__name__} must give one number for each of the "
                f"{size:,} {'tiles' if field == 'tile' else 'areas'}, but gave {found}."
            )
        scores = scores._replace(**{field: values.flatten().float()})
    return scores


def is_lazy(network: nn.Module) -> bool:
    return any(nn.parameter.is_lazy(weights) for weights in network.parameters())


@contextmanager
def evaluating(network: nn.Module) -> Iterator[None]:
    """Without gradients or dropout. A user's module is left in the mode that it came in."""
    training = [part for part in network.modules() if part.training] if network.training else []
    for part in training:
        part.training = False
    try:
        # What is made under inference_mode, as a lazy layer's weights are, can never be trained.
        with torch.no_grad() if is_lazy(network) else torch.inference_mode():
            yield
    finally:
        for part in training:
            part.training = True


def graph_numbers(graph: HeteroData, kind: str) -> Tensor:
    """[nodes] which graph of a batch each node of that kind belongs to."""
    store, device = graph[kind], graph["city"].x.device
    if "batch" in store:
        return torch.as_tensor(store.batch)
    return torch.zeros(store.num_nodes, dtype=torch.long, device=device)


def summed(values: Tensor, group: Tensor, groups: int) -> Tensor:
    """[groups, ...] always in float32: in half precision a long sum stops growing."""
    total = torch.zeros(groups, *values.shape[1:], dtype=torch.float32, device=values.device)
    if values.dim() == 1:
        return total.index_add_(0, group, values.float())
    return total.scatter_add_(0, group[:, None].expand_as(values), values.float())


def gathered(values: Tensor, rows: Tensor) -> Tensor:
    """In float32, since the backward pass adds up in the precision of `values`."""
    return values.float().index_select(0, rows)


def mlp(*channels: int) -> nn.Sequential:
    layers: list[nn.Module] = []
    for inputs, outputs in pairwise(channels):
        layers += [nn.Linear(inputs, outputs), nn.SiLU()]
    return nn.Sequential(*layers[:-1])
