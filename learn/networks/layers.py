"""Message passing between tiles: our layer, or any layer of PyTorch Geometric."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import torch
from torch import Tensor, nn
from torch_geometric.nn import GINEConv

from accesseq.errors import SettingError
from accesseq.support.targets import locate
from learn.networks.scores import gathered, mlp, summed

LayerKind = str | Callable[..., nn.Module] | None


def stock_target(name: str) -> str:
    """A plain name is that of a layer or model of PyTorch Geometric."""
    return name if "." in name else f"torch_geometric.nn.{name}"


def module_class(name: str, key: str) -> type[nn.Module]:
    kind = locate(stock_target(name), key)
    if not (isinstance(kind, type) and issubclass(kind, nn.Module)):
        raise SettingError(f"{key}={name} is no torch.nn.Module.")
    return kind


def takes_edge_attr(
    module: nn.Module, arguments: Mapping[str, Any], columns: int, key: str
) -> bool:
    """PyG's models and layers read it if they were built with `edge_dim`; others, if they can."""
    if (given := arguments.get("edge_dim")) not in (None, -1, columns):
        raise SettingError(f"{key}.edge_dim={given}, but the edge features have {columns} columns.")
    can = "edge_attr" in inspect.signature(module.forward).parameters
    if given is not None and not can:
        raise SettingError(
            f"{key}.edge_dim is set, but {type(module).__name__} takes no edge_attr."
        )
    return given is not None or (can and not type(module).__module__.startswith("torch_geometric."))


class WeightedMean(nn.Module):
    """The default layer: a linear map of the neighbours' weighted mean."""

    def __init__(self, in_channels: int, out_channels: int) -> None:
        super().__init__()
        self.linear = nn.Linear(in_channels, out_channels)

    def forward(self, x: Tensor, edge_index: Tensor, edge_weight: Tensor) -> Tensor:
        source, target = edge_index
        total = summed(gathered(x, source) * edge_weight[:, None], target, len(x))
        weight = summed(edge_weight, target, len(x))[:, None] + 1
        return torch.as_tensor(self.linear(total / weight))


class TileLayer(nn.Module):
    """Any layer that is called with x and edge_index, its edges weighted by their features."""

    def __init__(
        self, channels: int, edge_channels: int, kind: LayerKind, arguments: Mapping[str, Any]
    ) -> None:
        super().__init__()
        make = (
            module_class(kind, "network.layer") if isinstance(kind, str) else kind or WeightedMean
        )
        self.weight = nn.Linear(edge_channels + 1, 1, bias=False)
        if make is GINEConv:  # it cannot run without them
            arguments = {"edge_dim": edge_channels, **arguments}
        try:
            if next(iter(inspect.signature(make).parameters)) == "nn":  # GINConv, EdgeConv
                both_ends = 1 + getattr(make, "__name__", "").endswith("EdgeConv")
                self.layer = make(mlp(both_ends * channels, channels, channels), **arguments)
            else:
                self.layer = make(channels, channels, **arguments)
            self.weighs = "edge_weight" in inspect.signature(self.layer.forward).parameters
            key = "network.layer_args"
            self.reads_edges = takes_edge_attr(self.layer, arguments, edge_channels, key)
            loops = torch.arange(2).expand(2, 2), torch.zeros(2, edge_channels), torch.ones(2)
            width = self._passed(torch.zeros(2, channels), *loops).shape[1]
        except SettingError:
            raise
        except (
            TypeError,
            AttributeError,
            ValueError,
            RuntimeError,
            AssertionError,
            ImportError,
        ) as error:
            raise SettingError(
                f"network.layer={kind} does not work as layer(in, out)(x, edge_index): {error}. "
                "Further arguments are given as +network.layer_args.NAME=VALUE."
            ) from error
        self.project = nn.Identity() if width == channels else nn.Linear(width, channels)

    def forward(self, x: Tensor, edge_index: Tensor, edge_attr: Tensor) -> Tensor:
        with torch.autocast(x.device.type, enabled=False):
            weight = self.weight(nn.functional.pad(edge_attr, (0, 1), value=1.0)).sigmoid()
            passed = self._passed(x.float(), edge_index, edge_attr, weight[:, 0])
            return torch.as_tensor(self.project(passed))

    def _passed(self, x: Tensor, edge_index: Tensor, edge_attr: Tensor, weight: Tensor) -> Tensor:
        given = {"edge_attr": edge_attr} if self.reads_edges else {}
        if self.weighs:
            return torch.as_tensor(self.layer(x, edge_index, edge_weight=weight, **given))
        # A layer that takes no weights still hears the edges' features, as their sum at a tile.
        heard = summed(weight, edge_index[1], len(x))[:, None]
        return torch.as_tensor(self.layer(x, edge_index, **given)) * torch.tanh(1 + heard / 4)
