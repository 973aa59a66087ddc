"""Progress bars for long work. They show on a terminal only."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from multiprocessing import current_process

_showing = ContextVar("showing", default=False)


def is_watched() -> bool:
    """Whether a bar would show. Workers, and work inside another bar, get none."""
    return sys.stderr.isatty() and not _showing.get() and current_process().name == "MainProcess"


def say(line: str) -> None:
    """What the user should know of work that has just begun."""
    print(line, file=sys.stderr, flush=True)


@contextmanager
def progress(description: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Yield a function that advances the bar."""
    if not is_watched():
        yield lambda _: None
        return

    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    token = _showing.set(True)
    try:
        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(escape(description), total=total)
            yield lambda amount: bar.advance(task, amount)
    finally:
        _showing.reset(token)
