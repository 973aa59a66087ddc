"""The scorers `learned` and `guided`: a model file, ready for the greedy loop."""

from typing import Any

import numpy as np
import torch

from accesseq.for_learning import Draft, Drafter, Instance, PlanState, Problem
from accesseq.support.arrays import Floats
from accesseq.support.storage import PathLike
from learn import model_file
from learn.devices import torch_device


class _FromFile:
    _guided: bool

    def __init__(self, model: PathLike | None = None, device: str | torch.device = "cpu") -> None:
        self.path = model_file.path_of(model)
        where = torch_device(device)
        self._spec, self.network = model_file.load(self.path)
        self.tuned_on: list[str] = model_file.read_about(self.path).get("tuned_on", [])
        self._inner: Any = self._spec.scorer(self.network.to(where), where, self._guided)

    def _warn_if_outside(self, instance: Instance) -> None:
        self._spec.warn_if_outside(instance.settings, instance.city.tile_km, instance.objective)


class LearnedScorer(_FromFile):
    """A network's tile scores, in place of the paper's formula.

    model: a model.safetensors, or the folder that holds it; by default the shipped one.
    device: where the network runs: "cpu", "cuda", "cuda:N" or "auto".
    """

    _guided = False

    def __init__(self, model: PathLike | None = None, device: str | torch.device = "cpu") -> None:
        super().__init__(model, device)
        for name in ("buses_for", "likely_areas"):
            if hasattr(self._inner, name):
                setattr(self, name, getattr(self._inner, name))

    def score_tiles(self, state: PlanState) -> Floats:
        """[M] the network's scores in this state."""
        scores: Floats = self._inner.score_tiles(state)
        return scores

    def score_areas(self, state: PlanState) -> Floats:
        """Eq. 16's mean of the tile scores, plus the network's term for the area itself."""
        state.once("checked against training", lambda: self._warn_if_outside(Instance.of(state)))
        if not hasattr(self._inner, "area_terms"):
            return np.asarray(self._inner.score_areas(state))
        tiles = self.score_tiles(state)
        last, means = state.memo.get("tile means", (None, None))
        if tiles is not last or tiles.flags.writeable:  # ours stay the same between two passes
            _, means = state.memo["tile means"] = tiles, state.area_means(tiles)
        scores: Floats = means + self._inner.area_terms(state)
        return scores


class GuidedScorer(_FromFile, Drafter):
    """The network's plan, checked by the exact model. It takes `LearnedScorer`'s arguments."""

    _guided = True

    def draft(self, problem: Problem, fleet: int) -> Draft:
        self._warn_if_outside(instance := Instance(problem))
        if isinstance(self._inner, Drafter):
            return self._inner.draft(problem, fleet)
        return instance.greedy_draft(fleet, self._inner)
