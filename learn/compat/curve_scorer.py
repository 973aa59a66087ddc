"""Version 0.2's scorer."""

from collections.abc import Mapping

import numpy as np
import torch
from torch import nn

from accesseq.errors import SettingError
from accesseq.for_learning import Curves, Draft, Drafter, PlanState, Problem
from accesseq.support.arrays import Floats
from learn.compat.core import EarlierInstance, Estimate, draft_from
from learn.compat.curve_features import corrected
from learn.compat.curve_graph import graph_of
from learn.devices import one_thread
from learn.graph.columns import check_widths


class CurveScorer(Drafter):
    """Estimated curves, corrected by a network in one pass, and packed."""

    def __init__(
        self,
        features: Mapping[str, int],
        network: nn.Module,
        device: torch.device,
        checked: bool = False,
    ) -> None:
        self._features, self._network, self._device = features, network, device
        self._checked = checked

    def draft(self, problem: Problem, fleet: int) -> Draft:
        instance, state = EarlierInstance(problem), PlanState(problem, fleet)

        def revise(rough: Estimate) -> Estimate:
            return instance.repacked(rough, self._corrected(state, rough), fleet)

        return draft_from(problem, fleet, instance.make_estimate(fleet), self._checked, revise)

    def _corrected(self, state: PlanState, rough: Estimate) -> Curves:
        graph, inputs, widths = graph_of(
            state, rough, [name for name in self._features if "." in name]
        )
        check_widths(widths, self._features)
        with torch.inference_mode(), one_thread():
            gains = self._network(graph.to(self._device)).double().cpu().numpy()
        if gains.shape != inputs.slots.shape or not np.isfinite(gains).all():
            name = type(self._network).__name__
            raise SettingError(f"The network {name} must give a number for each of graph.estimate.")
        return corrected(rough.curves, inputs, gains)

    def score_tiles(self, state: PlanState) -> Floats:
        """A tile scores as the chosen area that holds it, and below all those if none does."""
        by_area = self.score_areas(state)
        chosen, scores = (
            np.flatnonzero(np.isfinite(by_area)),
            np.full(len(state.population) + 1, -3.0),
        )
        scores[state.area_tiles[chosen]] = by_area[chosen, None]
        return scores[:-1]
