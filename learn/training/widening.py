"""A trained network's weights, for the same network with further features."""

from functools import partial
from typing import Any

import torch
from torch import Tensor, nn

from accesseq.errors import SettingError
from learn.data.label_file import Labels
from learn.generation import first_graph
from learn.graph.build import NEXT_TO, TRANSIT
from learn.model_spec import ModelSpec
from learn.networks.score_network import ScoreNetwork
from learn.networks.scores import evaluating


def widened(
    trained: nn.Module, earlier: ModelSpec, spec: ModelSpec, labels: Labels
) -> dict[str, Tensor]:
    """The new columns' weights are 0, so it starts with the very scores of `trained`.

    A layer may take the columns anywhere among its inputs. To find where, they are sent as NaN.
    A part for door-to-door zones that `trained` lacks is left out.
    """
    narrow, graph = (first_graph(labels, list(own.features))[0] for own in (earlier, spec))
    tensors = [(kind, "x") for kind in graph.node_types] + [("area", "door_x")]
    for kind, name in (*tensors, (NEXT_TO, "edge_attr"), (TRANSIT, "edge_attr")):
        if name in narrow[kind]:
            graph[kind][name][:, narrow[kind][name].shape[1] :] = torch.nan
    network, weights = spec.build(), trained.state_dict()
    spec.generation.run_once(network, labels, spec.features)
    shapes = {name: own.shape for name, own in network.state_dict().items()}
    if "door_x" in narrow["area"] or not isinstance(network, ScoreNetwork):
        new = []
    else:
        new = [name for name in shapes if name.startswith("doors.")]

    def widen(name: str, _: nn.Module, inputs: tuple[Any, ...]) -> tuple[Any, ...]:
        is_old = ~inputs[0].isnan().flatten(0, -2).any(dim=0)
        if weights[name].shape == (shapes[name][0], is_old.sum()):
            old, weights[name] = weights[name], torch.zeros(shapes[name])
            weights[name][:, is_old] = old
        return (inputs[0].nan_to_num(), *inputs[1:])

    def unfit() -> list[str]:
        return [
            name
            for name in shapes
            if name not in new and (name not in weights or weights[name].shape != shapes[name])
        ]

    for name in unfit():
        if name in weights and len(shapes[name]) == 2:
            layer = network.get_submodule(name.rpartition(".")[0])
            layer.register_forward_pre_hook(partial(widen, name))
    with evaluating(network):
        network(graph)
    if unfit():
        raise SettingError(
            f"init cannot be given further features: {unfit()[0]} is no linear layer on them."
        )
    return {name: own.clone() for name, own in weights.items()}
