"""torch.compile for the parts of a training step.

Each part is one graph, for cities of any size. The rounds of price messages share theirs, so the
time to compile does not grow with their number.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from typing import Any, TypeVar, cast

import torch
from torch import Tensor
from torch_geometric.data import HeteroData

Function = TypeVar("Function", bound=Callable[..., Any])

# On a CPU, a sum of over 4,096 terms gets code of its own. Beyond its limit, torch would raise.
_MOST_VARIANTS = 64

_backend: ContextVar[Any] = ContextVar("backend", default=None)


@contextmanager
def compiling(backend: Any = "inductor") -> Iterator[None]:
    """Within it, the `compilable` parts run compiled; unless the backend is None."""
    token = _backend.set(backend)
    try:
        yield
    finally:
        _backend.reset(token)


def compilable(function: Function) -> Function:
    @cache
    def compiled(backend: Any) -> Callable[..., Any]:
        return torch.compile(function, backend=backend, fullgraph=True, dynamic=True)

    @wraps(function)
    def run(*arguments: Any) -> Any:
        if (backend := _backend.get()) is None:
            return function(*arguments)
        from torch.fx.experimental import _config

        # Two sizes that are equal by chance in the first batch must not be taken for one.
        with (
            _config.patch(use_duck_shape=False),  # type: ignore[attr-defined]
            torch._dynamo.config.patch(cache_size_limit=_MOST_VARIANTS),
        ):
            return compiled(backend)(*map(_traceable, arguments))

    return cast(Function, run)


class _Store:
    """The tensors of one kind of node or edge. torch.compile cannot see through PyG's own."""

    def __init__(self, store: Any, nodes: int | None) -> None:
        vars(self).update({key: own for key, own in store.items() if isinstance(own, Tensor)})
        self.num_nodes = nodes

    def __contains__(self, name: str) -> bool:
        return hasattr(self, name)


def _traceable(argument: Any) -> Any:
    if not isinstance(argument, HeteroData):
        return argument
    nodes = {kind: _Store(store, store.num_nodes) for kind, store in argument.node_items()}
    return nodes | {kind: _Store(store, None) for kind, store in argument.edge_items()}
