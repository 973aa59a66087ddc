"""What a city keeps of its streets: distances between nearby places, and enough to draw a map.

Places go by their position, so a city's tables can be edited, cut or sorted without harm.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from accesseq.support.arrays import Floats, Ints
from accesseq.support.jit import kernel

_SAME_PLACE_KM = 0.011  # spreadsheets round coordinates


@dataclass(frozen=True, eq=False)
class Graph:
    """Directed edges between points of the plane."""

    xy_km: Floats  # [N, 2]
    origin: Ints  # [E]
    destination: Ints  # [E]
    km: Floats  # [E]

    def __post_init__(self) -> None:
        ends = np.stack([self.origin, self.destination])
        if self.xy_km.shape[1:] != (2,) or self.km.shape != ends.shape[1:] or self.km.ndim != 1:
            raise ValueError("its arrays do not fit together")
        if not (np.all((ends >= 0) & (ends < len(self.xy_km))) and np.all(self.km >= 0)):
            raise ValueError("an edge leads nowhere, or has no length")


@dataclass(frozen=True, eq=False)
class Places(Graph):
    """Edges are ways along the streets, between the points at which the places join them."""

    leg_km: Floats  # [N] straight from the place to that point; infinite where streets are lacking

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.leg_km.shape != self.xy_km.shape[:1] or not np.all(self.leg_km >= 0):
            raise ValueError("a place has no distance to its street")

    def find(self, points_km: Floats) -> Ints:
        """The place at each point [P, 2], or -1."""
        order = np.argsort(self.xy_km[:, 0], kind="stable")
        first = np.searchsorted(self.xy_km[order, 0], points_km[:, 0] - _SAME_PLACE_KM)
        return np.append(order, -1)[_positions(self.xy_km[order], points_km, first)]

    def legs_km(self, places: Ints) -> Floats:
        return np.asarray(np.append(self.leg_km, np.inf)[places])


@dataclass(frozen=True, eq=False)
class Streets:
    walks: Places = field(repr=False)  # tiles and stops; each edge stands for both ways
    drives: Places = field(repr=False)  # tiles, the corners of cells, and hubs
    roads: Graph = field(repr=False)  # those that the drives use, to draw them by
    base: Mapping[str, Any] = field(default_factory=dict, repr=False)  # see output/base_map.py

    def arrays(self) -> dict[str, Any]:
        """For a NumPy archive. Lengths are whole millimetres, which compress well."""
        stored: dict[str, Any] = {"base": np.frombuffer(json.dumps(self.base).encode(), np.uint8)}
        for name in _PARTS:
            part = getattr(self, name)
            stored |= {f"{name}.{key.name}": getattr(part, key.name) for key in fields(part)}
            stored |= {f"{name}.{end}": getattr(part, end).astype(np.int32) for end in _ENDS}
            stored[f"{name}.km"] = np.rint(part.km * 1e6).astype(np.int64)
        return stored

    @classmethod
    def from_arrays(cls, stored: Mapping[str, Any]) -> "Streets":
        parts: dict[str, Any] = {}
        for name, kind in _PARTS.items():
            arrays = {
                key.name: np.array(
                    stored[f"{name}.{key.name}"], "i8" if key.name in _ENDS else "f8"
                )
                for key in fields(kind)
            }
            parts[name] = kind(**arrays | {"km": arrays["km"] / 1e6})
        return cls(**parts, base=json.loads(stored["base"].tobytes()))


_PARTS = {"walks": Places, "drives": Places, "roads": Graph}
_ENDS = ("origin", "destination")


@kernel
def _positions(by_x_km: Floats, points_km: Floats, first: Ints) -> Ints:
    found, x_km = np.full(len(points_km), -1), by_x_km[:, 0]
    for i in range(len(points_km)):
        best_km = _SAME_PLACE_KM
        for j in range(first[i], len(x_km)):
            if x_km[j] > points_km[i, 0] + best_km:
                break
            km = max(abs(x_km[j] - points_km[i, 0]), abs(by_x_km[j, 1] - points_km[i, 1]))
            if km < best_km:
                found[i], best_km = j, km
    return found
