"""The network inside the greedy loop: alone, or shortlisting areas for the exact lookahead."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import torch
from torch import nn

from accesseq.for_learning import Instance, PlanState
from accesseq.support.arrays import Floats, Ints
from learn.compat.core import Outlook, first_fit
from learn.compat.tile_graph import graph_of
from learn.compat.tile_network import scores_of
from learn.devices import one_thread
from learn.graph.columns import check_widths

_TIE_BREAK = 1e-3
_SHORTLIST = 24
_SHORTLIST_FLEETS = 1.5


class Opinion(NamedTuple):
    tile_scores: Floats  # [M]
    area_scores: Floats  # [A] -inf where not open
    wanted: Ints  # [A] further buses


class NetworkScorer:
    """Eq. 16 over a network's tile scores.

    The scores stand until the best area has the buses that the network wants for it, so the
    network runs about once per area rather than once per bus.
    """

    def __init__(
        self, features: Mapping[str, int], network: nn.Module, device: torch.device
    ) -> None:
        self._features, self._network, self._device = features, network, device

    def score_tiles(self, state: PlanState) -> Floats:
        return self._opinion(state).tile_scores

    def score_areas(self, state: PlanState) -> Floats:
        area, buses, scores = state.memo.get("promise", (0, 0, None))
        if state.buses[area] >= buses or not state.open[area]:
            _, scores, wanted = self._opinion(state)
            area = int(np.argmax(scores))
            state.memo["promise"] = (area, state.buses[area] + wanted[area], scores)
        return np.asarray(scores)

    def _opinion(self, state: PlanState) -> Opinion:
        graph, widths = graph_of(state, list(self._features))
        check_widths(widths, self._features)
        with torch.inference_mode(), one_thread():
            scores = scores_of(self._network, graph.to(self._device))
        tile, area, log_buses, _ = (
            None if part is None else part.cpu().numpy().astype(np.float64) for part in scores
        )
        assert tile is not None
        area_scores = np.where(state.open, state.area_means(tile), -np.inf)
        if area is not None:
            # At a ragged edge several windows hold the very same tiles, and no tile score can
            # tell them apart, though their buses enter on different sides.
            area_scores[state.open] += _TIE_BREAK * (area - area_scores[state.open])
        wanted = np.ones(len(area_scores), np.int64)
        if log_buses is not None:
            wanted[state.open] = np.rint(np.exp(np.nan_to_num(log_buses).clip(0, 10)))
        return Opinion(tile, area_scores, wanted)


class ShortlistScorer:
    """Lookahead on the served areas and the network's best candidates."""

    def __init__(self, guide: NetworkScorer) -> None:
        self._guide = guide

    def score_areas(self, state: PlanState) -> Floats:
        outlook = state.once("outlook", lambda: Outlook(state))
        if not outlook.committed():
            _, scores, wanted = self._guide._opinion(state)
            ranked = np.argsort(-scores, kind="stable")[: np.count_nonzero(state.open)]
            # Lookahead prices buses by what the shortlist could use, so that must cover the fleet.
            apart = ranked[first_fit(Instance.of(state).areas.cells, ranked)[ranked]]
            enough = np.searchsorted(np.cumsum(wanted[apart]), _SHORTLIST_FLEETS * state.buses_left)
            among = state.buses > 0
            among[ranked[:_SHORTLIST]] = among[apart[: enough + 1]] = True
            outlook.choose(among)
        return outlook.scores
