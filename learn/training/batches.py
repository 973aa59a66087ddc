"""An epoch's batches: their order, where they are made, and the sizes to which they are padded."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.utils.data import SequentialSampler

from accesseq.support.arrays import Ints
from learn.training.graph_store import GraphStore, Sizes

# Each fixed size is the mean batch plus so many standard deviations. The last holds any batch.
_DEVIATIONS = (0.5, 1.5, 3.0, 6.0, 1e9)
_LEAST_PADDING = 0.02  # of a size, so that the padding's edges have enough nodes to spread over


class Draw:
    """The graphs of one step. To a callback it is their batch, which is made only if asked for."""

    def __init__(self, batches: "Batches", numbers: Ints, in_store: Tensor) -> None:
        self.batches, self.numbers, self.in_store = batches, numbers, in_store

    @cached_property
    def plain(self) -> Any:
        store, device = self.batches.store, self.batches.device
        batch = store.batch(self.numbers, self.in_store)
        return batch.to(device, non_blocking=True) if self.batches.is_streamed else batch

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, key: Any) -> Any:
        return self.plain[key]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "plain":
            raise AttributeError(name)
        return getattr(self.plain, name)


class Batches:
    """In the sampler's order, or else the store's. A store that is not on `device` is streamed."""

    batch_sampler = None  # Lightning asks any loader that has a sampler

    def __init__(
        self,
        store: GraphStore,
        batch_size: int,
        device: torch.device,
        sampler: Iterable[int] | None = None,
    ) -> None:
        self.store, self.batch_size, self.device = store, batch_size, device
        self.sampler: Any = sampler or SequentialSampler(store)
        self.is_streamed = store.device.type != device.type
        self.are_replayed = False  # then a step gets a `Draw`, and gathers its own batch

    def __len__(self) -> int:
        return -(-len(self.sampler) // self.batch_size)

    def __iter__(self) -> Iterator[Any]:
        for draw in self.draws():
            yield draw if self.are_replayed else draw.plain

    def draws(self) -> Iterator[Draw]:
        order = np.fromiter(self.sampler, np.int64)
        in_store = torch.from_numpy(order).to(self.store.device)  # an epoch's one copy
        for first in range(0, len(order), self.batch_size):
            part = slice(first, first + self.batch_size)
            yield Draw(self, order[part], in_store[part])

    def padded_sizes(self, numbers: Ints) -> Sizes:
        """The smallest of a few fixed sizes that holds these graphs, and one more."""
        rows, sizes = np.array(self.store.rows_of(numbers)), self._fixed_sizes
        fitting = sizes[np.argmax((rows <= sizes).all(axis=1))]
        fitting = fitting + 1 + (_LEAST_PADDING * fitting).astype(np.int64)
        fitting[self._is_one_a_graph] = len(numbers) + 1
        # Weights for rows that a batch lacks get no gradient, which is not the same as one of 0.
        fitting[self.store.is_optional & (rows == 0)] = 0
        return tuple(fitting.tolist())

    @cached_property
    def _is_one_a_graph(self) -> np.ndarray:
        return np.asarray((self.store.counts == 1).all(axis=1))

    @cached_property
    def _fixed_sizes(self) -> Ints:
        """[sizes, K]"""
        counts, graphs = self.store.counts, min(self.batch_size, len(self.store))
        spread = np.outer(_DEVIATIONS, counts.std(axis=1) * graphs**0.5)
        largest = np.sort(counts, axis=1)[:, -graphs:].sum(axis=1)
        sizes: Ints = np.minimum(counts.mean(axis=1) * graphs + spread, largest).astype(np.int64)
        return sizes
