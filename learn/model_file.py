"""A trained model on disk: safetensors weights, with all else as JSON in the metadata."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from safetensors import safe_open
from safetensors.torch import save as to_bytes
from torch import nn

from accesseq.errors import InputError, SettingError
from accesseq.for_learning import require_file, unreadable
from accesseq.support.storage import check_format, new_file
from learn.allowed_imports import vet
from learn.blueprint import Blueprint

FORMAT = 2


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
            vet(blueprint, path)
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
