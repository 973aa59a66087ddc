"""Arrays that took long to find, kept in memory and on disk under a digest of their inputs."""

import hashlib
import os
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from accesseq.support.jit import stopwatch
from accesseq.support.locks import in_turn
from accesseq.support.storage import cache_folder, new_file

Arrays = tuple[Any, ...]

_MEMORY_BYTES, _DISK_BYTES = 250e6, 4e9  # beyond these, what was used longest ago is dropped
_WORTH_A_FILE_S = 0.02
_in_memory: dict[str, Arrays] = {}


def key_of(*inputs: object) -> str:
    digest = hashlib.sha256()
    for part in inputs:
        if isinstance(part, np.ndarray):
            digest.update(f"{part.dtype}{part.shape}".encode())
            digest.update(np.ascontiguousarray(part).data)
        else:
            digest.update(f"{part!r},".encode())
    return digest.hexdigest()


def remembered(
    key: str,
    compute: Callable[[Arrays | None], Arrays],
    suffices: Callable[[Arrays], bool] = lambda _: True,
) -> Arrays:
    """What is kept under `key`, if it `suffices`; else what `compute` makes of it, or of None.

    Jobs that run side by side wait for the first. Callers must not change the arrays.
    """
    found = _in_memory.pop(key, None)
    if found is None or not suffices(found):
        path = cache_folder() / "travel_times" / f"{key}.npz"
        with in_turn(path.with_name(f"{key[:2]}.lock")):
            found = _read(path) or found
            if found is None or not suffices(found):
                seconds: dict[str, float] = {}
                with stopwatch(seconds, key):
                    found = compute(found)
                if seconds[key] > _WORTH_A_FILE_S:
                    _write(path, found)
    _in_memory[key] = found
    while sum(a.nbytes for arrays in _in_memory.values() for a in arrays) > _MEMORY_BYTES:
        del _in_memory[next(iter(_in_memory))]
    return found


def _read(path: Path) -> Arrays | None:
    """None unless it is whole, by the archive's checksums, and was written under this name."""
    try:
        with zipfile.ZipFile(path) as archive:
            name, *arrays = (_member(archive, own) for own in archive.namelist())
    except Exception:  # damage shows in many ways
        return None
    with suppress(OSError):
        os.utime(path)
    return tuple(arrays) if str(name) == f"{path.stem} {len(arrays)}" else None


def _member(archive: zipfile.ZipFile, name: str) -> Any:
    with archive.open(name) as stream:
        array = np.lib.format.read_array(stream)
        if stream.read():  # the checksum is tested at the end
            raise ValueError("the array is shorter than its file")
    return array


def _write(path: Path, arrays: Arrays) -> None:
    if (size := sum(array.nbytes for array in arrays)) > _DISK_BYTES:
        return
    with suppress(OSError):
        with new_file(path) as scratch, scratch.open("wb") as stream:
            np.savez(stream, np.array(f"{path.stem} {len(arrays)}"), *arrays)
        others = (file for file in path.parent.glob("*.npz") if file != path)
        for file in sorted(others, key=lambda file: -file.stat().st_mtime):
            if (size := size + file.stat().st_size) > _DISK_BYTES:
                file.unlink()
