"""Where a network runs."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch
from torch import nn

from accesseq.errors import SettingError

# Launches make a run of our network take a GPU about 0.1 s at any size. A core needs as long for
# 30,000 candidate areas, and a GPU must also be started.
GPU_PAYS_FROM_AREAS = 50_000


def torch_device(name: object, key: str = "scorer.device") -> torch.device:
    if isinstance(name, torch.device):
        return name
    gpus = torch.cuda.device_count()
    aliases = {"gpu": "cuda", "auto": "cuda" if gpus else "cpu"}
    kind, _, number = aliases.get(str(name), str(name)).partition(":")
    if kind not in ("cpu", "cuda") or not (number or "0").isdigit():
        raise SettingError(f"{key}={name}: choose cpu, cuda, cuda:N or auto.")
    if kind == "cuda" and int(number or 0) >= gpus:
        raise SettingError(
            f"{key}={name} asks for a GPU, but torch finds {gpus or 'no'} CUDA GPU here. "
            f"Use {key}=cpu."
        )
    return torch.device(kind, int(number or 0)) if kind == "cuda" else torch.device("cpu")


def scorer_devices(name: object, model: object) -> tuple[torch.device, torch.device]:
    """Where a scorer's network runs as a rule, and where for a graph that is large."""
    device = torch_device(name)
    is_there = isinstance(model, nn.Module) and any(w.is_cuda for w in model.parameters())
    return torch.device("cpu") if name == "auto" and not is_there else device, device


@contextmanager
def one_thread() -> Iterator[None]:
    """Sums then add up in one order, so a plan is the same alone and in a parallel sweep."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
