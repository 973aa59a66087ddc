"""GTFS times of day, and the window of the day that is analysed."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from accesseq.errors import SettingError
from accesseq.support.arrays import Floats

DAY_S = 86_400
BAD_TIME = -1.0
_TIME = re.compile(r"([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9]))?")


class Window(NamedTuple):
    """Seconds after midnight; the end is excluded."""

    start_s: float
    end_s: float

    @classmethod
    def of(cls, start: object, end: object) -> "Window":
        window = cls(_setting("city.start", start), _setting("city.end", end))
        if not 0 < window.end_s - window.start_s <= DAY_S:
            raise SettingError(
                f"city.end={end} must be after city.start={start}, by a day at most. "
                "Past midnight, write 25:00."
            )
        return window

    def __str__(self) -> str:
        return " to ".join(f"{int(s // 3600):02}:{int(s // 60 % 60):02}" for s in self)


def seconds(cells: "pd.Series[Any]") -> Floats:
    """NaN where a cell is blank, BAD_TIME where it is neither H:MM:SS nor H:MM."""
    codes, distinct = pd.factorize(cells)
    return np.array([_seconds(cell) for cell in distinct.tolist()], dtype=np.float64)[codes]


def _seconds(cell: str) -> float:
    match = _TIME.fullmatch(cell)
    if not match:
        return BAD_TIME if cell else np.nan
    return int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0)


def _setting(key: str, value: object) -> float:
    time_s = _seconds(value) if isinstance(value, str) else BAD_TIME
    if not 0 <= time_s <= 2 * DAY_S:
        raise SettingError(f"{key}={value}: write the time as HH:MM, in quotes in a YAML file.")
    return time_s
