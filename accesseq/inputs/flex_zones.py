"""The zones of a GTFS-Flex feed. Its trips say when each runs, and where its riders may go."""

import datetime as dt
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from accesseq.errors import InputError, some, warn
from accesseq.inputs.archives import check_members, unreadable, whole_file, whole_member
from accesseq.inputs.gis import Features, geojson_features, rows_of
from accesseq.inputs.gtfs.calendar import Calendar
from accesseq.inputs.gtfs.clock import BAD_TIME, DAY_S, Window, seconds
from accesseq.inputs.gtfs.source import Source
from accesseq.inputs.hub_names import WITHOUT_HUB
from accesseq.settings import DOOR, FEEDER
from accesseq.support.arrays import Bools, Ints

PLACEHOLDER = "PLACEHOLDER"  # in our export, what only the agency can know
_LOCATIONS = "locations.geojson"
_WINDOW = ("start_pickup_drop_off_window", "end_pickup_drop_off_window")
_ENDS = ("stop_id", "location_id", "location_group_id")
_GROUPS_UNREAD = (
    "a service among a group of stops (location_groups.txt), and those are not read. Draw a "
    "polygon round the stops, and give that as a zone."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class FlexZones(Features):
    """Those that all its trips make. `running` gives those of one day and window."""

    source: Source
    locations: Features
    calls: pd.DataFrame  # its stop_times.txt, in each trip's order

    def running(self, read: Mapping[str, Any]) -> Features:
        """`read` has the date and the window for which the city was built, if it was."""
        calls, when = self.calls, "in the feed"
        if read.get("date") and read.get("window"):
            day, window = dt.date.fromisoformat(read["date"]), read["window"]
            calls = calls[_runs(self.source, calls, day, Window.of(*window.split(" to ")))]
            when = f"on {day:%A} {day} from {window}"
        ids = self.locations.table.text("feature_id")
        is_served = ids.isin(calls["location_id"]).to_numpy()
        if not is_served.any():
            raise self.source.fault(
                f"no trip serves any of its zones {when}. Set city.date, city.start and city.end "
                "to a time at which they run."
            )
        if not is_served.all():
            idle = some(dict.fromkeys(_names(self.locations)[~is_served]))
            warn(f"{self.source.name}: no trip serves {idle} {when}, so that is left out.")
        return _zones(self.source, rows_of(self.locations, is_served), calls, is_final=True)


def read_flex_zones(path: Path) -> FlexZones | None:
    """None for a file that is no GTFS feed."""
    if (content := _locations(path)) is None:
        return None
    locations, source = geojson_features(path / _LOCATIONS, content), Source(path)
    if not len(locations.geometry):
        raise InputError(f"{path} holds no zone.")
    ids = locations.table.text("feature_id").str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    locations.table.cells["feature_id"] = ids
    columns = (*_ENDS, *_WINDOW, "stop_sequence", "pickup_type", "drop_off_type")
    calls = pd.concat(source.chunks("stop_times", ("trip_id",), columns), ignore_index=True)
    is_zone = calls["stop_id"].isin(ids) & (calls["location_id"] == "")  # as before 2024
    calls.loc[is_zone, ["location_id", "stop_id"]] = calls.loc[
        is_zone, ["stop_id", "location_id"]
    ].to_numpy()
    if len(unknown := calls["location_id"][~calls["location_id"].isin(["", *ids])]):
        raise source.fault(
            f"stop_times.txt has the location_id {unknown.iloc[0]}, which {_LOCATIONS} lacks."
        )
    _check_numbers(source, calls)
    order = pd.to_numeric(calls["stop_sequence"], errors="coerce")
    calls = calls.iloc[np.argsort(order.to_numpy(), kind="stable")].reset_index(drop=True)
    zone_trips = calls["trip_id"][calls["location_id"] != ""]
    if not _rides(calls, "location_group_id")["trip_id"].isin(zone_trips).all():
        warn(f"{path} also has {_GROUPS_UNREAD}")
    calls = calls[calls["trip_id"].isin(zone_trips)]
    every = _zones(source, locations, calls, is_final=False)
    return FlexZones(
        every.geometry, every.table, every.crs, source=source, locations=locations, calls=calls
    )


def _check_numbers(source: Source, calls: pd.DataFrame) -> None:
    """These decide which way riders may go, and so the kind of service."""
    wanted = {"stop_sequence": (r"[0-9]+", "a whole number")}
    wanted |= dict.fromkeys(("pickup_type", "drop_off_type"), (r"[0-3]?", "blank or 0 to 3"))
    for column, (pattern, words) in wanted.items():
        cells = calls[column][calls["location_id"] != ""]
        if (cells != "").any():  # without any stop_sequence, the rows are in order
            for bad in cells[~cells.str.fullmatch(rf"{pattern}(\.0+)?")][:1]:
                raise source.fault(f"stop_times.txt: {column} is {bad!r}, but must be {words}.")


def _locations(path: Path) -> bytes | None:
    if path.is_dir():
        names = {file.name.lower(): file.name for file in path.iterdir()}
        if _LOCATIONS in names:
            return whole_file(path / names[_LOCATIONS])
    elif path.suffix.lower() == ".zip":
        with unreadable(path, "a zip archive"), zipfile.ZipFile(path) as archive:
            check_members(archive, path)
            names = {Path(name).name.lower(): name for name in archive.namelist()}
            if {_LOCATIONS, "stop_times.txt"} <= names.keys():
                return whole_member(archive, names[_LOCATIONS], path)
    else:
        return None
    if "stop_times.txt" not in names:
        return None
    if {"location_groups.txt", "location_group_stops.txt"} & names.keys():
        raise InputError(f"{path} has no {_LOCATIONS}. It has {_GROUPS_UNREAD}")
    raise InputError(f"{path} is a GTFS feed without {_LOCATIONS}, so it has no zones.")


def _runs(source: Source, calls: pd.DataFrame, day: dt.date, window: Window) -> Bools:
    """[calls] whether its trip picks anyone up in the window."""
    trips = source.table("trips", ("trip_id", "service_id")).drop_duplicates("trip_id")
    if len(unknown := calls["trip_id"][~calls["trip_id"].isin(trips["trip_id"])]):
        raise source.fault(f"stop_times.txt has the trip {unknown.iloc[0]}, which trips.txt lacks.")
    service = calls["trip_id"].map(trips.set_index("trip_id")["service_id"])
    calendar, (start_s, end_s) = Calendar(source), (seconds(calls[own]) for own in _WINDOW)
    if len(unknown := service[~service.isin(calendar.services)]):
        raise source.fault(f"trips.txt has the service {unknown.iloc[0]}, which no calendar has.")
    for column, times_s in zip(_WINDOW, (start_s, end_s), strict=True):
        for bad in calls[column][times_s == BAD_TIME][:1]:
            raise source.fault(f"stop_times.txt: {column} is {bad!r}, but must be HH:MM:SS.")
    is_dated = calendar.covers(day.toordinal())
    if not (is_dated or (service == PLACEHOLDER).all()):
        warn(
            f"{source.name} covers {calendar.covered()}, and the city is of {day}. Its zones count "
            f"if they run on any {day:%A}."
        )

    def running(ordinal: int) -> set[str]:
        alike = (own for own in calendar.sample_days() if (own - ordinal) % 7 == 0)
        return set().union(*map(calendar.running, [ordinal] if is_dated else alike))

    picks_up = (service == PLACEHOLDER).to_numpy(copy=True)
    for days_before in (0, 1):  # a window may go on past midnight
        shift_s = days_before * DAY_S
        overlaps = (np.nan_to_num(start_s) - shift_s < window.end_s) & (
            np.nan_to_num(end_s, nan=DAY_S) - shift_s > window.start_s
        )
        picks_up |= overlaps & service.isin(running(day.toordinal() - days_before)).to_numpy()
    # A call at a stop may have a time and no window, so it counts only where no other has one.
    has_window = pd.Series(~np.isnan(start_s), calls.index)
    decides = _allows(calls, "pickup_type") & has_window
    decides |= ~decides.groupby(calls["trip_id"]).transform("any") & (calls["location_id"] != "")
    return np.asarray((decides & picks_up).groupby(calls["trip_id"]).transform("any"))


def _allows(calls: pd.DataFrame, column: str) -> "pd.Series[bool]":
    return calls[column].str.removesuffix(".0") != "1"


def _rides(calls: pd.DataFrame, column: str) -> pd.DataFrame:
    """The pairs of such places, `start` and `end`, between which a trip takes riders."""
    own = calls[calls[column] != ""].reset_index()
    starts, ends = (
        own.loc[_allows(own, allowed), ["trip_id", "index", column]].rename(columns={column: name})
        for allowed, name in (("pickup_type", "start"), ("drop_off_type", "end"))
    )
    return starts.merge(ends, on="trip_id").query("index_x < index_y")


def _names(features: Features) -> "pd.Series[Any]":
    names = features.table.text("feature_id")
    for column in (own for own in ("stop_name", "zone_name", "name") if own in features.table):
        names = features.table.text(column).replace("", None).fillna(names)
    return names


def _zones(source: Source, locations: Features, calls: pd.DataFrame, is_final: bool) -> Features:
    """Polygons between which trips run are one zone, as are the parts of one in our own export."""
    table, rides = locations.table, _rides(calls, "location_id")
    ids, blank = table.text("feature_id"), pd.Series("", table.cells.index)
    whole = table.text("part_of") if "part_of" in table else blank
    whole = whole.mask(whole == "", ids)
    part = pd.factorize(whole)[0]
    part_of = dict(zip(ids, part, strict=True))
    ends = [rides[own].map(part_of).to_numpy(np.int64) for own in ("start", "end")]
    links = coo_array((np.ones(len(rides)), ends), shape=(part.max() + 1,) * 2)
    zone: Ints = connected_components(links, directed=False)[1][part].astype(np.int64)
    zone_of = dict(zip(ids, zone, strict=True))

    first = ~pd.Series(zone).duplicated().to_numpy()
    joined = rows_of(replace(locations, geometry=locations.geometry.copy()), first)
    cells, once = joined.table.cells.copy(), ~whole.duplicated().to_numpy()
    for row, number in enumerate(zone[first]):
        if (own := zone == number).sum() > 1:
            joined.geometry[row] = shapely.GeometryCollection(list(locations.geometry[own]))
        if (own & once).sum() > 1:
            cells = _as_one(cells, row, rows_of(locations, own & once), source, is_final)

    stops = _stops_called_at(source, calls, zone_of)
    is_door = np.isin(zone[first], rides["start"].map(zone_of))
    called = [stops.get(number, []) for number in zone[first]]
    implied = pd.Series([own[0] if len(own) == 1 else "" for own in called], cells.index)
    implied = implied.mask(is_door & ~np.array(list(map(bool, called))), WITHOUT_HUB)
    given = replace(joined.table, cells=cells)
    for column, derived in (("hub", implied), ("service", np.where(is_door, DOOR, FEEDER))):
        stated = given.text(column) if column in given else ""
        cells[column] = np.where(stated == "", derived, stated)
    places = pd.DataFrame(columns=["stop_lon", "stop_lat"])
    if stops:  # a feed that has zones need not have any
        places = source.table("stops", (), ("stop_id", "stop_lon", "stop_lat"))
        places = places.drop_duplicates("stop_id").set_index("stop_id")
    for axis in ("lon", "lat"):
        degrees = pd.to_numeric(implied.map(places[f"stop_{axis}"]), errors="coerce")
        cells[f"hub_{axis}"] = degrees.where(cells["hub"] == implied)
    return replace(joined, table=given)


def _as_one(
    cells: pd.DataFrame, row: int, parts: Features, source: Source, is_final: bool
) -> pd.DataFrame:
    """The `cells` with the name of these parts and the sums of their counts in that row."""
    name, cells = " and ".join(dict.fromkeys(_names(parts))), cells.astype(object)
    cells.loc[cells.index[row], [c for c in ("name", "zone_name", "stop_name") if c in cells]] = (
        name
    )
    for column in (own for own in ("buses", "rides_per_h") if own in cells):
        counts = parts.table.numbers(column, blanks=True)
        cells.loc[cells.index[row], column] = None if np.isnan(counts).all() else np.nansum(counts)
    if is_final:
        warn(f"{source.name}: trips join {name}, so they are read as one service, with one fleet.")
    return cells


def _stops_called_at(
    source: Source, calls: pd.DataFrame, zone_of: Mapping[str, int]
) -> dict[Any, list[str]]:
    """By zone, those of its trips."""
    groups = source.table("location_group_stops", ("location_group_id", "stop_id"))
    stops = pd.concat([calls, calls.drop(columns="stop_id").merge(groups, on="location_group_id")])
    linked = calls.loc[calls["location_id"] != "", ["trip_id", "location_id"]].merge(
        stops.loc[stops["stop_id"] != "", ["trip_id", "stop_id"]], on="trip_id"
    )
    by_zone = linked["stop_id"].groupby(linked["location_id"].map(zone_of))
    return {zone: list(own.unique()) for zone, own in by_zone}
