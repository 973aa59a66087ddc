"""Checks of single settings, whose errors name the key."""

import math
from collections.abc import Collection
from numbers import Integral, Real

from accesseq.errors import SettingError


def check_number(
    key: str, value: object, low: float, high: float = math.inf, *, above: bool = False
) -> None:
    """Require a finite number from `low` (or `above` it) to `high`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and low <= number <= high and not (above and number == low):
            return
    raise SettingError(f"{key}={value!r}: give a number {_span(low, high, above)}.")


def check_whole(key: str, value: object, low: int, high: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise SettingError(f"{key}={value!r}: give a whole number {_span(low, high, False)}.")


def check_choice(key: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise SettingError(f"{key}={value!r}: choose one of {', '.join(choices)}.")


def check_flag(key: str, value: object) -> None:
    if not isinstance(value, bool):
        raise SettingError(f"{key}={value!r}: give true or false.")


def _span(low: float, high: float, above: bool) -> str:
    if math.isinf(high):
        return f"above {low:,.12g}" if above else f"of {low:,.12g} or more"
    return (
        f"above {low:,.12g}, up to {high:,.12g}" if above else f"from {low:,.12g} to {high:,.12g}"
    )
