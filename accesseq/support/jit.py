"""How kernels are compiled, spread over cores and timed."""

import hashlib
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TypeVar, cast
from unittest.mock import patch

import numba
from llvmlite import binding
from numba.core import event

from accesseq.support.storage import cache_folder

Function = TypeVar("Function", bound=Callable[..., object])

# Sums may be reordered, so that they vectorise. Infinity and NaN keep their meaning.
_OPTIONS = {"nogil": True, "fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
_UNUSED_FOR_S = 30 * 24 * 3600  # then the machine code of another version is deleted


def kernel(function: Function) -> Function:
    """Compile a function on first use, and keep the machine code on disk."""
    package = Path(function.__code__.co_filename).parents[function.__module__.count(".") - 1]
    folder = _machine_code_folder(package)
    with patch.object(numba.config, "CACHE_DIR", str(folder)):  # read once, as it decorates
        return cast(Function, numba.njit(cache=folder is not None, **_OPTIONS)(function))


@cache
def _machine_code_folder(package: Path) -> Path | None:
    """Named for the CPU and the source of every kernel; None if it cannot be written.

    numba looks only at a kernel's own file, though the code of those that it calls is built in.
    """
    key = hashlib.sha256(f"{numba.__version__} {binding.get_host_cpu_name()}".encode())
    for root in dict.fromkeys([Path(__file__).parents[1], package]):
        for source in (file.read_bytes() for file in sorted(root.rglob("*.py"))):
            if b"@kernel" in source or b"@inlined" in source:
                key.update(source)
    home = Path(os.environ.get("NUMBA_CACHE_DIR") or cache_folder()) / "kernels"
    folder = home / key.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    with suppress(OSError):
        os.utime(folder)
        for other in home.iterdir():
            if time.time() - other.stat().st_mtime > _UNUSED_FOR_S:
                shutil.rmtree(other)
    return folder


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
