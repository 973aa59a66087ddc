"""The errors and the warning that accesseq raises on purpose."""

import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any


class AccesseqError(Exception):
    """Something that the user can put right. The message names the cause and what to change."""


class InputError(AccesseqError):
    """A file is missing, unreadable or inconsistent."""


class SettingError(AccesseqError):
    """A setting has a value that cannot work."""


class AccesseqWarning(UserWarning):
    """The result stands, but deserves a second look."""


class UrgentWarning(AccesseqWarning):
    """One that must be seen before what follows is done."""


def warn(message: str) -> None:
    warnings.warn(message, AccesseqWarning, stacklevel=3)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather our own warnings in a list, and let others through."""
    warned: list[str] = []
    show = warnings.showwarning

    def collect(message: Warning | str, category: type[Warning], *place: Any) -> None:
        if issubclass(category, UrgentWarning):
            print(printable(f"Warning: {message}"), file=sys.stderr, flush=True)
        elif issubclass(category, AccesseqWarning):
            warned.append(one_line(message))
        else:
            show(message, category, *place)

    with warnings.catch_warnings():
        warnings.simplefilter("always", AccesseqWarning)
        warnings.showwarning = collect  # type: ignore[assignment]
        yield warned


def some(values: Iterable[object], most: int = 8) -> str:
    """The first few values, for a message."""
    shown = [printable(str(value)).replace("\n", " ") for value in islice(values, most + 1)]
    return ", ".join(shown[:most]) + (", ..." if len(shown) > most else "")


def counted(number: float, one: str, many: str = "") -> str:
    return f"{number:,.0f} {one if round(number) == 1 else many or one + 's'}"


def printable(text: str) -> str:
    """Without the control codes by which a name in a file could rewrite the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e]", " ", text)


def one_line(name: object) -> str:
    return " ".join(printable(str(name)).split())
