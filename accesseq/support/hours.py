"""When a service runs, written as on a timetable: `Mo-Fr 06:00-19:00; Sa 09:00-17:00`."""

import re
from typing import NamedTuple

from accesseq.errors import SettingError

DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_DAY_MIN = 1440
_WEEKS_A_YEAR = 365 / 7
_TIMES = re.compile(r"(\d{1,2}):([0-5]\d)-(\d{1,2}):([0-5]\d)")


class Period(NamedTuple):
    """Minutes after the midnight at which each of its days begins; the end may pass the next."""

    days: tuple[int, ...]  # Monday is 0
    start_min: int
    end_min: int


def hours_a_year(periods: tuple[Period, ...]) -> float:
    """Public holidays count as any other day."""
    return _WEEKS_A_YEAR * sum(len(days) * (end - start) for days, start, end in periods) / 60


def parse_hours(text: object) -> tuple[Period, ...]:
    """Days, then times, with `;` before other days. Times without days hold for every day."""

    def refuse(problem: str) -> SettingError:
        return SettingError(
            f"drt.hours={text}: {problem}. Write it as in 'Mo-Fr 06:00-19:00; Sa 09:00-17:00'."
        )

    if not isinstance(text, str):
        raise refuse("this is no text. For a number of hours, set drt.hours_per_year")
    tidy = re.sub(r"\s*([-,])\s*", r"\1", text.replace("\N{EN DASH}", "-"))
    spans: dict[tuple[int, int], list[int]] = {}
    closed = set[int]()
    for rule in filter(None, map(str.strip, tidy.replace("24/7", "00:00-24:00").split(";"))):
        parts = re.fullmatch(r"(?i)(\D*?)[\s:]*(\d.*|off|closed)", rule)
        if not parts:
            raise refuse(f"{rule!r} has no times")
        days = []
        for item in (parts[1] or "Mo-Su").split(","):
            ends = [_day(name) for name in item.split("-")]
            if len(ends) > 2 or min(ends) < 0:
                raise refuse(f"{item!r} is no day, or range of days, from Mo to Su")
            days += [(ends[0] + n) % 7 for n in range((ends[-1] - ends[0]) % 7 + 1)]
        if parts[2].isalpha():
            closed.update(days)
            continue
        for item in parts[2].split(","):
            if not (span := _span(item)):
                raise refuse(f"{item!r} is no span of up to a day, as HH:MM-HH:MM")
            spans.setdefault(span, []).extend(days)
    periods = tuple(
        Period(open_days, *span)
        for span, days in spans.items()
        if (open_days := tuple(sorted(day for day in days if day not in closed)))
    )
    if not periods:
        raise refuse("it has no hour of service")
    week = sorted(
        (day * _DAY_MIN + start, day * _DAY_MIN + end)
        for days, start, end in periods
        for day in days
    )
    starts = [*(start for start, _ in week[1:]), week[0][0] + 7 * _DAY_MIN]
    for (_, end), start in zip(week, starts, strict=True):
        if start < end:
            raise refuse(f"two of its spans overlap on {DAY_NAMES[start // _DAY_MIN % 7]}")
    return periods


def _day(name: str) -> int:
    """-1 unless it is at least two letters of a day's name."""
    fits = (n for n, day in enumerate(DAY_NAMES) if day.lower().startswith(name.lower()))
    return next(fits, -1) if len(name) > 1 else -1


def _span(text: str) -> tuple[int, int] | None:
    if not (times := _TIMES.fullmatch(text)):
        return None
    start, end = (60 * int(times[n]) + int(times[n + 1]) for n in (1, 3))
    if end < start:  # past midnight
        end += _DAY_MIN
    return (start, end) if start < _DAY_MIN and 0 < end - start <= _DAY_MIN else None
