"""Locks that spare jobs from doing the same work side by side."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

_PATIENCE_S = 120.0


@contextmanager
def in_turn(lock: Path) -> Iterator[None]:
    """Wait for whoever holds the lock, but not for ever, and go on if it cannot be had at all.

    That is safe, since every file is written whole or not at all.
    """
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):
            try:
                stack.enter_context(FileLock(lock, timeout=_PATIENCE_S))
            except Timeout:  # on some file systems, a job that was killed keeps its lock
                lock.unlink(missing_ok=True)
        yield
