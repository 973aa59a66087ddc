"""What a feed's routes run in a year: their trips, over the days of its calendar."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from accesseq.city import LAYOVER_SHARE
from accesseq.inputs.gtfs.feed import Feed
from accesseq.support.arrays import Floats, Ints

YEAR_DAYS = 365
_FAIR_SAMPLE_DAYS = 28  # in fewer, the weekend's share may be far from two in seven
_A_TIMETABLE = 6  # runs in a day
_TRAILING_SHARE = 0.1  # of a full day's trips. Many calendars trail off in a few services


def yearly_service(
    feed: Feed, route: "pd.Series[str]", day: int, excluded: Collection[str]
) -> pd.DataFrame:
    """By route: its bus-hours, trips and days of service in the year that holds `day`.

    `route` names each trip's, or is blank. Whole trips count, beyond city.clip too.
    """
    services = feed.all_services[~feed.all_services["service_id"].isin(excluded)]
    days = _days_to_count(feed, services["service_id"], day)
    trips = feed.spans.assign(route=route, vehicles=feed.vehicles)
    trips = trips[(route != "") & (trips["running_s"] > 0) & ~trips.index.isin(feed.faults)]
    trips["own"] = np.where(trips.index.isin(feed.paced), trips.index, -1)
    same = ["route", "first_stop", "last_stop", "start_s", "running_s", "own"]
    trips["run"] = trips.groupby(same).ngroup()
    listed = services[["trip", "service_id"]].drop_duplicates().join(trips, on="trip", how="inner")
    listed = listed.sort_values("run", ignore_index=True)
    service, ids = pd.factorize(listed["service_id"])
    service_runs, weight, rows = feed.calendar.runs_on(days, ids), _days_a_year(days), {}
    for name, own in listed.groupby("route"):
        first = np.flatnonzero(~own["run"].duplicated())
        copies = np.add.reduceat(service_runs[service[own.index]], first, dtype=np.int64)
        count = own["vehicles"].to_numpy()[first] * (_buses_of(copies) @ weight)
        hours = count @ own["running_s"].to_numpy()[first] / 3600 * (1 + LAYOVER_SHARE)
        rows[name] = (hours, count.sum(), copies.any(axis=0) @ weight, len(days))
    columns = ["bus_hours_per_year", "trips_per_year", "days_per_year", "calendar_days"]
    return pd.DataFrame(list(rows.values()), list(rows), columns)


def _buses_of(copies: Ints) -> Ints:
    """From how often each of a route's runs is listed on each day [runs, days].

    A run that is listed twice has a second bus, as school runs do. But where a whole day's
    timetable is listed twice, two services overlap by mistake.
    """
    is_repeated = ~(copies == 1).any(axis=0) & (np.count_nonzero(copies, axis=0) >= _A_TIMETABLE)
    return np.where(is_repeated, copies.clip(max=1), copies)


def _days_to_count(feed: Feed, service_of_trips: "pd.Series[str]", day: int) -> Ints:
    """The days for which the feed is complete; of several years, the one that holds `day`."""
    calendar = feed.calendar
    first, last = calendar.span(set(service_of_trips.unique()), day)
    day = min(max(day, first), last)
    near = np.arange(max(first, day - YEAR_DAYS), min(last, day + YEAR_DAYS) + 1)
    trips = calendar.trips_on(near, dict(service_of_trips.value_counts()))
    full = near[trips >= _TRAILING_SHARE * trips[np.abs(near - day) <= 7].max()]
    if full[0] - near[0] >= 7:
        first = int(full[0])
    if near[-1] - full[-1] >= 7:
        last = int(full[-1])
    start = min(day - max(day - first, 0) % YEAR_DAYS, last - YEAR_DAYS + 1)
    return np.arange(max(start, first), min(start + YEAR_DAYS, last + 1))


def _days_a_year(days: Ints) -> Floats:
    """[days] how many days of a year each stands for.

    In a short calendar, working days stand for working days, and a Saturday or Sunday for its like.
    """
    if len(days) >= _FAIR_SAMPLE_DAYS:
        return np.full(len(days), YEAR_DAYS / len(days))
    weekday = (days - 1) % 7
    seen = np.bincount(weekday, minlength=7)
    in_a_week = np.where(weekday < 5, 5 / max(int(np.count_nonzero(seen[:5])), 1), 1)
    return np.asarray(YEAR_DAYS / 7 * in_a_week / seen[weekday])
