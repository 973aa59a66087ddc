"""Label files as graphs with their teachers' verdicts, ready to batch."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from safetensors.torch import load_file, save

from accesseq import __version__
from accesseq.support.storage import digest, new_file, sha256
from learn import label_file
from learn.graph import Graph, graph_of

_FEATURE_KEYS = ("x", "area_x", "cell_x")


def samples_of(path: Path, feature_names: Sequence[str], cache: Path | None) -> list[Graph]:
    """One graph per state, with `surplus` (in buses), `wanted` and `target` for each open area."""
    if cache is None or any("." in name for name in feature_names):  # a user's code may change
        return _computed(path, feature_names)
    code = [sha256(Path(__file__).with_name(f"{n}.py")) for n in ("features", "graph", "samples")]
    kept = cache / f"{digest([sha256(path), list(feature_names), code, __version__])}.safetensors"
    if not kept.exists():
        graphs = _computed(path, feature_names)
        tensors = {f"{n}.{key}": value.clone() for n, g in enumerate(graphs) for key, value in g}
        with new_file(kept) as scratch:
            scratch.write_bytes(save(tensors))
    states: dict[int, dict[str, Any]] = {}
    for name, tensor in load_file(kept).items():
        number, key = name.split(".")
        states.setdefault(int(number), {})[key] = tensor
    return [Graph(**states[number]) for number in sorted(states)]


def _computed(path: Path, feature_names: Sequence[str]) -> list[Graph]:
    labels = label_file.load(path)
    lab, graphs = labels.lab(), []
    memo: dict[str, Any] = {}
    for number, buses in enumerate(labels.buses):
        state = lab.state(labels.about["fleet"], buses)
        state.memo = memo  # the states of one plan share what is computed once
        surplus, wanted = labels.surplus[number, state.open], labels.wanted[number, state.open]
        best_per_bus = np.max(surplus / wanted) + labels.price[number]
        if not best_per_bus > 0:
            continue  # no bus helps anywhere, so there is nothing to learn
        unit = max(labels.price[number], 0.01 * best_per_bus)
        graph = graph_of(state, feature_names)[0]
        graph.surplus = torch.from_numpy(surplus / unit).float()
        graph.wanted = torch.from_numpy(wanted).float()
        graph.target = torch.from_numpy(labels.target[number, state.open]).float()
        for key in _FEATURE_KEYS:  # half the memory; `widened` undoes it
            graph[key] = graph[key].half()
        graphs.append(graph)
    return graphs


def widened(batch: Graph) -> Graph:
    for key in _FEATURE_KEYS:
        batch[key] = batch[key].float()
    return batch
