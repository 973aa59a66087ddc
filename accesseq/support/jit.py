"""How kernels are compiled, spread over cores and timed."""

import hashlib
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from multiprocessing import current_process
from pathlib import Path
from typing import TypeVar, cast
from unittest.mock import patch

import numba
from llvmlite import binding
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from accesseq.support.cores import job_cores
from accesseq.support.storage import cache_folder

Function = TypeVar("Function", bound=Callable[..., object])

# Sums may be reordered, so that they vectorise. Infinity and NaN keep their meaning.
_OPTIONS = {"nogil": True, "fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
_OPTIONS |= {"no_cfunc_wrapper": True}
_UNUSED_FOR_S = 30 * 24 * 3600  # then the machine code of another version is deleted
_parts: ContextVar[dict[str, float] | None] = ContextVar("parts", default=None)


def kernel(function: Function) -> Function:
    """Compile a function on first use, and keep the machine code on disk."""
    package = Path(function.__code__.co_filename).parents[function.__module__.count(".") - 1]
    folder = _machine_code_folder(package)
    with patch.object(numba.config, "CACHE_DIR", str(folder)):  # read once, as it decorates
        options = {"cache": folder is not None, "pipeline_class": _KernelCompiler, **_OPTIONS}
        dispatcher = numba.njit(**options)(function)
    if folder is not None and isinstance(dispatcher, CPUDispatcher):
        dispatcher._cache.__class__ = _CacheThatMayBeDamaged
    return cast(Function, dispatcher)


class _KernelCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> object:
        state = self.state
        state.library = _WithOwnCopies(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().define_pipelines()


class _WithOwnCopies(JITCodeLibrary):  # type: ignore[misc]
    """Makes a kernel call its own copies of other functions, so that every run rounds alike.

    Each copy may order its sums differently, and numba would call whichever was loaded first.
    """

    def _optimize_final_module(self) -> None:
        super()._optimize_final_module()
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = binding.Linkage.internal


class _CacheThatMayBeDamaged(FunctionCache):  # type: ignore[misc]
    def load_overload(self, *signature: object) -> object:
        try:
            return super().load_overload(*signature)
        except Exception:  # damage shows in many ways
            self.flush()
            return None


def subkernel(function: Function) -> Function:
    """A kernel for kernels to call. Without an entry from Python it compiles much sooner."""
    dispatcher = numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)
    dispatcher.__class__ = _InterpretedFromPython
    return cast(Function, dispatcher)


class _InterpretedFromPython(CPUDispatcher):  # type: ignore[misc]
    def __call__(self, *arguments: object) -> object:
        return self.py_func(*arguments)  # the missing entry would crash the process


@cache
def _machine_code_folder(package: Path) -> Path | None:
    """Named for the CPU and the source of every kernel; None if it cannot be written.

    numba looks only at a kernel's own file, though the code of those that it calls is built in.
    """
    key = hashlib.sha256(f"{numba.__version__} {binding.get_host_cpu_name()}".encode())
    key.update(Path(__file__).read_bytes())
    for root in dict.fromkeys([Path(__file__).parents[1], package]):
        for source in (file.read_bytes() for file in sorted(root.rglob("*.py"))):
            if any(mark in source for mark in (b"@kernel", b"@subkernel", b"@inlined")):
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
    threads = min(len(slices), job_cores()) if len(slices) > 1 else 1
    if threads <= 1:
        for part in slices:
            work(part)
        return
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, slices))


@contextmanager
def stopwatch(
    seconds: dict[str, float], name: str, clock: Callable[[], float] = time.perf_counter
) -> Iterator[None]:
    """Record the block's time under `name`, less that of compiling or loading kernels.

    What `part_of_time` measures within it is recorded apart.
    """
    compiling: list[float] = []
    parts: dict[str, float] = {}
    start, token = clock(), _parts.set(parts)
    try:
        with event.install_timer("numba:compiler_lock", compiling.append):
            yield
    finally:
        _parts.reset(token)
    seconds[name] = clock() - start - sum(compiling) - sum(parts.values())
    seconds |= {part: seconds.get(part, 0.0) + own for part, own in parts.items()}


@contextmanager
def part_of_time(name: str) -> Iterator[None]:
    own: dict[str, float] = {}
    with stopwatch(own, name):
        yield
    if (parts := _parts.get()) is not None:
        parts[name] = parts.get(name, 0.0) + own[name]


class _FirstRunNotice(event.Listener):  # type: ignore[misc]
    """Numba sends this event only when it finds no machine code on disk."""

    said = False

    def on_start(self, _: event.Event) -> None:
        if not self.said and current_process().name == "MainProcess":
            self.said = True
            print(
                "Compiling the model for this computer, which takes up to a minute. The result is "
                "kept, so later runs start at once.",
                file=sys.stderr,
            )

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def saying_if_compiling() -> Iterator[None]:
    with event.install_listener("numba:compile", _FirstRunNotice()):
        yield
