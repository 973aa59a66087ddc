"""Our graph as the observation of `accesseq.Env`."""

from typing import Any

import numpy as np
import torch
from gymnasium import Space
from torch_geometric.data import HeteroData

from accesseq.for_learning import PlanState
from learn.graph.build import build_graph


class Observation(HeteroData):  # type: ignore[misc]
    """It compares by value, as Gymnasium expects of an observation."""

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, HeteroData) or self.metadata() != other.metadata():
            return False
        return all(
            torch.equal(value, theirs[name])
            for ours, theirs in zip(self.stores, other.stores, strict=True)
            for name, value in ours.items()
            if isinstance(value, torch.Tensor)
        )

    __hash__ = HeteroData.__hash__


class GraphSpace(Space[Observation]):
    """Graphs of any size. The action for an `area` node is its `candidate`."""

    def of(self, state: PlanState) -> Observation:
        # A graph needs an area, so once all have closed it has the first.
        graph = build_graph(state, None, None if state.open.any() else np.arange(1))
        observation: Observation = Observation.from_dict(graph.to_dict())
        return observation

    def contains(self, x: Any) -> bool:
        return isinstance(x, HeteroData) and {"tile", "area"} <= set(x.node_types)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, GraphSpace)

    __hash__ = Space.__hash__
