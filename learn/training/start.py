"""The network that a training starts from: a new one, or a model's."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import torch

from accesseq.errors import SettingError
from accesseq.settings import settings_from
from accesseq.support.options import packaged
from learn import model_file
from learn.data import label_file
from learn.generation import Generation, with_rounds
from learn.graph.build import DOOR_FEATURE
from learn.model_spec import ModelSpec, circumstances, generation_of
from learn.training.widening import widened


def listed(features: Sequence[str] | Mapping[str, Any] | None) -> list[str] | None:
    if not isinstance(features, Mapping):
        return [features] if isinstance(features, str) else list(features or ()) or None
    for key in features.keys() - {"names", "extra"}:
        raise SettingError(f"features.{key} is not a setting; there are names and extra.")
    names = listed(features.get("names")) or packaged("features", "default")["names"]
    return [str(name) for name in (*names, *(listed(features.get("extra")) or ()))]


def spec_to_train(
    network: Mapping[str, Any] | None,
    features: list[str] | None,
    start: Path | None,
    paths: Sequence[Path],
    abouts: Mapping[Path, Mapping[str, Any]],
) -> tuple[ModelSpec, dict[str, torch.Tensor]]:
    """What to train; and the weights of the model to `start` from, if there is one."""
    earlier, weights = None, {}
    doors = [DOOR_FEATURE] * any(map(label_file.has_doors, abouts.values()))
    if start:
        earlier, loaded = model_file.load(start)
        weights = loaded.state_dict()
        further = [name for name in features or () if name not in earlier.features]
        can_widen = further and earlier.generation.name == Generation.name
        stated = {k: v for k, v in (network or {}).items() if v not in (None, "auto")}
        if earlier.network | stated != earlier.network or (
            features and features != list(earlier.features) and not can_widen
        ):
            raise SettingError(
                f"init={start} decides the network and its features; only features.extra may add "
                "to those."
            )
        further += [name for name in doors if name not in (*earlier.features, *further)]
        features = [*earlier.features, *further] if further else None
    node = earlier.network if earlier else network or packaged("network", "default")
    generation = generation_of(with_rounds(node, features or ()))
    if doors and generation.name != Generation.name:
        raise SettingError("These labels have door-to-door zones, which need a network of today.")
    trained_on = {key: set(values) for key, values in earlier.trained_on.items()} if earlier else {}
    for about in (abouts[path] for path in paths):
        own = generation.trained_under(about)
        seen = circumstances(settings_from(own["settings"]), about["tile_km"], own["objective"])
        for key, values in seen.items():
            trained_on.setdefault(key, set()).update(values)
    # One with door-to-door zones, if there is any, since it runs every part of the network.
    labels = label_file.load(max(paths, key=lambda path: label_file.has_doors(abouts[path])))
    if earlier and not features:
        widths = earlier.features
    else:
        names = dict.fromkeys([*generation.feature_names(features), *doors])
        widths = generation.widths(labels, list(names))
    spec = ModelSpec(generation.node, widths, {key: sorted(own) for key, own in trained_on.items()})
    if earlier and features:
        weights = widened(loaded, earlier, spec, labels)
    return spec, weights
