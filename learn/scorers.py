"""The network inside the greedy loop: alone, or shortlisting areas for the exact lookahead."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import resources
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import nn

from accesseq.errors import InputError, SettingError, some, warn
from accesseq.lab import Lab, Outlook, PlanState, first_fit
from accesseq.support.arrays import Floats, Ints
from accesseq.support.storage import PathLike
from learn import model_file
from learn.graph import graph_of
from learn.model_file import Blueprint
from learn.network import scores_of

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

    def __init__(self, blueprint: Blueprint, network: nn.Module, device: torch.device) -> None:
        self._blueprint, self._network, self._device = blueprint, network, device

    def score_tiles(self, state: PlanState) -> Floats:
        return self._opinion(state).tile_scores

    def score_areas(self, state: PlanState) -> Floats:
        area, buses, scores = state.memo.get("promise", (0, 0, None))
        if state.buses[area] >= buses:
            _, scores, wanted = self._opinion(state)
            area = int(np.argmax(scores))
            state.memo["promise"] = (area, state.buses[area] + wanted[area], scores)
        return np.asarray(scores)

    def _opinion(self, state: PlanState) -> Opinion:
        graph, widths = graph_of(state, list(self._blueprint.features))
        if state.buses_left == state.fleet:
            self._check(state, widths)
        with torch.inference_mode(), _one_thread():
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

    def _check(self, state: PlanState, widths: dict[str, int]) -> None:
        changed = [name for name in widths if widths[name] != self._blueprint.features[name]]
        if changed:
            raise InputError(
                f"The feature {some(changed)} no longer has the columns that the model was "
                "trained on. Train it again."
            )
        lab = Lab.of(state)
        now = model_file.circumstances(lab.settings, state.city.tile_km, lab.objective)
        for key, value in now.items():
            seen = self._blueprint.trained_on.get(key, [value])
            numeric = key not in ("objective", "areas.tiles")
            if not (min(seen) / 1.3 <= value <= max(seen) * 1.3 if numeric else value in seen):
                warn(
                    f"The model was trained with {key}={some(seen)}, not {value}, so its scores "
                    "may be poor. Compare with scorer=lookahead."
                )


class LearnedScorer(NetworkScorer):
    """Tile scores from a trained `model` file; by default the one that comes with accesseq."""

    def __init__(self, model: PathLike | None = None, device: str = "cpu") -> None:
        shipped = resources.files("accesseq.data") / "model.safetensors"
        self.path = Path(str(shipped if model is None else model)).expanduser()
        if self.path.is_dir():
            self.path /= "model.safetensors"
        on = torch_device(device)
        blueprint, network = model_file.load(self.path)
        super().__init__(blueprint, network.to(on), on)


class GuidedScorer:
    """Lookahead on the served areas and the network's best candidates."""

    def __init__(self, model: PathLike | None = None, device: str = "cpu") -> None:
        self._guide = LearnedScorer(model, device)
        self.path = self._guide.path

    def score_areas(self, state: PlanState) -> Floats:
        if "outlook" not in state.memo:
            state.memo["outlook"] = Outlook(state)
        outlook: Outlook = state.memo["outlook"]
        if not outlook.committed():
            _, scores, wanted = self._guide._opinion(state)
            ranked = np.argsort(-scores, kind="stable")[: np.count_nonzero(state.open)]
            # Lookahead prices buses by what the shortlist could use, so that must cover the fleet.
            apart = ranked[first_fit(Lab.of(state).areas.cells, ranked)[ranked]]
            enough = np.searchsorted(np.cumsum(wanted[apart]), _SHORTLIST_FLEETS * state.buses_left)
            among = state.buses > 0
            among[ranked[:_SHORTLIST]] = among[apart[: enough + 1]] = True
            outlook.choose(among)
        return outlook.scores


def torch_device(name: object) -> torch.device:
    gpus = torch.cuda.device_count()
    aliases = {"gpu": "cuda", "auto": "cuda" if gpus else "cpu"}
    kind, _, number = aliases.get(str(name), str(name)).partition(":")
    if kind not in ("cpu", "cuda") or not (number or "0").isdigit():
        raise SettingError(f"scorer.device={name}: choose cpu, cuda, cuda:N or auto.")
    if kind == "cuda" and int(number or 0) >= gpus:
        raise SettingError(
            f"scorer.device={name} asks for a GPU, but torch finds {gpus or 'no'} CUDA GPU here. "
            "Use scorer.device=cpu."
        )
    return torch.device(kind, int(number or 0)) if kind == "cuda" else torch.device("cpu")


@contextmanager
def _one_thread() -> Iterator[None]:
    """Sums then add up in one order, so a plan is the same alone and in a parallel sweep."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
