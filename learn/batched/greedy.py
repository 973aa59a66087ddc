"""Algorithm 1 for a batch of plans, from tile scores that are given once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from accesseq.for_learning import Evaluator, Instance
from accesseq.support.arrays import Ints
from learn.batched.candidates import Candidates
from learn.batched.state import BatchState


class Plans(NamedTuple):
    buses: Tensor  # [B, the largest A]
    log_chance: Tensor  # [B] of the choices made, with its gradient in the tile scores


class BatchGreedy:
    """An area scores the mean of its tiles' scores (Eq. 16), less log(1 + its buses a tile)."""

    def __init__(self, evaluators: Sequence[Evaluator], device: torch.device) -> None:
        cities = [Instance.of(evaluator) for evaluator in evaluators]
        self._evaluators, self._width = evaluators, max(len(city.zones) for city in cities)
        self._candidates = Candidates(cities, device, [_choosable(city) for city in cities])

    def __call__(
        self,
        city: Tensor,
        tile_scores: Tensor,
        fleet: Tensor,
        noise: float,
        generator: torch.Generator | None,
    ) -> Plans:
        """With `noise`, an open area's chance of the next bus goes with exp(score / noise)."""
        candidates = self._candidates
        width = int(candidates.count[city].max())
        state = BatchState(self._evaluators, candidates, city, fleet, width)
        plan, area = state.open.nonzero(as_tuple=True)
        # In float64, as in the planner: the sums are then exact, and a tie goes the same way.
        owner, tile = candidates.tiles(city[plan], area)
        tiles, means = torch.ones_like(state.buses), state.buses.double()
        tiles[plan, area] = torch.bincount(owner)
        given = tile_scores[plan[owner], tile].double()
        means = means.flatten().index_add(0, (plan * width + area)[owner], given).view_as(tiles)
        means = means / tiles
        is_twin = torch.zeros_like(state.open)
        is_twin[plan, area] = candidates.is_twin(city[plan], area)

        log_chance, slope = _spend(state, means.detach(), tiles, is_twin, noise, generator)
        rise = (slope * (means - means.detach())).sum(dim=1)  # 0, with the chances' gradient
        plan, area = state.buses.nonzero(as_tuple=True)
        buses = state.buses.new_zeros(len(city), self._width)
        buses[plan, candidates.candidate(city[plan], area)] = state.buses[plan, area]
        return Plans(buses, (log_chance + rise).to(tile_scores.dtype))


def _spend(
    state: BatchState,
    means: Tensor,
    tiles: Tensor,
    is_twin: Tensor,
    noise: float,
    generator: torch.Generator | None,
) -> tuple[Tensor, Tensor]:
    """Place the buses. Returns each plan's log chance [B], and its slope in `means` [B, A]."""
    scores, slope = means.clone(), torch.zeros_like(means, dtype=torch.float32)
    log_chance, has_twins = slope.new_zeros(len(means)), bool(is_twin.any())
    while len(plan := (~state.is_done).nonzero()[:, 0]):
        is_open = state.open[plan]
        if has_twins:  # a tie goes to the first, so noise must not try the others
            is_open &= ~(is_twin[plan] & is_open.roll(1, dims=1))
        offered = scores[plan].masked_fill_(~is_open, -torch.inf)
        if noise:
            chances = (offered / noise).float().softmax(dim=1)
            summed = chances.cumsum(dim=1)
            drawn = 1 - torch.rand(len(plan), 1, generator=generator, device=plan.device)
            area = torch.searchsorted(summed, drawn * summed[:, -1:])
            # A parallel sum may round upward at an area that has no chance.
            area = area.where(chances.gather(1, area) > 0, chances.argmax(dim=1, keepdim=True))
            log_chance[plan] += chances.gather(1, area)[:, 0].log()
            slope.index_add_(0, plan, chances, alpha=-1 / noise)
            slope[plan, (area := area[:, 0])] += 1 / noise
        else:
            area = offered.argmax(dim=1)
        state.place(plan, area)
        buses_a_tile = state.buses[plan, area].double() / tiles[plan, area]
        scores[plan, area] = means[plan, area] - buses_a_tile.log1p()
    return log_chance, slope


def _choosable(city: Instance) -> Ints:
    """Without the candidates that earlier ones within them divide up, tile for tile.

    One of those parts scores at least as much, and is open whenever the whole is, unless the
    standards refuse it. So no scores choose the whole, and noise must not either.
    """
    zones = city.zones
    if city.settings.has_standards:
        return np.arange(len(zones))
    firsts = np.sort(np.unique(zones.footprint, return_index=True)[1]).tolist()
    kept, by_least_cell = [], dict[int, list[tuple[set[int], set[int]]]]()
    for area in firsts:
        cells, tiles = set(zones.cells.row(area).tolist()), set(zones.tiles.row(area).tolist())
        tiles.discard(-1)
        rest = set(tiles)
        for cell in sorted(cells):
            for part_cells, part_tiles in by_least_cell.get(cell, ()):
                if part_cells <= cells and part_tiles <= rest:
                    rest -= part_tiles
        if rest:
            kept.append(area)
            by_least_cell.setdefault(min(cells), []).append((cells, tiles))
    return np.array(kept)
