"""A trained model on disk: safetensors weights, with all else as JSON in the metadata."""

import json
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from safetensors import safe_open
from safetensors.torch import save as to_bytes
from torch import nn

from accesseq.errors import InputError, SettingError
from accesseq.for_learning import require_file, unreadable
from accesseq.support.storage import PathLike, check_format, digest, new_file
from learn.allowed_imports import vet
from learn.model_spec import ModelSpec
from learn.networks.layers import TileLayer
from learn.networks.stock import StockNetwork
from learn.passes import check_passes

FORMAT = 4
_SPEC = ("network", "features", "trained_on")
_HOW_IT_PLANS = ("passes", "tiles_only")  # from format 4 on

# What differs between the models of one recipe, besides the figures of quality.
_OF_ONE_SEED = ("seed", "epoch", "version", "trained_on", "credits", "tuned_on", "train_sources")


def path_of(model: PathLike | None) -> Path:
    """Of a model given as its file or its folder; None stands for the shipped one."""
    shipped = resources.files("accesseq.data") / "model.safetensors"
    path = Path(str(shipped if model is None else model)).expanduser()
    return path / "model.safetensors" if path.is_dir() else path


def read_about(path: Path) -> dict[str, Any]:
    """How it was trained."""
    with unreadable(path, "an accesseq model"), safe_open(path, framework="pt") as stored:
        about: dict[str, Any] = json.loads((stored.metadata() or {}).get("about", "{}"))
    return about


def recipe_of(about: Mapping[str, Any]) -> str | None:
    """The same for models that differ in their seeds alone; None if `train` did not make it."""
    if "seed" not in about:
        return None
    varying = (*_OF_ONE_SEED, *["init_sha256"] * bool(about.get("init_recipe")))
    return digest(
        {k: v for k, v in about.items() if k not in varying and not k.endswith("_quality")}
    )[:12]


def save(path: Path, spec: ModelSpec, network: nn.Module, about: Mapping[str, Any]) -> None:
    metadata = {name: json.dumps(getattr(spec, name)) for name in (*_SPEC, *_HOW_IT_PLANS)}
    metadata |= {
        "generation": spec.generation.name,
        "format": str(FORMAT),
        "about": json.dumps(about),
    }
    # Copies, since safetensors refuses the weights of a layer that is used twice.
    weights = {name: own.cpu().contiguous().clone() for name, own in network.state_dict().items()}
    with new_file(path) as scratch:
        scratch.write_bytes(to_bytes(weights, metadata))


def load(path: Path) -> tuple[ModelSpec, nn.Module]:
    require_file(path)
    with unreadable(path, "an accesseq model"), safe_open(path, framework="pt") as stored:
        metadata = stored.metadata() or {}
        if "features" not in metadata:
            raise InputError(f"{path} lists no features, so accesseq train did not write it.")
        check_format(path, metadata.get("format"), FORMAT)
        spec = ModelSpec(
            **{key: json.loads(metadata[key]) for key in _SPEC},
            **{key: json.loads(metadata[key]) for key in _HOW_IT_PLANS if key in metadata},
            generation_name=metadata.get("generation"),
        )
        try:
            check_passes("passes", spec.passes)
            vet(spec, path)
            network = spec.build()
        except SettingError as error:
            raise InputError(f"{path} does not fit this installation. {error}") from error
        try:
            network.load_state_dict({name: stored.get_tensor(name) for name in list(stored.keys())})
        except RuntimeError as error:
            raise InputError(
                f"{path}: its weights do not match its network and its features "
                f"({', '.join(spec.features)})."
            ) from error
    for part in network.modules() if int(metadata.get("format", 1)) < 4 else ():
        if isinstance(part, StockNetwork | TileLayer):  # they were trained without edge_attr
            part.reads_edges = False
    return spec, network.eval()
