"""How many cores a job may use, and work spread over them in processes."""

import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from accesseq.errors import AccesseqError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# A forked worker starts at once, with the kernels, the cities and the user's code of its parent.
_FORKS = sys.platform == "linux"
_WORTH_PROCESSES_S = 0.4 if _FORKS else 20.0  # less work than this is done sooner in turn
_work: Callable[[Any], Any]  # in a forked worker


def job_cores() -> int:
    """Those of the machine, or this job's share in a container, a Slurm job or a sweep."""
    import joblib

    if own := _count_in("NUMBA_NUM_THREADS"):  # the user's limit; joblib gives each job its share
        return own
    if os.environ.get("SUBMITIT_EXECUTOR") == "local":  # that launcher starts every job at once
        return 1
    cores: int = joblib.cpu_count()
    return min(cores, _count_in("SLURM_CPUS_PER_TASK") or _count_in("SLURM_CPUS_ON_NODE") or cores)


def _count_in(variable: str) -> int:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else 0


def in_processes(
    work: Callable[[Item], Outcome], items: Sequence[Item], workers: int | None = None
) -> Iterator[Outcome]:
    """`work` of each item, in their order, by so many processes; by default one for each core.

    What `work` changes in memory is lost. Its warnings and errors reach the caller.
    """
    workers = 1 if multiprocessing.current_process().daemon else workers or job_cores()
    # The first item is done here, so that kernels are compiled or loaded once, and not by all.
    for done, item in enumerate(items, 1):
        start = time.perf_counter()
        outcome = work(item)
        seconds_left = (time.perf_counter() - start) * (len(items) - done)
        yield outcome
        if (processes := min(workers, len(items) - done)) > 1 and seconds_left > _WORTH_PROCESSES_S:
            yield from _in_parallel(work, items[done:], processes)
            return


def _in_parallel(work: Callable[[Any], Any], items: Sequence[Any], workers: int) -> Iterator[Any]:
    try:
        with (_forked if _FORKS else _spawned)(work, items, workers) as answers:
            for answer in answers:
                outcome, warned = pickle.loads(answer)
                for message, category in warned:
                    warnings.warn(message, category, stacklevel=2)
                yield outcome
    except BrokenExecutor as error:
        raise AccesseqError(
            f"One of {workers} worker processes was killed, most likely for want of memory. Use "
            f"fewer, as with NUMBA_NUM_THREADS={workers // 2} in the environment."
        ) from error


def _answer(work: Callable[[Any], Any], item: Any) -> bytes:
    """As plain bytes: torch would send each tensor by a file descriptor, and run out of those."""
    with warnings.catch_warnings(record=True) as warned:
        outcome = work(item)
    return pickle.dumps((outcome, [(str(own.message), own.category) for own in warned]))


@contextmanager
def _forked(work: Callable[[Any], Any], items: Sequence[Any], workers: int) -> Iterator[Any]:
    start = partial(_start_worker, lambda number: work(items[number]), os.getpid())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), start)
    try:
        with warnings.catch_warnings():  # of other threads, whose locks the workers do not use
            warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning)
            answers = pool.map(_answer_in_fork, range(len(items)))
        yield answers
    finally:
        pool.shutdown(cancel_futures=True)  # what has begun is finished, so no file is left cut


def _start_worker(work: Callable[[Any], Any], parent: int) -> None:
    global _work
    _work = work
    gc.freeze()  # the parent's garbage may hold tensors on a GPU, which a fork must not touch
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    os.environ["NUMBA_NUM_THREADS"] = "1"
    if torch := sys.modules.get("torch"):  # its threads do not survive a fork
        torch.set_num_threads(1)
    threading.Thread(target=_end_with, args=[parent], daemon=True).start()


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _answer_in_fork(number: int) -> bytes:
    return _answer(_work, number)


@contextmanager
def _spawned(work: Callable[[Any], Any], items: Sequence[Any], workers: int) -> Iterator[Any]:
    """joblib's workers, unlike Python's, do not run the user's script again."""
    import joblib

    with (
        joblib.parallel_config("loky", inner_max_num_threads=1),
        joblib.Parallel(workers, return_as="generator") as parallel,
    ):
        yield parallel(joblib.delayed(_answer)(work, item) for item in items)
