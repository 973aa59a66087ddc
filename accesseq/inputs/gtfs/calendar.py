"""Which services run on which days, and which day is an ordinary one."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from accesseq.errors import InputError, SettingError
from accesseq.inputs.gtfs.source import Source
from accesseq.support.arrays import Bools, Ints

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_WEEKS_SAMPLED = 53


class Calendar:
    """Days are proleptic ordinals, as in `datetime.date.toordinal`."""

    def __init__(self, source: Source) -> None:
        weekly = source.table("calendar", ("service_id", *WEEKDAYS, "start_date", "end_date"))
        dated = source.table("calendar_dates", ("service_id", "date", "exception_type"))
        if weekly.empty and dated.empty:
            raise source.fault(
                "calendar.txt and calendar_dates.txt are both missing or empty; one of them "
                "must say on which days the trips run."
            )
        self.services = {*weekly["service_id"], *dated["service_id"]}
        self._service = weekly["service_id"].to_numpy(object)
        self._first = _days(source, "calendar", weekly["start_date"])
        self._last = _days(source, "calendar", weekly["end_date"])
        self._on = np.array([_is(source, "calendar", weekly[day], "1", "0") for day in WEEKDAYS])
        self._added: dict[int, set[str]] = defaultdict(set)
        self._removed: dict[int, set[str]] = defaultdict(set)
        days = _days(source, "calendar_dates", dated["date"])
        adds = _is(source, "calendar_dates", dated["exception_type"], "1", "2")
        for service, day, add in zip(dated["service_id"], days.tolist(), adds, strict=True):
            (self._added if add else self._removed)[day].add(service)

        about = source.table("feed_info", (), ("feed_start_date", "feed_end_date"))
        self.vouched = (  # the days for which the publisher says that the feed is complete
            _stated(about["feed_start_date"], min, dt.date.min),
            _stated(about["feed_end_date"], max, dt.date.max),
        )

    def trips_on(self, days: Ints, trips: Mapping[str, int]) -> Ints:
        """[days] the number that run, given each service's."""
        index = pd.Index(list(trips))
        counts, row = np.array([*trips.values(), 0]), index.get_indexer(pd.Index(self._service))
        totals = np.zeros(len(days), np.int64)
        for place, day in enumerate(days.tolist()):
            runs = np.zeros(len(counts), bool)
            runs[row[self._on[(day - 1) % 7] & (self._first <= day) & (day <= self._last)]] = True
            for changes, value in ((self._removed, False), (self._added, True)):
                if day in changes:
                    runs[index.get_indexer(pd.Index(list(changes[day])))] = value
            totals[place] = counts[runs].sum()
        return totals

    def runs_on(self, days: Ints, services: "pd.Index[Any]") -> Bools:
        """[services, days]"""
        ids = services.tolist()
        by_day = [[own in running for own in ids] for running in map(self.running, days.tolist())]
        return np.array(by_day, bool).T

    def in_use(self) -> set[str]:
        """The services that have a day."""
        return set(self._service[self._on.any(axis=0)]).union(*self._added.values())

    def span(self, services: Collection[str], day: int) -> tuple[int, int]:
        """The first and last day of these services, within feed_info.txt's if those hold `day`."""
        used = self._on.any(axis=0) & np.array([own in services for own in self._service], bool)
        days = [*self._first[used].tolist(), *self._last[used].tolist()]
        days += [own for own, added in self._added.items() if not added.isdisjoint(services)]
        first, last = min(days, default=day), max(days, default=day)
        if max(first, self.vouched[0]) <= day <= min(last, self.vouched[1]):
            return max(first, self.vouched[0]), min(last, self.vouched[1])
        return first, last

    def running(self, day: int) -> set[str]:
        weekly = self._on[(day - 1) % 7] & (self._first <= day) & (day <= self._last)
        regular = set(self._service[weekly]) - self._removed.get(day, set())
        return regular | self._added.get(day, set())

    def sample_days(self) -> set[int]:
        """The first year of each period, since a calendar may run on to the year 9999."""
        days = set(self._added)
        for first, last in set(zip(self._first.tolist(), self._last.tolist(), strict=True)):
            for start in {first, max(first, self.vouched[0])}:
                days.update(range(start, min(last + 1, start + 7 * _WEEKS_SAMPLED)))
        return days

    def _ends(self) -> list[int]:
        used = self._on.any(axis=0)
        return [*self._first[used].tolist(), *self._last[used].tolist(), *self._added]

    def covers(self, day: int) -> bool:
        return min(self._ends(), default=day + 1) <= day <= max(self._ends())

    def covered(self) -> str:
        if not (days := self._ends()):
            return "no day"
        return f"{dt.date.fromordinal(min(days))} to {dt.date.fromordinal(max(days))}"


