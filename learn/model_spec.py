"""All that it takes to rebuild a network, and to know where it applies."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import torch
from torch import nn

from accesseq.errors import some, warn
from accesseq.for_learning import Scorer
from accesseq.settings import Settings
from learn.generation import Generation, network_class
from learn.networks.scores import OurNetwork
from learn.passes import USUAL_PASSES

_CHOICES = (
    "objective",
    "accessibility",
    "areas.tiles",
    "areas.service",
)  # else a near miss will do
_UNLESS_STATED: dict[str, list[Any]] = {"areas.hubs": [1], "accessibility": ["inverse"]}
# Models do not all record their standards. These are the ranges that labels are drawn in.
_UNLESS_STATED |= {
    "areas.service": ["feeder"],
    "drt.max_wait_min": [8, 20],
    "drt.min_headway_min": [2, 10],
    "drt.capacity": [8, 30],
}


@dataclass(frozen=True)
class ModelSpec:
    network: dict[str, Any]  # `_target_` and its arguments
    features: dict[str, int]  # in order, each with its number of columns
    trained_on: dict[str, list[Any]]  # by config key: the values seen
    generation_name: str | None = None  # files of format 3 and before need not state it
    passes: int | str = USUAL_PASSES  # the most runs of the network in a plan, or EVERY
    tiles_only: bool = False  # whether it plans by its tile scores alone, one bus a step

    @cached_property
    def generation(self) -> Generation:
        return generation_of(self.network, self.generation_name)

    def build(self) -> nn.Module:
        return self.generation.build(self.features)

    def scorer(
        self, network: nn.Module, device: torch.device, guided: bool = False, **how: Any
    ) -> Scorer:
        how = {"passes": self.passes, "tiles_only": self.tiles_only} | how
        return self.generation.scorer(self.features, network, device, guided, **how)

    def warn_if_outside(self, settings: Settings, tile_km: float, objective: str) -> None:
        if not self.trained_on:  # it was trained in the user's own loop
            return
        for key, values in circumstances(settings, tile_km, objective).items():
            seen = self.trained_on.get(key) or _UNLESS_STATED.get(key, values)
            if key in _CHOICES:
                new = [value for value in values if value not in seen]
            else:
                new = [value for value in values if not min(seen) / 1.3 <= value <= max(seen) * 1.3]
            if new:
                is_range = key not in _CHOICES and len(seen) > 1
                span = f"{min(seen):.3g} to {max(seen):.3g}" if is_range else some(seen)
                warn(
                    f"The model was trained with {key}={span}, not {some(new)}, so its scores may "
                    "be poor. Compare with scorer=estimated."
                )


def generation_of(network: Mapping[str, Any], name: str | None = None) -> Generation:
    """The one that is named; else the one that the network's class was written for."""
    if name == Generation.name or issubclass(network_class(network), OurNetwork):
        return Generation(network)
    from learn.compat import generations  # the one place where live code turns to it

    return generations.of(network, name)


def circumstances(settings: Settings, tile_km: float, objective: str) -> dict[str, list[Any]]:
    """The settings whose change takes a model outside its training."""
    return {
        "objective": [objective],
        "accessibility": [settings.accessibility.kind],
        "areas.tiles": list(settings.areas.sizes),
        "areas.service": list(settings.areas.services),
        "areas.hubs": [settings.areas.hubs],
        "city.tile_km": [tile_km],
        "measures.epsilon": [settings.measures.epsilon],
        "drt.speed_kmh": [settings.drt.speed_kmh],
        "drt.stop_s": [settings.drt.stop_s],
        "walk_kmh": [settings.walk_kmh],
        "drt.max_wait_min": list(filter(None, [settings.drt.max_wait_min])),
        "drt.min_headway_min": list(filter(None, [settings.drt.min_headway_min])),
        "drt.capacity": [settings.drt.capacity] * settings.drt.enforce_capacity,
    }
