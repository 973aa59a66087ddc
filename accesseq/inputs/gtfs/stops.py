"""All feeds' stops as one table: which are misplaced or too far, and which platforms are one."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from accesseq.errors import InputError, SettingError, some
from accesseq.inputs.gtfs.feed import MOST_DROPPED, Feed
from accesseq.inputs.gtfs.runs import Run
from accesseq.inputs.plane import great_circle_km
from accesseq.inputs.recipe import Clip
from accesseq.support.arrays import Bools, Floats, Ints

MAX_REACH_KM = 500  # from the middle of the network; one plane cannot serve more
_IMPOSSIBLE_KMH = 400
_LONG_HOP_KM = 10
_STATION_KM = 0.3

Hops = tuple[Ints, Ints, Floats]  # from which stop, to which, and in how many seconds


def feed_names(feeds: Sequence[Feed]) -> list[str]:
    names = [Path(feed.source.name).stem for feed in feeds]
    return names if len(set(names)) == len(names) else [str(n + 1) for n in range(len(feeds))]


def all_stops(feeds: Sequence[Feed]) -> pd.DataFrame:
    """Feed after feed. With several, each id is prefixed by its feed's name."""
    tables = []
    for feed, name in zip(feeds, feed_names(feeds), strict=True):
        prefix, stops = f"{name}:" * (len(feeds) > 1), feed.stops
        position = stops["lon"].map("{:.5f}".format) + stops["lat"].map(" {:.5f}".format)
        station = (prefix + stops["parent_station"]).where(stops["parent_station"] != "", position)
        tables.append(stops.assign(stop_id=prefix + stops["stop_id"], station=station))
    return pd.concat(tables, ignore_index=True)


def hops_of(runs: Sequence[Run]) -> Hops:
    return (
        np.concatenate([run.calls.stop[:-1] for run in runs]),
        np.concatenate([run.calls.stop[1:] for run in runs]),
        np.concatenate([run.calls.arrival_s[1:] - run.calls.departure_s[:-1] for run in runs]),
    )


def misplaced(stops: pd.DataFrame, hops: Hops, notes: list[str]) -> Bools:
    """Served stops with no position, or with one that no vehicle could reach in time."""
    lon_lat = stops[["lon", "lat"]].to_numpy()
    origin, destination, hop_s = hops
    hop_km = great_circle_km(lon_lat[origin], lon_lat[destination])
    too_fast = (hop_km > _LONG_HOP_KM) & (hop_km > _IMPOSSIBLE_KMH * (hop_s + 60) / 3600)

    def touching(some_hops: Bools) -> Ints:
        return np.bincount(
            np.append(origin[some_hops], destination[some_hops]), minlength=len(stops)
        )

    served = touching(np.ones(len(origin), bool)) > 0
    stranded = (touching(too_fast) > 0) & (touching(~too_fast & ~np.isnan(hop_km)) == 0)
    # A terminus next to a misplaced stop has only impossible hops too, but lies with the others.
    if stranded.any():
        from_middle_km = great_circle_km(lon_lat, np.nanmedian(lon_lat[served], axis=0))
        nearer = np.where(from_middle_km[origin] < from_middle_km[destination], origin, destination)
        farther = origin + destination - nearer
        stranded &= np.isin(np.arange(len(stops)), farther[too_fast])
    bad: Bools = served & (np.isnan(lon_lat).any(axis=1) | stranded)
    if bad.any():
        first = stops[bad].iloc[0]
        problem = (
            f"stops.txt: {bad.sum():,} of {served.sum():,} served stops have no possible position "
            f"({some(stops['stop_id'][bad], 4)}); the first has stop_lon {first['stop_lon']!r} "
            f"and stop_lat {first['stop_lat']!r}."
        )
        if bad.sum() > MOST_DROPPED * served.sum():
            raise InputError(f"{problem} They must be WGS84 degrees: not swapped, not projected.")
        notes.append(f"{problem} Vehicles pass them without stopping.")
    return bad


def shared_platforms(stops: pd.DataFrame, runs: Sequence[Run], lon_lat: Floats) -> Ints:
    """For each stop, the one that stands for it.

    Platforms of a station from which vehicles leave for the same next station (or arrive from the
    same one) are one stop to a rider, who takes whichever comes first.
    """
    station = pd.factorize(stops["station"])[0].tolist()
    alike: dict[tuple[int, int, bool], set[int]] = defaultdict(set)
    for sequence in {tuple(run.calls.stop.tolist()) for run in runs}:
        for a, b in pairwise(sequence):
            alike[station[a], station[b], True].add(a)
            alike[station[a], station[b], False].add(b)
    stands_for = np.arange(len(stops))
    for key in sorted(key for key in alike if len(alike[key]) > 1):
        group = np.unique(stands_for[list(alike[key])])
        group = group[great_circle_km(lon_lat[group], lon_lat[group[0]]) < _STATION_KM]
        if len(group) > 1:
            stands_for[np.isin(stands_for, group)] = group[0]
    return stands_for


def clipped(lon_lat: Floats, usable: Bools, clip: Clip | None, notes: list[str]) -> Bools:
    if clip is None:
        return usable
    distance_km = great_circle_km(lon_lat, np.array([clip.lon, clip.lat]))
    inside: Bools = usable & (distance_km <= clip.km)
    if not inside.any():
        raise SettingError(
            f"city.clip: no stop lies within {clip.km:g} km of lon {clip.lon:g}, lat {clip.lat:g}; "
            f"the nearest is {distance_km[usable].min():,.0f} km away."
        )
    if (usable & ~inside).any():
        notes.append(f"Dropped {(usable & ~inside).sum():,} stops outside city.clip.")
    return inside


def within_reach(lon_lat: Floats, usable: Bools, notes: list[str]) -> Bools:
    if not usable.any():
        return usable
    far = usable & (great_circle_km(lon_lat, middle(lon_lat[usable])) > MAX_REACH_KM)
    problem = (
        f"{far.sum():,} served stops lie over {MAX_REACH_KM} km from the middle of the network."
    )
    if far.sum() > MOST_DROPPED * usable.sum():
        raise InputError(f"{problem} Choose one region with city.clip.lon, .lat and .km.")
    if far.any():
        notes.append(f"{problem} They were dropped.")
    return np.asarray(usable & ~far)


def middle(lon_lat: Floats) -> Floats:
    return np.asarray(np.quantile(lon_lat, 0.5, axis=0, method="lower"))
