"""How kernels are compiled, spread over cores and timed."""

import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., object])

# Sums may be reordered, so that they vectorise. Infinity and NaN keep their meaning.
_OPTIONS = {"nogil": True, "fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile a function on first use, and keep the machine code on disk."""
    return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A kernel so small and hot that the cost of calling it would show."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def in_threads(work: Callable[[slice], None], size: int, chunk: int) -> None:
    """Call `work` on consecutive slices of range(size), on every core that this job may use.

    Plain threads, unlike numba's own pool, survive a fork and a neighbouring torch.
    """
    slices = [slice(start, min(start + chunk, size)) for start in range(0, size, chunk)]
    threads = min(len(slices), int(os.environ.get("NUMBA_NUM_THREADS", 0)) or _cores())
    if threads <= 1:
        for part in slices:
            work(part)
        return
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, slices))


def _cores() -> int:
    return int(numba.config.NUMBA_DEFAULT_NUM_THREADS)


@contextmanager
def stopwatch(
    seconds: dict[str, float], name: str, clock: Callable[[], float] = time.perf_counter
) -> Iterator[None]:
    """Record the block's time under `name`, less that of compiling or loading kernels."""
    compiling: list[float] = []
    start = clock()
    with event.install_timer("numba:compiler_lock", compiling.append):
        yield
    seconds[name] = clock() - start - sum(compiling)
