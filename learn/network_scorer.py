"""A network's scores in the greedy loop."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import nn
from torch_geometric.data import HeteroData

from accesseq.errors import SettingError
from accesseq.for_learning import DrtSoFar, Instance, PlanState, Zone
from accesseq.support.arrays import Floats, Ints
from learn.attribution import IN_WORDS, shapley_values, tensors_of
from learn.devices import GPU_PAYS_FROM_AREAS, one_thread
from learn.drawing import Drawing
from learn.graph.build import default_features, graph_of
from learn.graph.columns import check_widths
from learn.graph.view import View
from learn.networks.score_network import ScoreNetwork
from learn.networks.scores import FURTHER_BUSES, OurNetwork, Scores, evaluating, scores_of
from learn.passes import USUAL_PASSES
from learn.tile_scorer import NextBus, areas_for_tiles, is_due

# An area term, which goes with the log chance, below which the network is asked again.
_UNLIKELY = -4.0
_AREAS_PER_TILE = 4  # later passes see only the best of the first, and this many at most
_WORTHWHILE, _NOT_WORTHWHILE, _HAS_ITS_BUSES = range(3)  # tiers, for when every bus must run
_SERVED = 0.4  # the tile score from which a tile counts as one that is to be served


@dataclass
class _Pass:
    """What the network said the last time that it ran."""

    tile: Floats  # [M]
    term: Floats  # [A] minus infinity for an area that is not to get any more buses
    tier: Ints  # [A] an area gets buses only if none of a lower tier is open
    target: Ints  # [A] the buses that each should end with
    likely: Ints  # the areas that it expects to be served
    had: Ints  # [A] the buses when it ran
    buses_left: int
    number: int
    seen_at: tuple[int, int] | None = None  # the buses left and the open areas, when last updated


class NetworkScorer:
    """An area scores the mean of its tiles' scores (Eq. 16), plus the network's term for it.

    With no `features` it takes all of ours. A graph that is large goes to the device `if_large`.
    The network runs `passes` times in a plan at most.
    """

    def __init__(
        self,
        features: Mapping[str, int | None],
        network: nn.Module,
        device: torch.device,
        if_large: torch.device | None = None,
        passes: int = USUAL_PASSES,
    ) -> None:
        self._features, self._network, self._device = features, network, device
        self._if_large, self._passes = if_large or device, passes
        self._next_bus = NextBus(self._scores, passes, by_curves=True)

    def next_bus_scores(self, state: PlanState) -> Floats:
        return self._next_bus.score_tiles(state)

    def score_tiles(self, state: PlanState) -> Floats:
        return self._current(state).tile

    def attributions(self, state: PlanState, orders: int = 8) -> pd.DataFrame:
        """[M, features] of `next_bus_scores`, as `learn.explain` gives them."""
        return self._attributed(state, areas_for_tiles(state), orders, next_bus=True)

    def reasons(self, state: PlanState) -> pd.DataFrame:
        """For a report: rough attributions of `score_tiles`, under names in plain words."""
        return self._attributed(state, np.flatnonzero(state.open), 2).rename(columns=IN_WORDS)

    def _attributed(
        self, state: PlanState, areas: Ints, orders: int, next_bus: bool = False
    ) -> pd.DataFrame:
        graph, widths = self._graph(view := View(state, areas))
        parts = tensors_of(graph := graph.to(self._device), widths, len(view.feeders))
        with evaluating(self._network), one_thread():
            return shapley_values(self._network, graph, parts, orders, next_bus)

    def _graph(self, view: View) -> tuple[HeteroData, dict[str, int]]:
        if isinstance(self._network, OurNetwork) and not self._network.knows_doors:
            view.instance.require_feeders()
        names = self._features or default_features(view.instance.has_doors)
        graph, widths = graph_of(view, list(names))
        check_widths(widths, self._features or dict.fromkeys(names))
        return graph, widths

    def _scores(self, state: PlanState, areas: Ints) -> Scores:
        return self._of_view(View(state, areas))

    def _of_view(self, view: View, run: Callable[[Any, HeteroData], Scores] = scores_of) -> Scores:
        graph, network, device = self._graph(view)[0], self._network, self._device
        if len(view.areas) >= GPU_PAYS_FROM_AREAS and self._if_large != device:
            network, device = deepcopy(network).to(self._if_large), self._if_large
        with evaluating(network), one_thread():
            scores = run(network, graph.to(device))
        if any(part is not None and part.isnan().any() for part in scores[:3]):
            raise SettingError(f"The network {type(self._network).__name__} gave NaN.")
        return scores

    def drawn_zones(self, state: PlanState) -> list[Zone]:
        """Only our network draws, since that takes its gain curves."""
        if not isinstance(self._network, ScoreNetwork):
            return []
        first_stage = partial(self._of_view, run=type(self._network).first_stage)
        return Drawing(self._of_view, first_stage).zones(state)

    def area_terms(self, state: PlanState) -> Floats:
        last = self._current(state)
        if not last.tier.any():
            return last.term
        lowest = last.tier[state.open & (last.term > -np.inf)].min(initial=_HAS_ITS_BUSES)
        return np.where(last.tier == lowest, last.term, -np.inf)

    def ranking(self, state: PlanState) -> Ints:
        """[A] the candidates as the network first saw them, the best first."""
        if self._key not in state.memo:
            self._current(state)
        order: Ints = state.memo[f"ranking {id(self)}"]
        return order

    def likely_areas(self, state: PlanState) -> Ints:
        return np.sort(self.ranking(state)[: _AREAS_PER_TILE * len(state.population)])

    def buses_for(self, state: PlanState, area: int) -> int:
        last: _Pass = state.memo.get(self._key) or self._current(state)
        return max(1, int(last.target[area] - state.buses[area]))

    @property
    def _key(self) -> str:
        return f"pass {id(self)}"

    def _current(self, state: PlanState) -> _Pass:
        last: _Pass | None = state.memo.get(self._key)
        if last is None:
            last = state.memo[self._key] = self._run(state, np.flatnonzero(state.open), 1)
            merit = last.term + state.area_means(last.tile)
            state.memo[f"ranking {id(self)}"] = np.lexsort((-merit, last.tier))
            return last
        if last.seen_at == (now := (state.buses_left, int(np.count_nonzero(state.open)))):
            return last
        last.seen_at, served = now, np.flatnonzero(state.buses > 0)
        done = served[state.buses[served] >= last.target[served]]
        if last.number < self._passes or state.may_spare:
            last.term[done] = -np.inf
        else:  # every bus must go somewhere, so the served areas take turns
            done = done[last.term[done] > -np.inf]
            last.term[done], last.tier[done] = -state.buses[done], _HAS_ITS_BUSES
        if last.number < self._passes and state.buses_left and self._is_due(last, state):
            # Which large zones fit the buses and the ground that are left changes too much.
            large = np.flatnonzero(Instance.of(state).is_large)
            among = np.union1d(self.likely_areas(state), np.append(served, large))
            among = among[state.open[among]]
            if state.open.any():
                among = among if len(among) else np.flatnonzero(state.open)
                last = state.memo[self._key] = self._run(state, among, last.number + 1)
        return last

    @staticmethod
    def _is_due(last: _Pass, state: PlanState) -> bool:
        if Instance.of(state).is_large[state.buses > last.had].any():
            return True
        waiting = last.likely[state.open[last.likely]]
        if not (state.buses[waiting] < last.target[waiting]).any():
            return bool(len(last.likely)) or state.buses_left < last.buses_left
        return is_due(state, last.buses_left)

    def _run(self, state: PlanState, areas: Ints, number: int) -> _Pass:
        scores = self._scores(state, areas)
        tile, own_term, buses, worth = (
            None if x is None else x.cpu().double().numpy() for x in (*scores[:3], scores.worth)
        )
        assert tile is not None
        further = np.rint(_shared_by_tiles(state, areas, tile) if buses is None else buses).clip(0)
        term, target = np.full(len(state.buses), -np.inf), state.buses.copy()
        term[areas] = 0.0 if own_term is None else own_term.clip(-1e6)
        worthwhile = further > 0
        if own_term is None:
            merit = state.area_means(tile)[areas]
            likely = worthwhile & (merit >= min(_SERVED, merit[worthwhile].max(initial=-np.inf)))
        else:
            best = own_term[worthwhile].max(initial=-np.inf)
            likely = worthwhile & (own_term >= min(_UNLIKELY, best + _UNLIKELY))
        if worth is not None and Instance.of(state).is_large.any():
            term[areas[~likely]] = _fallback_terms(worth, further)[~likely]
        tier = np.full(len(term), _WORTHWHILE)
        if state.may_spare:
            term[areas[~worthwhile]] = -np.inf
        else:
            tier[areas[~worthwhile]] = _NOT_WORTHWHILE
        if number == self._passes:  # what is left is shared out in proportion
            further = np.ceil(
                further.clip(1) * max(1, state.buses_left / max(further[likely].sum(), 1))
            )
        target[areas] += further.clip(1).astype(np.int64)
        tile.flags.writeable = False
        return _Pass(
            tile, term, tier, target, areas[likely], state.buses.copy(), state.buses_left, number
        )


def _fallback_terms(worth: Floats, buses: Floats) -> Floats:
    """[areas] far below those of the likely areas, and falling with the area's own surplus.

    The loop refuses a zone that needs more vans than are left. The network's chances say nothing
    of which is second best, since all that overlap the favourite have none.
    """
    column = np.searchsorted(FURTHER_BUSES, buses).clip(max=len(FURTHER_BUSES) - 1)
    surplus = worth[np.arange(len(worth)), column] - buses
    return np.asarray(-100.0 - 10 * np.argsort(np.argsort(-surplus, kind="stable")))


def _shared_by_tiles(state: PlanState, areas: Ints, tile_scores: Floats) -> Floats:
    """[areas] for a network that names no buses: those left go by the well-scored tiles' people."""
    free = ~DrtSoFar.of(state).served
    weight = np.sqrt(state.population / state.population.mean()) + 0.1
    claim = weight * (tile_scores / max(tile_scores[free].max(initial=0), 1e-9)).clip(0) * free
    claim = np.minimum(2 * claim, weight) if free.any() and claim.any() else weight
    own = Instance.of(state).zones.tiles.rows(areas).sums(np.maximum(claim, 0.5 * weight))
    return np.asarray((own * state.buses_left / claim.sum()).clip(1))
