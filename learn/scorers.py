"""The network inside the greedy loop: alone, or shortlisting areas for the exact model."""

from functools import partial
from importlib import resources
from pathlib import Path

import numpy as np
import torch
from torch import nn

from accesseq.errors import SettingError
from accesseq.for_learning import (
    Curves,
    Estimate,
    Instance,
    PackingScorer,
    PlanState,
    packed_estimates,
)
from accesseq.support.arrays import Floats, Ints
from accesseq.support.storage import PathLike
from learn import model_file
from learn.blueprint import Blueprint, corrects_curves
from learn.devices import one_thread, torch_device
from learn.features import corrected
from learn.graph import graph_of
from learn.released.features import check_widths
from learn.released.scorers import NetworkScorer, ShortlistScorer

FORECAST = "forecast"  # in a plan's memo; a caller that plans one case again and again keeps it


class CurveScorer(PackingScorer):
    """Estimated curves, corrected by a network in one pass, and packed."""

    def __init__(
        self, blueprint: Blueprint, network: nn.Module, device: torch.device, checked: bool = False
    ) -> None:
        self._blueprint, self._network, self._device = blueprint, network, device
        self._checked = checked

    def _packed(self, state: PlanState) -> tuple[Ints, Curves]:
        rough = state.memo.get(FORECAST) or Instance.of(state).make_estimate(state.fleet)
        return packed_estimates(state, rough, partial(self._corrected, state), self._checked)

    def _corrected(self, state: PlanState, rough: Estimate) -> Curves:
        graph, inputs, widths = graph_of(state, rough, self._blueprint.named_features)
        check_widths(widths, self._blueprint.features)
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


def scorer_of(
    blueprint: Blueprint, network: nn.Module, device: torch.device
) -> CurveScorer | NetworkScorer:
    if corrects_curves(network):
        return CurveScorer(blueprint, network, device)
    return NetworkScorer(blueprint.features, network, device)


class _FromFile:
    _inner: CurveScorer | NetworkScorer | ShortlistScorer

    def __init__(self, model: PathLike | None = None, device: str = "cpu") -> None:
        shipped = resources.files("accesseq.data") / "model.safetensors"
        self.path = Path(str(shipped if model is None else model)).expanduser()
        if self.path.is_dir():
            self.path /= "model.safetensors"
        self._device = torch_device(device)
        self._blueprint, network = model_file.load(self.path)
        self._network = network.to(self._device)
        self._alone = self._inner = scorer_of(self._blueprint, self._network, self._device)
        if isinstance(self._alone, CurveScorer):
            self.buses_for = self._buses_for

    def score_areas(self, state: PlanState) -> Floats:
        if "vetted" not in state.memo:
            instance = state.memo["vetted"] = Instance.of(state)
            self._blueprint.warn_if_outside(
                instance.settings, instance.city.tile_km, instance.objective
            )
        return self._inner.score_areas(state)

    def _buses_for(self, state: PlanState, area: int) -> int:
        assert isinstance(self._inner, CurveScorer)
        return self._inner.buses_for(state, area)


class LearnedScorer(_FromFile):
    """The plan of a trained `model` file; by default the one that comes with accesseq."""

    def score_tiles(self, state: PlanState) -> Floats:
        """Their mean is highest for the best area; `score_areas` only breaks the ties."""
        return self._alone.score_tiles(state)


class GuidedScorer(_FromFile):
    """The exact model decides, among the few candidates that the network finds worth a look."""

    def __init__(self, model: PathLike | None = None, device: str = "cpu") -> None:
        super().__init__(model, device)
        if isinstance(self._alone, NetworkScorer):
            self._inner = ShortlistScorer(self._alone)
        else:
            self._inner = CurveScorer(self._blueprint, self._network, self._device, checked=True)
