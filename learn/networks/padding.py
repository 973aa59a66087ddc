"""A padded batch ends in a graph that only fills it up. Our networks and losses ignore that one.

Its values must stay finite throughout, since NaN times a weight of 0 is NaN in the gradient.
"""

import torch
from torch import Tensor, nn
from torch_geometric.data import HeteroData
from torch_geometric.nn import LayerNorm

IS_REAL = "is_real"  # of each node; only a padded batch has it
ONE_IN_PADDING = ("scale", "empty_headways", "fewest_buses", "buses_left")  # the rest is 0

_LIBRARIES = ("torch.", "torch_geometric.", "learn.")
_TORCH_NORMS = ("torch.nn.modules.batchnorm", "torch.nn.modules.instancenorm")


def is_padded(graph: HeteroData) -> bool:
    return IS_REAL in graph["city"]


def real_only(values: Tensor, graph: HeteroData, kind: str, padding: float = 0.0) -> Tensor:
    """`values` [nodes, ...], with a constant for the padding's nodes."""
    if not is_padded(graph):
        return values
    return values.masked_fill(~graph[kind][IS_REAL].view(-1, *[1] * (values.dim() - 1)), padding)


def real_mean(values: Tensor, graph: HeteroData, kind: str) -> Tensor:
    """Of `values` [nodes]."""
    if not is_padded(graph):
        return values.mean()
    nodes: Tensor = graph[kind][IS_REAL].sum()
    return real_only(values, graph, kind).sum() / nodes


def why_not_padded(network: nn.Module) -> str | None:
    """What in a network might be changed by the padding, or could not be checked for that."""
    for part in network.modules():
        name, home = type(part).__name__, type(part).__module__
        if not home.startswith(_LIBRARIES):
            return f"{name} is your own, and must not see padding"
        is_by_node = isinstance(part, LayerNorm) and part.mode == "node"
        if home.startswith((*_TORCH_NORMS, "torch_geometric.nn.norm.")) and not is_by_node:
            return f"{name} takes statistics over the batch, which padding would change"
        if getattr(part, "edge_dim", None) and getattr(part, "add_self_loops", False):
            return f"{name} counts the edges to fill in edge_attr for its loops"
        if _drops_out(part):
            return "dropout is random, so a replayed step could not be checked"
    return None


def _drops_out(part: nn.Module) -> bool:
    rates = part.p if isinstance(part, nn.Dropout) else getattr(part, "dropout", 0)
    return isinstance(rates, float | list) and bool(torch.tensor(rates).any())
