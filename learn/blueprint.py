"""All that it takes to rebuild a network, and to know where it applies."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from torch import nn

from accesseq.errors import SettingError, some, warn
from accesseq.settings import Settings
from accesseq.support.targets import instantiate, locate
from learn.released.features import LEVELS, feature_named

_CHOICES = ("objective", "areas.tiles")  # the others are numbers, and a near miss will do
_BLANK: tuple[object, ...] = (None, {})


@dataclass(frozen=True)
class Blueprint:
    network: dict[str, Any]  # `_target_` and its arguments
    features: dict[str, int]  # in order, each with its number of columns; @area and @tile are ours
    trained_on: dict[str, list[Any]]  # by config key: the values seen

    @property
    def named_features(self) -> list[str]:
        return [name for name in self.features if not name.startswith("@")]

    def build(self) -> nn.Module:
        network_class(self.network)
        columns: dict[str, int] = dict.fromkeys(LEVELS, 0)
        for name, width in self.features.items():
            columns[name[1:] if name.startswith("@") else feature_named(name).level] += width
        # `network._target_` alone may swap the class, which need not know the default's blank keys.
        blank = [
            key for key in ("layer", "layer_args", "transit") if self.network.get(key) in _BLANK
        ]
        network: nn.Module = instantiate(self.network | {"columns": columns}, "network", blank)
        return network

    def warn_if_outside(self, settings: Settings, tile_km: float, objective: str) -> None:
        for key, values in circumstances(settings, tile_km, objective).items():
            seen = self.trained_on.get(key, [1] if key == "areas.hubs" else values)
            if key in _CHOICES:
                new = [value for value in values if value not in seen]
            else:
                new = [value for value in values if not min(seen) / 1.3 <= value <= max(seen) * 1.3]
            if new:
                span = some(seen) if len(seen) < 8 else f"{min(seen):.3g} to {max(seen):.3g}"
                warn(
                    f"The model was trained with {key}={span}, not {some(new)}, so its scores may "
                    "be poor. Compare with scorer=estimated."
                )


def network_class(network: Mapping[str, Any]) -> type[nn.Module]:
    kind = locate(network.get("_target_"), "network._target_")
    if not (isinstance(kind, type) and issubclass(kind, nn.Module)):
        raise SettingError(f"network._target_={network['_target_']} is no torch.nn.Module.")
    return kind


def corrects_curves(network: object) -> bool:
    """Of a network or its class. If not, it scores tiles, as in version 0.1."""
    return bool(getattr(network, "corrects_curves", False))


def circumstances(settings: Settings, tile_km: float, objective: str) -> dict[str, list[Any]]:
    """The settings whose change takes a model outside its training."""
    return {
        "objective": [objective],
        "areas.tiles": list(settings.areas.sizes),
        "areas.hubs": [settings.areas.hubs],
        "city.tile_km": [tile_km],
        "measures.epsilon": [settings.measures.epsilon],
        "drt.speed_kmh": [settings.drt.speed_kmh],
        "drt.stop_s": [settings.drt.stop_s],
        "walk_kmh": [settings.walk_kmh],
    }
