"""The names of what is still being written, and clearing away what killed jobs have left."""

import os
import re
import shutil
import socket
import time
import uuid
import zlib
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

_PARTIAL = re.compile(r"\..*\.partial-[0-9a-f]{8}")
# Its writer's machine and process come first. The target's name is left out, to keep paths short.
_OF_A_WRITER = re.compile(r"\.([0-9a-f]{6})-(\d+)\.partial-.*")
_ABANDONED_S = 7 * 86_400  # untouched for so long, wherever its writer ran
_LOOK_EVERY_S = 2


def is_partial(path: Path) -> bool:
    """Whether this is, or lies in, something still being written or left by a killed process."""
    return any(_PARTIAL.fullmatch(part) for part in path.parts)


def new_partial(folder: Path) -> Path:
    """An unused path in the folder."""
    _clear_abandoned(folder.resolve(), time.monotonic() // _LOOK_EVERY_S)
    return folder / f".{_machine()}-{os.getpid()}.partial-{uuid.uuid4().hex[:8]}"


def _machine() -> str:
    """Containers may share a name, and each numbers its processes in its own way."""
    processes = Path("/proc/self/ns/pid")
    name = f"{socket.gethostname()} {processes.stat().st_ino if processes.exists() else ''}"
    return f"{zlib.crc32(name.encode()):08x}"[:6]


@lru_cache(64)
def _clear_abandoned(folder: Path, _moment: float) -> None:
    for path in filter(lambda own: is_partial(Path(own.name)), folder.glob(".*.partial-*")):
        with suppress(OSError):
            if not _is_abandoned(path):
                continue
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink()


def _is_abandoned(path: Path) -> bool:
    import psutil

    if (writer := _OF_A_WRITER.fullmatch(path.name)) and writer[1] == _machine():
        return not psutil.pid_exists(int(writer[2]))
    return time.time() - path.lstat().st_mtime > _ABANDONED_S
