"""The candidate areas of many cities, as tensors on one device."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from accesseq.for_learning import Instance
from accesseq.support.arrays import Ints
from accesseq.support.sets import Sets


class Lists(NamedTuple):
    """`Sets` on a device: list n is members[starts[n] : starts[n + 1]]."""

    starts: Tensor
    members: Tensor

    @classmethod
    def joined(cls, parts: Sequence[Sets], device: torch.device) -> Self:
        starts = np.append(0, np.cumsum(np.concatenate([part.size for part in parts])))
        members = np.concatenate([part.members for part in parts])
        return cls(torch.as_tensor(starts, device=device), torch.as_tensor(members, device=device))

    def rows(self, chosen: Tensor) -> tuple[Tensor, Tensor]:
        """The members of the `chosen` lists, after the place in `chosen` that each is from."""
        first = self.starts[chosen]
        size = self.starts[chosen + 1] - first
        owner = torch.repeat_interleave(size)
        shift = first - size.cumsum(0) + size
        return owner, self.members[torch.arange(len(owner), device=owner.device) + shift[owner]]


class Candidates:
    """Of C cities. Each city's areas, tiles and cells are numbered from 0.

    among: for each city, the candidates that are its areas here; by default all of them.
    """

    def __init__(
        self, cities: Sequence[Instance], device: torch.device, among: Sequence[Ints] | None = None
    ) -> None:
        among = among or [np.arange(len(city.zones)) for city in cities]
        tiles, cells, areas, is_twin = list[Sets](), list[Sets](), list[Sets](), []
        for city, own in zip(cities, among, strict=True):
            tiles.append(_without_gaps(city.zones.tiles.rows(own)))
            cells.append(city.zones.cells.rows(own))
            areas.append(_inverse(cells[-1], city.zones.cell_count))
            is_twin.append(np.diff(city.zones.footprint[own], prepend=-1) == 0)
        self._tiles, self._cells, self._areas = (
            Lists.joined(parts, device) for parts in (tiles, cells, areas)
        )
        self.count = torch.tensor([len(own) for own in among], device=device)  # [C] areas
        self.cell_count = torch.tensor([city.zones.cell_count for city in cities], device=device)
        self._first_area = self.count.cumsum(0) - self.count
        self._first_cell = self.cell_count.cumsum(0) - self.cell_count
        self._candidate = torch.as_tensor(np.concatenate(among), device=device)
        self._is_twin = torch.as_tensor(np.concatenate(is_twin), device=device)

    def exists(self, city: Tensor, width: int) -> Tensor:
        """[B, width] whether each city [B] has an area of that number."""
        return torch.arange(width, device=city.device) < self.count[city, None]

    def candidate(self, city: Tensor, area: Tensor) -> Tensor:
        """The area's number among all of its city's candidates."""
        return self._candidate[self._first_area[city] + area]

    def is_twin(self, city: Tensor, area: Tensor) -> Tensor:
        """Whether the area lies on the same cells as the one before it."""
        return self._is_twin[self._first_area[city] + area]

    def tiles(self, city: Tensor, area: Tensor) -> tuple[Tensor, Tensor]:
        """As `Lists.rows`, in visiting order."""
        return self._tiles.rows(self._first_area[city] + area)

    def overlapping(self, city: Tensor, area: Tensor) -> tuple[Tensor, Tensor]:
        """As `Lists.rows`: the areas that share a cell with each, itself too, with repeats."""
        owner, cell = self._cells.rows(self._first_area[city] + area)
        place, other = self._areas.rows(self._first_cell[city[owner]] + cell)
        return owner[place], other

    def share_a_cell(self, plan: Tensor, city: Tensor, area: Tensor) -> bool:
        """Whether any two of these areas of one `plan` do."""
        owner, cell = self._cells.rows(self._first_area[city] + area)
        claims = plan[owner] * self.cell_count.max() + cell
        return len(claims.unique()) < len(claims)


def _without_gaps(tiles: Sets) -> Sets:
    is_tile = tiles.members >= 0
    return Sets(np.append(0, np.cumsum(is_tile))[tiles.starts], tiles.members[is_tile])


def _inverse(sets: Sets, count: int) -> Sets:
    """For each of `count` members, the lists that hold it."""
    starts = np.append(0, np.cumsum(np.bincount(sets.members, minlength=count)))
    return Sets(starts, sets.owner[np.argsort(sets.members, kind="stable")])
