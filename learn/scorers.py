"""The scorers `learned` and `guided`: a model file, ready for the greedy loop."""

from collections.abc import Sequence
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import nn

from accesseq.city import City
from accesseq.errors import SettingError, warn
from accesseq.for_learning import (
    CheckedScorer,
    Draft,
    Drafter,
    Instance,
    PlanState,
    Problem,
    first_state,
)
from accesseq.settings import Settings
from accesseq.support.arrays import Floats
from accesseq.support.checks import check_flag, check_whole
from accesseq.support.storage import PathLike
from learn import model_file
from learn.bus_by_bus import network_scorer
from learn.devices import scorer_devices
from learn.generation import Generation
from learn.passes import USUAL_PASSES, check_passes


class _FromModel:
    _guided: bool

    def __init__(
        self,
        model: PathLike | nn.Module | None = None,
        device: str | torch.device = "cpu",
        features: Sequence[str] | None = None,
        passes: int | str | None = None,
        draws: bool = True,
    ) -> None:
        check_flag("scorer.draws", draws)
        if passes is not None:
            check_passes("scorer.passes", passes)
        where, if_large = scorer_devices(device, model)
        self.tuned_on: list[str] = []
        self.trained_by: dict[str, Any] = {}
        self.path: Path | None = None
        if isinstance(model, nn.Module):
            self._spec, self.network = None, model
            # On another device it is copied, so that its own loop can go on where it is.
            if any(weights.device != where for weights in model.parameters()):
                self.network = deepcopy(model).to(where)
            widths, passes = dict.fromkeys(features or ()), passes or USUAL_PASSES
            alone = network_scorer(widths, self.network, where, passes, False, if_large)
            self._inner: Any = CheckedScorer(alone) if self._guided else alone
        elif features is not None:
            raise SettingError("features is for a torch module; a model file lists its own.")
        else:
            self.path = model_file.path_of(model)
            self._spec, self.network = model_file.load(self.path)
            about = model_file.read_about(self.path)
            self.tuned_on = about.get("tuned_on", [])
            if recipe := model_file.recipe_of(about):
                self.trained_by = {"recipe": recipe, "training_seed": about["seed"]}
            if passes and self._spec.generation.name != Generation.name:
                warn("scorer.passes has no effect on a network of version 0.1 or 0.2.")
            how = {"if_large": if_large, "passes": passes or self._spec.passes}
            self._inner = self._spec.scorer(self.network.to(where), where, self._guided, **how)
        for name in ("buses_for", "likely_areas", "attributions", "reasons"):
            if not self._guided and hasattr(self._inner, name):  # an earlier network has fewer
                setattr(self, name, getattr(self._inner, name))
        alone = getattr(self._inner, "guide", self._inner)
        if draws and hasattr(alone, "drawn_zones"):
            self.drawn_zones = alone.drawn_zones

    def _warn_if_outside(self, instance: Instance) -> None:
        if self._spec:
            if self._spec.generation.name != Generation.name:
                instance.require_feeders()
            self._spec.warn_if_outside(instance.settings, instance.city.tile_km, instance.objective)


class LearnedScorer(_FromModel):
    """A network's tile scores, in place of the paper's formula.

    model: a model.safetensors, the folder that holds it, or a torch module that is called with the
        graph; by default the shipped one.
    device: where the network runs: "cpu", "cuda" or "cuda:N". "auto" takes a GPU only for a graph
        so large that it pays.
    features: for a module, those that it was trained on; by default all of ours.
    passes: the most runs of the network in a plan. With "every" it runs before each bus, as in
        `Env`. By default it is as the model was trained, and 6 for a module.
    draws: whether our network draws door-to-door zones of its own, or keeps to the discs.
    """

    _guided = False

    def score_tiles(self, state: PlanState) -> Floats:
        """[M] what the next bus is worth in each tile, as the plan stands."""
        state.once("checked against training", lambda: self._warn_if_outside(Instance.of(state)))
        scores: Floats = getattr(self._inner, "next_bus_scores", self._inner.score_tiles)(state)
        return scores

    def score_areas(self, state: PlanState) -> Floats:
        """Eq. 16's mean of the tile scores, plus the network's term for the area itself."""
        state.once("checked against training", lambda: self._warn_if_outside(Instance.of(state)))
        if not hasattr(self._inner, "area_terms"):
            return np.asarray(self._inner.score_areas(state))
        tiles = self._inner.score_tiles(state)
        # What a subclass changes in the tile scores must change the plan.
        if getattr(self.score_tiles, "__func__", None) is not LearnedScorer.score_tiles:
            tiles = tiles + (self.score_tiles(state) - LearnedScorer.score_tiles(self, state))
        last, means = state.memo.get("tile means", (None, None))
        if tiles is not last or tiles.flags.writeable:  # ours stay the same between two passes
            _, means = state.memo["tile means"] = tiles, state.area_means(tiles)
        scores: Floats = means + self._inner.area_terms(state)
        return scores


class GuidedScorer(_FromModel, Drafter):
    """The network's plan, checked by the exact model. It takes `LearnedScorer`'s arguments."""

    _guided = True

    def draft(self, problem: Problem, fleet: int) -> Draft:
        self._warn_if_outside(Instance(problem))
        draft: Draft = self._inner.draft(problem, fleet)
        return draft


def explain(
    city: City | PathLike,
    scorer: LearnedScorer | nn.Module | PathLike = "learned",
    *,
    fleet: int | None = None,
    settings: Settings | None = None,
    objective: str = "atkinson",
    focus: str | None = None,
    orders: int = 8,
) -> pd.DataFrame:
    """How much each feature adds to each tile's score before the first bus: its Shapley value.

    A row adds up to the tile's score less `attrs["baseline"]`, which is its score with every
    feature at the city's mean. The arguments are those of `accesseq.tile_scores`.

    scorer: "learned" for the shipped model; a LearnedScorer, or what that takes.
    orders: of the features that are sampled. Each runs the network once for every feature.
    """
    check_whole("orders", orders, 1)
    if scorer == "learned":
        scorer = LearnedScorer()
    elif isinstance(scorer, nn.Module) or (
        isinstance(scorer, str | Path) and Path(scorer).exists()
    ):
        scorer = LearnedScorer(scorer)
    attributions = getattr(scorer, "attributions", None)
    if attributions is None:
        raise SettingError(f"scorer={scorer} is no network of today, so it cannot be explained.")
    table: pd.DataFrame = attributions(first_state(city, fleet, settings, objective, focus), orders)
    return table
