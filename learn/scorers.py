"""The scorers `learned` and `guided`: a model file, ready for the greedy loop."""

from typing import Any

import torch

from accesseq.for_learning import Instance, PlanState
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
        if hasattr(self._inner, "buses_for"):
            self.buses_for = self._inner.buses_for

    def score_areas(self, state: PlanState) -> Floats:
        if "checked against training" not in state.memo:
            instance = state.memo["checked against training"] = Instance.of(state)
            self._spec.warn_if_outside(instance.settings, instance.city.tile_km, instance.objective)
        return self._score_areas(state)

    def _score_areas(self, state: PlanState) -> Floats:
        scores: Floats = self._inner.score_areas(state)
        return scores


class LearnedScorer(_FromFile):
    """A network's tile scores, in place of the paper's formula.

    model: a model.safetensors, or the folder that holds it; by default the shipped one.
    device: where the network runs: "cpu", "cuda", "cuda:N" or "auto".
    """

    _guided = False

    def score_tiles(self, state: PlanState) -> Floats:
        """[M] the network's scores in this state."""
        scores: Floats = self._inner.score_tiles(state)
        return scores

    def _score_areas(self, state: PlanState) -> Floats:
        """Eq. 16's mean of the tile scores, plus the network's term for the area itself."""
        if not hasattr(self._inner, "area_terms"):
            return super()._score_areas(state)
        tiles = self.score_tiles(state)
        last, means = state.memo.get("tile means", (None, None))
        if tiles is not last or tiles.flags.writeable:  # ours stay the same between two passes
            _, means = state.memo["tile means"] = tiles, state.area_means(tiles)
        scores: Floats = means + self._inner.area_terms(state)
        return scores


class GuidedScorer(_FromFile):
    """The network's plan, checked by the exact model. It takes `LearnedScorer`'s arguments."""

    _guided = True
