"""A training step that is recorded once as a CUDA graph, and then replayed in one launch.

A step is thousands of small operations, and launching them takes a GPU far longer than doing them.
What is recorded is gathering a padded batch, the loss and its gradients. Clipping, the optimiser
and the schedule are few launches, and stay with Lightning, so any optimiser and callback works.
"""

import gc
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from accesseq.errors import UrgentWarning, one_line
from learn.training.batches import Draw
from learn.training.graph_store import Sizes

# Of the loss and of each part's gradient, against a plain step's. A GPU adds up in any order.
_TOLERANCE = {False: 0.02, True: 0.2}  # by whether the precision is mixed
# Its rounds amplify rounding, so that two plain steps differ too. It need only be finite.
_SECOND_STAGE = "competition"


class Step(NamedTuple):
    loss: Tensor
    gradients: Sequence[Tensor | None]  # of each weight that is trained; None if it had no part


Loss = Callable[[Any, bool], Tensor]  # of a batch, and whether the whole network runs


class Recorder:
    """Records a function that takes no arguments, and gives one that repeats its work."""

    def __init__(self, device: torch.device) -> None:
        self._device = device
        if device.type == "cuda":
            self._stream, self._memory = torch.cuda.Stream(device), torch.cuda.graph_pool_handle()

    def __call__(self, step: Callable[[], Step]) -> Callable[[], Step]:
        if self._device.type != "cuda":  # which has no launches to save
            return step
        graph = torch.cuda.CUDAGraph()
        torch.cuda.synchronize(self._device)
        with torch.cuda.stream(self._stream):
            step()  # libraries set themselves up on a stream's first use
            with _refusing_to_wait():  # so that most failures come before the capture, and cleanly
                step()
            torch.cuda.synchronize(self._device)
            with _without_collecting_garbage():
                graph.capture_begin(self._memory)
                try:
                    outputs = step()
                finally:
                    graph.capture_end()
        torch.cuda.synchronize(self._device)

        def replay() -> Step:
            graph.replay()
            return outputs

        return replay


@contextmanager
def _refusing_to_wait() -> Iterator[None]:
    before = torch.cuda.get_sync_debug_mode()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Synchronization debug mode is a prototype")
        torch.cuda.set_sync_debug_mode("error")
        try:
            yield
        finally:
            torch.cuda.set_sync_debug_mode(before)


@contextmanager
def _without_collecting_garbage() -> Iterator[None]:
    """Freeing an earlier CUDA graph would break the capture."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class ReplayedSteps:
    """One recording for each size of batch, made and checked when that size first comes up."""

    def __init__(self, network: nn.Module, loss: Loss, device: torch.device, bf16: bool) -> None:
        self._named, self._loss = list(network.named_parameters()), loss
        self._device, self._bf16, self._record = device, bf16, Recorder(device)
        self._recordings: dict[Any, Callable[[Draw], Step]] = {}
        self.has_failed = False

    @property
    def weights(self) -> list[nn.Parameter]:
        return [own for _, own in self._named if own.requires_grad]

    def __call__(self, draw: Draw, whole: bool) -> Step | None:
        """Valid until the next call. None, after one warning, if steps must be plain."""
        sizes = draw.batches.padded_sizes(draw.numbers)
        key = len(draw), sizes, whole, tuple(own.requires_grad for _, own in self._named)
        if not self.has_failed and key not in self._recordings:
            try:
                self._recordings[key] = self._checked(draw, sizes, whole)
            except Exception as error:  # a capture fails in many ways
                self._give_up(f"{type(error).__name__}: {one_line(error)[:300]}")
        return None if self.has_failed else self._recordings[key](draw)

    def _give_up(self, reason: str) -> None:
        self.has_failed = True
        self._recordings.clear()
        warnings.warn(
            f"Steps cannot be replayed, so training goes on with plain ones, which are slower "
            f"({reason}). trainer.replay=false does so without trying.",
            UrgentWarning,
            stacklevel=2,
        )

    def _step(self, batch: Any, whole: bool) -> Step:
        # Autocast's cache would keep the weights as they were when the step was recorded.
        with torch.autocast(self._device.type, torch.bfloat16, self._bf16, cache_enabled=False):
            loss = self._loss(batch, whole)
        with torch.autocast(self._device.type, enabled=False):
            gradients = torch.autograd.grad(loss, self.weights, allow_unused=True)
        return Step(loss.detach(), [own if own is None else own.contiguous() for own in gradients])

    def _checked(self, draw: Draw, sizes: Sizes, whole: bool) -> Callable[[Draw], Step]:
        replay = self._recorded(draw, sizes, whole)
        plain, replayed = self._step(draw.plain, whole), replay(draw)
        trained = [name for name, own in self._named if own.requires_grad]
        if difference := _difference(plain, replayed, trained, _TOLERANCE[self._bf16]):
            raise ArithmeticError(f"a replayed step differs from a plain one in {difference}")
        return replay

    def _recorded(self, like: Draw, sizes: Sizes, whole: bool) -> Callable[[Draw], Step]:
        """On a batch of nothing but padding, so that the check sees what was taken for fixed."""
        store, is_streamed = like.batches.store, like.batches.is_streamed

        def inputs_of(numbers: Tensor) -> list[Tensor]:
            return store.gathered(numbers, sizes, padded=True) if is_streamed else [numbers]

        nothing = torch.full_like(like.in_store, len(store))
        inputs = [own.to(self._device) for own in inputs_of(nothing)]

        def step() -> Step:
            tensors = inputs if is_streamed else store.gathered(inputs[0], sizes, padded=True)
            return self._step(store.assembled(tensors, sizes, padded=True), whole)

        replay = self._record(step)

        def on(draw: Draw) -> Step:
            for fixed, own in zip(inputs, inputs_of(draw.in_store), strict=True):
                fixed.copy_(own, non_blocking=True)
            return replay()

        return on


def _difference(plain: Step, replayed: Step, names: Sequence[str], tolerance: float) -> str | None:
    """The first thing that differs, in words."""
    if not (replayed.loss - plain.loss).abs() <= tolerance * plain.loss.abs():
        return f"the loss, {float(replayed.loss):.4g} against {float(plain.loss):.4g}"
    parts: dict[str, list[Tensor]] = {}
    for name, right, found in zip(names, plain.gradients, replayed.gradients, strict=True):
        if right is not None and found is not None:
            parts.setdefault(name.partition(".")[0], []).append(torch.stack([right, found]))
        elif right is not found:
            return f"whether {name} has a gradient"
    for part, pairs in parts.items():
        right, found = torch.cat([pair.reshape(2, -1) for pair in pairs], dim=1)
        allowed = torch.inf if part == _SECOND_STAGE else tolerance * right.norm() + 1e-8
        if not (found - right).norm() < allowed:
            return f"the gradient of {part}"
    return None
