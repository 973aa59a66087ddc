"""Where a network runs."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch

from accesseq.errors import SettingError


def torch_device(name: object) -> torch.device:
    if isinstance(name, torch.device):
        return name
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
def one_thread() -> Iterator[None]:
    """Sums then add up in one order, so a plan is the same alone and in a parallel sweep."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
