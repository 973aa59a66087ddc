"""What the benchmarks share: a large city, and ways to measure time and memory."""

import math
import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from accesseq import City


def metropolis(tiles: int) -> City:
    """A square city under a grid of 10 lines with 30 stops each."""
    rng, side = np.random.default_rng(0), math.ceil(tiles**0.5)
    xy_km = np.column_stack(np.divmod(np.arange(tiles), side))
    people = rng.lognormal(8.5 - 3 * np.hypot(*(xy_km / side - 0.5).T), 0.7).round()
    along_km, stops, rows = np.linspace(0, side - 1, 30), [], []
    for line in range(10):
        across_km = (line // 2 + 0.5) * side / 5
        ids = [f"{line}-{stop}" for stop in range(30)]
        stops += [
            (i, *(km, across_km)[:: 1 - 2 * (line % 2)])
            for i, km in zip(ids, along_km, strict=True)
        ]
        rows += [
            (f"{line} {way}", i, 1.5 * km, 1.5 * km, 6)
            for way in (1, -1)
            for i, km in zip(ids[::way], along_km, strict=True)
        ]
    return City(
        pd.DataFrame({"x_km": xy_km[:, 0], "y_km": xy_km[:, 1], "population": people}),
        pd.DataFrame(stops, columns=["stop_id", "x_km", "y_km"]),
        pd.DataFrame(
            rows, columns=["line", "stop_id", "arrival_min", "departure_min", "headway_min"]
        ),
    )


def command_seconds(*words: str, runs: int = 3) -> float:
    """The whole process: the median of some runs; of several, after a first."""
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(runs + (runs > 1)):
            start = time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", "accesseq", *words],
                cwd=folder,
                check=True,
                capture_output=True,
            )
            seconds.append(time.perf_counter() - start)
    return float(np.median(seconds[-runs:]))


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def _with_peak(work: Callable[..., tuple[float, ...]], *arguments: Any) -> tuple[float, ...]:
    return *work(*arguments), peak_mb()


def apart(work: Callable[..., tuple[float, ...]], *arguments: Any) -> tuple[float, ...]:
    """The work's figures, then its peak memory in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_with_peak, work, *arguments).result()
