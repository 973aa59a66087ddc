"""A data set's graphs, joined into one tensor for each attribute. A batch is gathered from those.

A *kind* of row is a kind of node, of edge, or whatever else a graph has some number of. There are
K kinds and G graphs, and a batch has B graphs.
"""

from collections.abc import Sequence
from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np
import torch
from torch import Tensor
from torch_geometric.data import Batch
from torch_geometric.data.storage import NodeStorage

from accesseq.support.arrays import Ints
from learn.networks.padding import IS_REAL, ONE_IN_PADDING

Sizes = tuple[int, ...]  # [K] the rows of a batch


class _Field(NamedTuple):
    """A tensor that every graph has."""

    store: Any  # the node or edge type; None in a graph that has no types
    name: str
    kind: int  # of its rows
    dim: int  # along which they lie
    points_to: tuple[int, ...]  # if it holds row numbers, their kind; edges have two


class GraphStore:
    """Its batches equal those of PyG's `Batch.from_data_list`, and need no loop over graphs.

    A *padded* batch has one further graph, which fills each kind of row up to a fixed size.
    Graph number G stands for one with no rows at all.
    """

    def __init__(self, graphs: Sequence[Any]) -> None:
        self._first, self._kinds = graphs[0], dict[tuple[int, ...], int]()
        self._fields: list[_Field] = []
        self._values: list[Tensor] = []  # of each field; its last row is for padding
        self._node_kinds: dict[Any, int] = {}
        self._listed: dict[tuple[Any, str], np.ndarray] = {}  # [G] what is no tensor, as names are
        for stores in zip(*(graph.stores for graph in graphs), strict=True):
            self._join(graphs, stores)
        self.counts: Ints = np.array(list(self._kinds))  # [K, G] rows
        # Rows that no edge and no node depends on, such as those of door-to-door zones.
        self.is_optional = np.ones(len(self.counts), bool)
        self.is_optional[list(self._node_kinds.values())] = False
        self.is_optional[[field.kind for field in self._fields if field.points_to]] = False
        counts = torch.from_numpy(np.pad(self.counts, ((0, 0), (0, 1))))
        self._table = torch.stack([counts, counts.cumsum(1) - counts])  # rows, and the first

    def _kind_of(self, counts: Sequence[int]) -> int:
        return self._kinds.setdefault(tuple(map(int, counts)), len(self._kinds))

    def _join(self, graphs: Sequence[Any], stores: Sequence[Any]) -> None:
        key = stores[0]._key
        if isinstance(stores[0], NodeStorage) and stores[0].can_infer_num_nodes:
            self._node_kinds[key] = self._kind_of([store.num_nodes for store in stores])
        for name, example in stores[0].items():
            values = [store[name] for store in stores]
            if isinstance(example, Tensor):
                dim = self._first.__cat_dim__(name, example, stores[0]) % example.dim()
                kind = self._kind_of([own.shape[dim] for own in values])
                places = zip(graphs, values, stores, strict=True)
                shifts = np.array([np.ravel(g.__inc__(name, v, store)) for g, v, store in places])
                points_to = tuple(map(self._kind_of, shifts.T)) if shifts.any() else ()
                self._fields.append(_Field(key, name, kind, dim, points_to))
                one_row = [1 if axis == dim else size for axis, size in enumerate(example.shape)]
                padding = example.new_full(one_row, name in ONE_IN_PADDING)
                self._values.append(torch.cat([*values, padding], dim))
            elif name != "num_nodes":
                self._listed[key, name] = np.fromiter(values, object)

    def __len__(self) -> int:
        return int(self.counts.shape[1])

    @property
    def device(self) -> torch.device:
        return self._table.device

    @property
    def nbytes(self) -> int:
        return sum(values.nbytes for values in self._values)

    def to(self, device: torch.device) -> Self:
        moved = copy(self)
        moved._table, *moved._values = (own.to(device) for own in (self._table, *self._values))
        return moved

    def rows_of(self, numbers: Ints) -> Sizes:
        return tuple(self.counts[:, numbers].sum(axis=1).tolist())

    def batch(self, numbers: Ints, on_device: Tensor | None = None) -> Any:
        """Of the graphs with these [B] numbers, which may be given `on_device` too."""
        sizes = self.rows_of(numbers)
        if on_device is None:
            on_device = torch.as_tensor(numbers, device=self.device)
        batch = self.assembled(self.gathered(on_device, sizes), sizes)
        for (key, name), values in self._listed.items():
            _store_in(batch, key)[name] = values[numbers].tolist()
        self._make_separable(batch, numbers)
        return batch

    def gathered(self, numbers: Tensor, sizes: Sizes, padded: bool = False) -> list[Tensor]:
        """A batch's tensors. Nothing passes between host and device, so this can be replayed."""
        counts, starts = self._table.index_select(2, numbers)  # each [K, B]
        ends = counts.cumsum(dim=1)
        firsts = torch.nn.functional.pad(ends, (1, 0))  # [K, B + 1] in the batch
        to_store = torch.cat([starts, self._table[1, :, -1:]], dim=1) - firsts
        counting, last_rows = torch.arange(max(sizes), device=self.device), self.counts.sum(axis=1)
        graph_of, rows_of = [], []
        for kind, size in enumerate(sizes):
            graph_of.append(torch.searchsorted(ends[kind], counting[:size], right=True))
            rows = counting[:size] + to_store[kind].index_select(0, graph_of[kind])
            rows_of.append(rows.clamp(max=int(last_rows[kind])) if padded else rows)

        def shift(kind: int, target: int) -> Tensor:
            first: Tensor = firsts[target].index_select(0, graph_of[kind])
            if not padded:
                return first
            # Spread over the padding's nodes, since a GPU adds up one node's edges in turn.
            place = (counting[: sizes[kind]] - ends[kind, -1]).clamp(min=0)
            edges, nodes = (sizes[own] - ends[own, -1] for own in (kind, target))
            return first.add(place * nodes // edges)

        tensors = []
        for field, values in zip(self._fields, self._values, strict=True):
            own = values.index_select(field.dim, rows_of[field.kind])
            if field.points_to:
                shifts = torch.stack([shift(field.kind, target) for target in field.points_to])
                own = own + _along(shifts, own, field.dim)
            tensors.append(own)
        for kind in self._node_kinds.values():
            tensors += [graph_of[kind], firsts[kind]]
        return tensors

    def assembled(self, tensors: Sequence[Tensor], sizes: Sizes, padded: bool = False) -> Any:
        """The batch that holds what `gathered` gave."""
        batch, given = Batch(_base_cls=type(self._first)), iter(tensors)
        batch.stores_as(self._first)
        for field in self._fields:
            _store_in(batch, field.store)[field.name] = next(given)
        for key, kind in self._node_kinds.items():
            store = _store_in(batch, key)
            store.batch, store.ptr = next(given), next(given)
            if "num_nodes" in _store_in(self._first, key):
                store.num_nodes = sizes[kind]
            if padded:
                store[IS_REAL] = store.batch < len(store.ptr) - 1
        return batch

    def _make_separable(self, batch: Any, numbers: Ints) -> None:
        """What PyG needs to take a batch apart again, as `to_data_list` does."""
        counts = self.counts[:, numbers]
        firsts = torch.from_numpy(np.pad(counts.cumsum(axis=1), ((0, 0), (1, 0))))
        each, unshifted = (
            torch.arange(len(numbers) + 1),
            torch.zeros(len(numbers), dtype=torch.long),
        )
        slices: dict[Any, Any] = {store._key: {} for store in self._first.stores}
        shifts: dict[Any, Any] = {key: {} for key in slices}
        for key, name, kind, _, points_to in self._fields:
            slices[key][name], shifts[key][name] = firsts[kind], unshifted
            if points_to:
                own = firsts[list(points_to), :-1].T
                shifts[key][name] = own[:, :, None] if len(points_to) > 1 else own[:, 0]
        for key, name in self._listed:
            slices[key][name], shifts[key][name] = each, None
        for key, kind in self._node_kinds.items():
            if "num_nodes" in _store_in(self._first, key):
                _store_in(batch, key)._num_nodes = counts[kind].tolist()
        batch._num_graphs = len(numbers)
        batch._slice_dict, batch._inc_dict = (
            own.pop(None) | {key: names for key, names in own.items() if names}
            for own in (slices, shifts)
        )


def _store_in(graph: Any, key: Any) -> Any:
    return graph.stores[0] if key is None else graph[key]


def _along(shifts: Tensor, values: Tensor, dim: int) -> Tensor:
    """[1 or 2, rows] in a shape that adds to `values`, whose rows lie along `dim`."""
    return shifts if dim else shifts.view(-1, *[1] * (values.dim() - 1))
