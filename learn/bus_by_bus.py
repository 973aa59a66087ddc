"""Two plainer ways for a network to plan, each with one bus a step."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch import nn

from accesseq.for_learning import PlanState, Zone
from accesseq.support.arrays import Floats, Ints
from learn.network_scorer import NetworkScorer
from learn.networks.scores import Scores
from learn.passes import EVERY
from learn.tile_scorer import NextBus


def network_scorer(
    features: Mapping[str, int | None],
    network: nn.Module,
    device: torch.device,
    passes: int | str,
    tiles_only: bool,
    if_large: torch.device | None = None,
) -> NetworkScorer:
    """The one that runs the network so often, and reads so much of its output."""
    if passes == EVERY:
        return _EveryBus(features, network, device, if_large, tiles_only=tiles_only)
    kind = _ByTileScores if tiles_only else NetworkScorer
    return kind(features, network, device, if_large, int(passes))


class _ByTileScores(NetworkScorer):
    """As `loss=reward` trains it, and as `BatchEvaluator.allocate` plans with one pass."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._next_bus = NextBus(self._scores, self._passes, by_curves=False)

    def score_tiles(self, state: PlanState) -> Floats:
        scores = self.next_bus_scores(state)
        state.once(self._key, lambda: state.area_means(scores) + self.area_terms(state))
        return scores

    def area_terms(self, state: PlanState) -> Floats:
        return np.zeros(len(state.buses))

    def drawn_zones(self, state: PlanState) -> list[Zone]:
        return []  # it was trained on the candidates as they are

    def ranking(self, state: PlanState) -> Ints:
        if self._key not in state.memo:
            self.score_tiles(state)
        return np.argsort(-state.memo[self._key], kind="stable")

    def buses_for(self, state: PlanState, area: int) -> int:
        return 1


class _EveryBus(_ByTileScores):
    """The network sees each state with all its open areas, and its output is taken as it is."""

    def __init__(self, *arguments: Any, tiles_only: bool) -> None:
        super().__init__(*arguments)
        self._tiles_only = tiles_only

    def next_bus_scores(self, state: PlanState) -> Floats:
        if not state.open.any():
            return np.zeros(len(state.population))
        scores = self._now(state)[0]
        tile = scores.tile if scores.next_bus is None else scores.next_bus
        return np.asarray(tile.cpu().double().numpy())

    def score_tiles(self, state: PlanState) -> Floats:
        scores = super().score_tiles(state)
        return scores if self._tiles_only else self._now(state)[0].tile.cpu().double().numpy()

    def area_terms(self, state: PlanState) -> Floats:
        terms, (scores, areas) = np.zeros(len(state.buses)), self._now(state)
        if scores.area is not None and not self._tiles_only:
            terms[areas] = scores.area.cpu().double().numpy()
        return terms

    def _now(self, state: PlanState) -> tuple[Scores, Ints]:
        """With the areas that it was shown."""
        key, areas = f"scores {id(self)}", np.flatnonzero(state.open)
        if state.memo.get(key, (None,))[0] != (now := (state.buses_left, len(areas))):
            state.memo[key] = now, self._scores(state, areas)
        return state.memo[key][1], areas
