"""The errors and the warning that accesseq raises on purpose."""

import warnings
from collections.abc import Iterable
from itertools import islice


class AccesseqError(Exception):
    """Something that the user can put right. The message names the cause and what to change."""


class InputError(AccesseqError):
    """A file is missing, unreadable or inconsistent."""


class SettingError(AccesseqError):
    """A setting has a value that cannot work."""


class AccesseqWarning(UserWarning):
    """The result stands, but deserves a second look."""


def warn(message: str) -> None:
    warnings.warn(message, AccesseqWarning, stacklevel=3)


def some(values: Iterable[object], most: int = 8) -> str:
    """The first few values, for a message."""
    shown = [str(value) for value in islice(values, most + 1)]
    return ", ".join(shown[:most]) + (", ..." if len(shown) > most else "")
