"""A trained model on disk: safetensors weights, with all else as JSON in the metadata."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from safetensors import safe_open
from safetensors.torch import save as to_bytes
from torch import nn

from accesseq.errors import InputError, SettingError
from accesseq.lab import require_file, unreadable
from accesseq.settings import Settings
from accesseq.support.storage import check_format, new_file
from accesseq.support.targets import instantiate, locate
from learn.features import LEVELS, feature_named

FORMAT = 1


@dataclass(frozen=True)
class Blueprint:
    """All that it takes to rebuild a network, and to know where it applies."""

    network: dict[str, Any]  # `_target_` and its arguments
    features: dict[str, int]  # in order, each with its number of columns
    trained_on: dict[str, list[Any]]  # by config key: the values seen

    def build(self) -> nn.Module:
        kind = locate(self.network.get("_target_"), "network._target_")
        if not (isinstance(kind, type) and issubclass(kind, nn.Module)):
            raise SettingError(
                f"network._target_={self.network['_target_']} is no torch.nn.Module."
            )
        columns = dict.fromkeys(LEVELS, 0)
        for name, width in self.features.items():
            columns[feature_named(name).level] += width
        network: nn.Module = instantiate(self.network | {"columns": columns}, "network")
        return network


def circumstances(settings: Settings, tile_km: float, objective: str) -> dict[str, Any]:
    """The settings whose change takes a model outside its training."""
    return {
        "objective": objective,
        "areas.tiles": settings.areas.tiles,
        "areas.hubs": settings.areas.hubs,
        "city.tile_km": tile_km,
        "measures.epsilon": settings.measures.epsilon,
        "drt.speed_kmh": settings.drt.speed_kmh,
        "drt.stop_s": settings.drt.stop_s,
        "walk_kmh": settings.walk_kmh,
    }


def save(path: Path, blueprint: Blueprint, network: nn.Module, about: Mapping[str, Any]) -> None:
    metadata = {name: json.dumps(value) for name, value in asdict(blueprint).items()}
    metadata |= {"format": str(FORMAT), "about": json.dumps(about)}
    weights = {name: tensor.cpu().contiguous() for name, tensor in network.state_dict().items()}
    with new_file(path) as scratch:
        scratch.write_bytes(to_bytes(weights, metadata))


def load(path: Path) -> tuple[Blueprint, nn.Module]:
    require_file(path)
    with unreadable(path, "an accesseq model"), safe_open(path, framework="pt") as stored:
        metadata = stored.metadata() or {}
        if "features" not in metadata:
            raise InputError(f"{path} lists no features, so accesseq train did not write it.")
        check_format(path, metadata.get("format"), FORMAT)
        blueprint = Blueprint(
            *(json.loads(metadata[k]) for k in ("network", "features", "trained_on"))
        )
        try:
            network = blueprint.build()
        except SettingError as error:
            raise InputError(f"{path} does not fit this installation. {error}") from error
        try:
            network.load_state_dict({name: stored.get_tensor(name) for name in list(stored.keys())})
        except RuntimeError as error:
            raise InputError(
                f"{path}: its weights do not match its network and its features "
                f"({', '.join(blueprint.features)})."
            ) from error
    return blueprint, network.eval()