def _stated(cells: "pd.Series[Any]", pick: Callable[..., dt.date], otherwise: dt.date) -> int:
    try:
        return pick(map(dt.date.fromisoformat, cells[cells != ""])).toordinal()
    except ValueError:  # absent or garbled; the calendar itself still holds
        return otherwise.toordinal()


def parse_date(value: object, key: str = "date") -> dt.date:
    try:
        return dt.date.fromisoformat(str(value))
    except ValueError as error:
        raise SettingError(f"city.{key}={value}: write a date as YYYY-MM-DD.") from error


def ordinary_day(feeds: Sequence[tuple[str, Calendar, Mapping[str, int]]]) -> dt.date:
    """A midweek day with the commonest full timetable.

    Each feed is given as its name, its calendar, and its number of trips by service.
    """
    days = np.array(
        sorted(set().union(*(calendar.sample_days() for _, calendar, _ in feeds))), np.int64
    )
    trips = np.zeros((len(days), len(feeds)), np.int64)
    for column, (_, calendar, count) in enumerate(feeds):
        running = calendar.trips_on(days, count)
        vouched = running * ((calendar.vouched[0] <= days) & (days <= calendar.vouched[1]))
        trips[:, column] = vouched if vouched.any() else running
    total, weekday = trips.sum(axis=1), (days - 1) % 7
    if not total.any():
        spans = "; ".join(f"{name} covers {calendar.covered()}" for name, calendar, _ in feeds)
        raise InputError(f"There is no day on which a trip runs: {spans}.")
    fitting = next(
        w for w in ((1, 2, 3), range(5), range(7)) if np.isin(weekday[total > 0], w).any()
    )
    options = np.flatnonzero((total > 0) & np.isin(weekday, fitting))
    # Many calendars trail off in a few services, and the top days may be festivals.
    top = np.sort(total[options])[-min(3, len(options) // 4 + 1)]
    options = options[total[options] >= 0.25 * top]
    served = (trips[options] > 0).sum(axis=1)
    if total[options][served == served.max()].max() >= 0.85 * np.median(total[options]):
        options = options[served == served.max()]  # unless a small seasonal feed would pick the day
    # Each feed counts alike, so a holiday in a small one is seen.
    usual = np.quantile(trips[options], 0.6, axis=0, method="higher")
    fullness = np.where(usual > 0, np.minimum(trips[options] / usual.clip(1), 1), 1).min(axis=1)
    options = options[fullness >= 0.85 * fullness.max()]
    totals = total[options].tolist()
    commonest = max(Counter(totals).items(), key=lambda item: (item[1], item[0]))[0]
    alike = [dt.date.fromordinal(days[i]) for i in options[np.equal(totals, commonest)]]
    # A feed that lists no holidays still should not be read on one.
    return next(
        (
            day
            for day in alike
            if not (day.month, day.day) > (12, 20) and day.timetuple().tm_yday > 7
        ),
        alike[0],
    )


def _days(source: Source, table: str, cells: "pd.Series[Any]") -> Ints:
    days = {}
    for cell in cells.unique():
        try:
            days[cell] = dt.date.fromisoformat(cell).toordinal()
        except ValueError as error:
            raise source.fault(
                f"{table}.txt: {cells.name} is {cell!r}, but must be a date as YYYYMMDD."
            ) from error
    return cells.map(days).to_numpy(np.int64)


def _is(source: Source, table: str, cells: "pd.Series[Any]", yes: str, no: str) -> Any:
    cells = cells.str.removesuffix(".0")
    bad = cells[~cells.isin([yes, no, ""] if no == "0" else [yes, no])]
    if len(bad):
        raise source.fault(f"{table}.txt: {cells.name} is {bad.iloc[0]!r}, not {yes} or {no}.")
    return (cells == yes).to_numpy(bool)
