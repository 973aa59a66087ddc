"""A torch module that was trained in the user's own loop, as a model."""

import inspect
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

import accesseq
from accesseq.errors import AccesseqError, SettingError, some
from accesseq.for_learning import first_state, synthetic_city
from accesseq.support.checks import check_flag
from accesseq.support.storage import PathLike, new_file
from learn import model_file
from learn.generation import Generation
from learn.graph.build import default_features, graph_of
from learn.graph.view import View
from learn.model_spec import ModelSpec
from learn.networks.score_network import ScoreNetwork
from learn.networks.scores import OurNetwork, evaluating, scores_of
from learn.passes import USUAL_PASSES, check_passes


def save(
    module: nn.Module,
    path: PathLike,
    *,
    features: Sequence[str] | None = None,
    arguments: Mapping[str, Any] | None = None,
    passes: int | str = USUAL_PASSES,
    tiles_only: bool = False,
) -> Path:
    """Write a model that `scorer.model` and `LearnedScorer` take, and return its file.

    module: it is called with the graph. Its class must be one that can be imported.
    path: a file that ends in .safetensors, or a folder. Only a file that `save` wrote is replaced.
    features: those that it was trained on; by default all of ours.
    arguments: those that build its class, besides `in_channels`. By default they are taken from
        its attributes of the same names.
    passes: the most runs of the network in a plan; "every" for one that was trained in `Env`.
    tiles_only: whether it plans by its tile scores alone. With `passes=1`, it then plans as
        `BatchEvaluator.allocate` does.
    """
    check_passes("passes", passes)
    check_flag("tiles_only", tiles_only)
    kind, file = type(module), Path(path).expanduser()
    file = file if file.suffix == ".safetensors" else file / "model.safetensors"
    if kind.__module__ == "__main__" or kind.__qualname__ != kind.__name__:
        raise SettingError(
            f"A model names its class, and {kind.__name__} cannot be imported. Define it at the "
            "top level of a file of its own, such as mine.py."
        )
    if file.exists() and not _is_from_save(file):
        raise SettingError(
            f"{file} was not written by learn.save, and is not overwritten. Name a new path."
        )
    state = first_state(synthetic_city("radial", 2**32, 60))
    doors = isinstance(module, ScoreNetwork) and module.knows_doors
    graph, widths = graph_of(
        View(state, state.open.nonzero()[0]), features or default_features(doors)
    )
    node = {"_target_": f"{kind.__module__}.{kind.__name__}", **_arguments(module, arguments or {})}
    module = deepcopy(module).cpu()
    with evaluating(module):
        scores = scores_of(module, graph)
    with new_file(file) as scratch:  # it is kept only if it reads back as the same network
        spec = ModelSpec(node, widths, {}, Generation.name, passes, tiles_only)
        model_file.save(scratch, spec, module, {"version": accesseq.__version__, "own_loop": True})
        try:
            with evaluating(again := model_file.load(scratch)[1]):
                is_same = all(map(_is_close, scores_of(again, graph), scores))
        except (AccesseqError, TypeError):
            is_same = False
        if not is_same:
            raise SettingError(
                f"{kind.__name__} built from {json.dumps(node)} is not this network. Give "
                "learn.save what it was built with, as arguments={...}."
            )
    return file


def _is_from_save(file: Path) -> bool:
    with suppress(AccesseqError):
        return bool(model_file.read_about(file).get("own_loop"))
    return False


def _is_close(one: Tensor | None, other: Tensor | None) -> bool:
    if one is None or other is None:
        return one is other
    return torch.allclose(one, other, atol=1e-5, equal_nan=True)


def _arguments(module: nn.Module, given: Mapping[str, Any]) -> dict[str, Any]:
    names = list(inspect.signature(type(module).__init__).parameters)[1:]
    known = module.arguments if isinstance(module, OurNetwork) else vars(module)
    found = {name: known[name] for name in names if name in known}
    if isinstance(found.get("in_channels"), Mapping):
        del found["in_channels"]
    found |= given
    if odd := [name for name, value in found.items() if not _is_plain(value)]:
        raise SettingError(f"A model holds only numbers, text and lists, so not {some(odd)}.")
    return found


def _is_plain(value: object) -> bool:
    try:
        json.dumps(value)
    except TypeError:
        return False
    return True
