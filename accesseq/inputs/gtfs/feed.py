"""A feed's tables, parsed. Faulty trips are only marked here: they matter on days when they run."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from accesseq.errors import InputError, SettingError, some
from accesseq.inputs.gtfs.bands import Band, disjoint, overlap
from accesseq.inputs.gtfs.calendar import Calendar
from accesseq.inputs.gtfs.clock import BAD_TIME, DAY_S, seconds
from accesseq.inputs.gtfs.modes import mode_of
from accesseq.inputs.gtfs.source import Source, UntidyError
from accesseq.inputs.plane import great_circle_km
from accesseq.inputs.recipe import Clip
from accesseq.support.arrays import Bools, Floats, Ints

MOST_DROPPED = 0.25  # beyond this share of trips or stops, what is left is not the city's network
_BOOKED_TYPES = r"(715|15\d\d)(\.0)?"  # demand-responsive buses, and taxis
_TROLLEYBUS_TYPES = r"(11|8\d\d)(\.0)?"
_CONTINUOUS = ("continuous_pickup", "continuous_drop_off")
_END_COLUMNS = ["trip", "sequence", "stop", "arrival_s", "departure_s"]
_FLEX = (
    "start_pickup_drop_off_window",
    "end_pickup_drop_off_window",
    "location_id",
    "location_group_id",
)


class Feed:
    """Trips and stops are numbered by their rows in `trips` and `stops`."""

    def __init__(self, path: Path, clip: Clip | None = None) -> None:
        self.source = source = Source(path)
        self.faults: dict[int, str] = {}  # by trip: the first thing wrong with it
        self.stops = _stops(source)
        self._zone_ids = source.zone_ids() - set(self.stops["stop_id"])
        self.trips, self.all_services = self._trips()
        self._trip_ids = pd.Index(self.trips["trip_id"], dtype=object)  # its hash table is kept
        self.near = np.ones(len(self.trips), bool)  # by trip: whether it calls within the clip
        self.on_demand = np.zeros(len(self.trips), bool)
        self.booked = self.trips["booked"].to_numpy(copy=True)  # by trip: it runs only if asked
        self.hailed = self.trips["hailed"].to_numpy(copy=True)  # by trip: it stops anywhere
        self._modes, self._mode_names = pd.factorize(self.trips["mode"])
        self._called = np.zeros((len(self.stops) + 1, len(self._mode_names)), bool)
        self._far_ends: list[pd.DataFrame] = []  # of the trips that the clip leaves out
        self.calls = self._calls(clip)  # sorted by trip and sequence
        self.first_call = np.searchsorted(self.calls["trip"], np.arange(len(self.trips) + 1))
        self.calendar = Calendar(source)
        self.wholly_near = self.near.copy()  # by trip: whether all its calls are within the clip
        if clip:
            lon_lat = self.stops[["lon", "lat"]].to_numpy()
            beyond = great_circle_km(lon_lat, np.array([clip.lon, clip.lat])) > clip.km
            self.wholly_near[self.calls["trip"][np.append(beyond, False)[self.calls["stop"]]]] = (
                False
            )
        self.spans = self._spans()
        self.paced = self._bands()  # by trip, for those of frequencies.txt
        self.bands = {trip: own for trip, own in self.paced.items() if self.near[trip]}
        self.continues_as = self._in_seat_transfers()
        self._services = self.all_services[self.near[self.all_services["trip"]]]
        unknown = self._services[~self._services["service_id"].isin(self.calendar.services)]
        if len(unknown):
            source.note(
                f"{len(unknown):,} trips never run: no calendar has their service_id "
                f"({some(unknown['service_id'].unique(), 3)})."
            )

    def services(self, modes: Collection[str], excluded: Collection[str]) -> pd.DataFrame:
        """`trip` and `service_id` of the trips that are of use, or faulty."""
        trip = self._services["trip"].to_numpy()
        usable = (np.diff(self.first_call)[trip] > 1) | np.isin(trip, list(self.faults))
        wanted = self.trips["mode"].isin([*modes, ""]).to_numpy()[trip]
        return self._services[usable & wanted & ~self._services["service_id"].isin(excluded)]

    def agency(self, column: str, agency_id: str = "") -> str:
        """That column of agency.txt, for this agency or else the first."""
        with suppress(InputError):  # the timetable does not need agency.txt
            rows = self.source.table("agency", (), ("agency_id", column))
            return str(
                next(iter([*rows[column][rows["agency_id"] == agency_id], *rows[column]]), "")
            )
        return ""

    @property
    def vehicles(self) -> Floats:
        """By trip, how many run it on a day of its service."""
        count = np.ones(len(self.trips))
        for trip, bands in self.paced.items():
            count[trip] = sum(band.departures for band in bands)
        return count

    def stops_beyond(self, clip: Clip, modes: Collection[str]) -> pd.DataFrame:
        """Those outside the clip at which any trip of these modes calls, on whatever day."""
        called = self._called[:-1, self._mode_names.isin(modes)].any(axis=1)
        km = great_circle_km(self.stops[["lon", "lat"]].to_numpy(), np.array([clip.lon, clip.lat]))
        return self.stops[called & (km > clip.km) & (km < 2 * clip.km + 50)]

    def _mark(self, trips: Any, bad: Any, problem: str, values: "pd.Series[Any]") -> None:
        rows = np.flatnonzero(bad)
        marked, first = np.unique(np.asarray(trips)[rows], return_index=True)
        for trip, value in zip(marked.tolist(), values.iloc[rows[first]].tolist(), strict=True):
            self.faults.setdefault(trip, problem.format(repr(value)))

    def _trip_numbers(self, ids: "pd.Series[Any]") -> Ints:
        return _numbers_in(self._trip_ids, ids)

    def _trips(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        names = ("route_short_name", "route_long_name")
        optional = (*names, "agency_id", *_CONTINUOUS)
        routes = self.source.table("routes", ("route_id", "route_type"), optional)
        routes = routes.drop_duplicates("route_id", ignore_index=True)
        rows = self.source.table("trips", ("route_id", "service_id", "trip_id"))
        trips = rows.drop_duplicates("trip_id", ignore_index=True)
        route = _numbers_in(routes["route_id"], trips["route_id"])
        types = routes["route_type"].iloc[route]
        typed = types.str.fullmatch(r"-?[0-9]{1,9}(\.0)?").to_numpy() & (route >= 0)
        self._mark(
            trips.index, route < 0, "trips.txt: route_id {} is not in routes.txt", trips["route_id"]
        )
        self._mark(trips.index, ~typed, "routes.txt: route_type is {}, not a whole number", types)
        modes = {kind: mode_of(int(float(kind))) for kind in types[typed].unique()}
        label = routes[names[0]].where(routes[names[0]] != "", routes[names[1]])
        trips = trips.assign(
            route_name=label.where(label != "", routes["route_id"]).to_numpy()[route],
            long_name=routes[names[1]].to_numpy()[route],
            trolleybus=types.str.fullmatch(_TROLLEYBUS_TYPES).to_numpy(),
            agency_id=routes["agency_id"].to_numpy()[route],
            mode=np.where(typed, types.map(modes).to_numpy(object), ""),
            booked=types.str.fullmatch(_BOOKED_TYPES).to_numpy(),
            hailed=_stops_anywhere(routes)[route],
        )
        return trips, rows.assign(trip=_numbers_in(trips["trip_id"], rows["trip_id"]))

    def _rows_near(
        self, clip: Clip, chunks: Callable[[], Iterable[pd.DataFrame]]
    ) -> list[pd.DataFrame]:
        """The whole of each trip that calls within the clip. A nation's others are never held."""
        lon_lat, size = self.stops[["lon", "lat"]].to_numpy(), len(self.trips)
        within = np.append(
            great_circle_km(lon_lat, np.array([clip.lon, clip.lat])) <= clip.km, False
        )
        stop_ids = pd.Index(self.stops["stop_id"], dtype=object)
        near, lacking, kept = np.zeros(size + 1, bool), np.zeros(size + 1, bool), []
        for chunk in chunks():
            trip, stop = (
                self._trip_numbers(chunk["trip_id"]),
                _numbers_in(stop_ids, chunk["stop_id"]),
            )
            inside, stopless = within[stop], (stop < 0) & (trip >= 0)
            self.on_demand[trip[stopless][self._is_flex(chunk[stopless])]] = True
            self._called[stop[trip >= 0], self._modes[trip[trip >= 0]]] = True
            near[trip[inside]], near[-1] = True, False
            # A chunk's first and last trips may go on in its neighbours.
            keep = near[trip] | (np.isin(trip, trip[[0, -1]]) & (trip >= 0)) | inside
            lacking[trip[~keep]] = True
            self._far_ends.append(_timed_ends(chunk, np.where(near[trip], -1, trip), stop))
            kept.append((chunk[keep], trip[keep], inside[keep]))
        self.near = near[:-1]
        if (near & lacking).any():  # the file is not in the order of its trips
            return [chunk[near[self._trip_numbers(chunk["trip_id"])]] for chunk in chunks()]
        return [chunk[near[trip] | inside] for chunk, trip, inside in kept]

    def _is_flex(self, stop_times: pd.DataFrame) -> Bools:
        """Before 2024, a zone was named in stop_id."""
        is_flex = (stop_times.filter(_FLEX) != "").any(axis=1)
        return np.asarray(is_flex | stop_times["stop_id"].isin(self._zone_ids), dtype=bool)

    def _chunks(self, clip: Clip | None) -> Iterable[pd.DataFrame]:
        required = ("trip_id", "stop_sequence")
        optional = (
            "stop_id",
            "arrival_time",
            "departure_time",
            "pickup_type",
            "drop_off_type",
            *_CONTINUOUS,
            *_FLEX,
        )
        tolerant = partial(self.source.chunks, "stop_times", required, optional)
        if clip is None:
            return tolerant()
        try:
            quick = self._rows_near(
                clip, partial(self.source.quick_chunks, "stop_times", required + optional)
            )
        except UntidyError:
            quick = []
        if not quick or "stop_sequence" not in quick[0]:
            return self._rows_near(clip, tolerant)
        rows = pd.concat(quick).reindex(columns=[*required, *optional], fill_value="")
        return [rows.apply(lambda cells: cells.astype(str).str.strip())]

    def _calls(self, clip: Clip | None) -> pd.DataFrame:
        parts, rows, flex, orphans = [], 0, 0, []
        for chunk in self._chunks(clip):
            rows += len(chunk)
            on_demand = self._is_flex(chunk)
            flex += int(on_demand.sum())
            trip = self._trip_numbers(chunk["trip_id"])
            self.on_demand[trip[on_demand & (trip >= 0)]] = True
            orphans.append(chunk["trip_id"][trip < 0])
            keep = ~on_demand & (trip >= 0)
            self.hailed[trip[keep & _stops_anywhere(chunk)]] = True
            parts.append(self._parsed(chunk[keep], trip[keep]))
        if flex:
            self.source.note(f"skipped {flex:,} on-demand (GTFS-Flex) rows of stop_times.txt.")
        lost = pd.concat(orphans)
        if len(lost):
            problem = f"{len(lost):,} of {rows:,} rows of stop_times.txt have a trip_id that "
            problem += f"trips.txt lacks, such as {lost.iloc[0]!r}."
            if len(lost) > 2 * MOST_DROPPED * rows:
                raise self.source.fault(problem)
            self.source.note(f"{problem} They were dropped.")

        calls = pd.concat(parts, ignore_index=True)
        boarded = calls[calls["board"]].groupby("trip")["by_phone"].all()
        self.booked[boarded.index[boarded]] = True
        calls = calls.drop(columns="by_phone")
        calls = calls.iloc[np.lexsort((calls["sequence"], calls["trip"]))]
        if _repeats(calls).any():
            calls = calls.drop_duplicates()
            problem = "stop_times.txt: stop_sequence {} occurs twice"
            self._mark(calls["trip"], _repeats(calls), problem, calls["sequence"])
        return calls.reset_index(drop=True)

    def _parsed(self, chunk: pd.DataFrame, trip: Ints) -> pd.DataFrame:
        stop = _numbers_in(self.stops["stop_id"], chunk["stop_id"])
        self._mark(
            trip, stop < 0, "stop_times.txt: stop_id {} is not in stops.txt", chunk["stop_id"]
        )
        twice = (stop >= 0) & self.stops["ambiguous"].to_numpy()[stop]
        self._mark(trip, twice, "stops.txt: stop_id {} stands for two places", chunk["stop_id"])
        times = {}
        for column in ("arrival_time", "departure_time"):
            times[column] = seconds(chunk[column])
            problem = f"stop_times.txt: {column} is {{}}, not HH:MM:SS"
            self._mark(trip, times[column] == BAD_TIME, problem, chunk[column])
        sequence = _floats(chunk["stop_sequence"])
        problem = "stop_times.txt: stop_sequence is {}, not a number"
        self._mark(trip, np.isnan(sequence), problem, chunk["stop_sequence"])
        allowed = {}
        for column in ("pickup_type", "drop_off_type"):
            rule = _floats(chunk[column].replace("", "0"))
            problem = f"stop_times.txt: {column} is {{}}, not 0, 1, 2 or 3"
            self._mark(trip, ~np.isin(rule, (0, 1, 2, 3)), problem, chunk[column])
            allowed[column] = rule != 1
        arrival_s, departure_s = times.values()
        return pd.DataFrame(
            {
                "trip": trip,
                "sequence": sequence,
                "stop": stop,
                "arrival_s": np.where(np.isnan(arrival_s), departure_s, arrival_s),
                "departure_s": np.where(np.isnan(departure_s), arrival_s, departure_s),
                "by_phone": _floats(chunk["pickup_type"]) == 2,
                "board": allowed["pickup_type"],
                "alight": allowed["drop_off_type"],
            }
        )

    def _spans(self) -> pd.DataFrame:
        """By trip of a route that enters the clip: its first and last stop, start and length."""
        route = pd.factorize(self.trips["route_id"])[0]
        is_wanted = ~self.near & np.isin(route, route[self.near])
        far = [ends[is_wanted[ends["trip"]]] for ends in self._far_ends]
        self._far_ends.clear()
        calls = pd.concat([self.calls[_END_COLUMNS], *far])
        calls = calls[calls["departure_s"] >= 0]
        calls = calls.iloc[np.lexsort((calls["sequence"], calls["trip"]))]
        first, last = (
            calls.drop_duplicates("trip", keep=end).set_index("trip") for end in ("first", "last")
        )
        running_s = last["arrival_s"] - first["departure_s"]
        spans = {"first_stop": first["stop"], "last_stop": last["stop"]}
        spans["start_s"] = first["departure_s"]
        spans["running_s"] = running_s + DAY_S * (running_s < -DAY_S / 2)  # it wraps at midnight
        return pd.DataFrame(spans).reindex(range(len(self.trips)))

    def _bands(self) -> dict[int, list[Band]]:
        rows = self.source.table(
            "frequencies", ("trip_id", "start_time", "end_time", "headway_secs"), ("exact_times",)
        )
        trip = self._trip_numbers(rows["trip_id"])
        if (trip < 0).any():
            problem = f"frequencies.txt: {(trip < 0).sum():,} of {len(rows):,} rows have a trip_id "
            problem += f"that trips.txt lacks, such as {rows['trip_id'][trip < 0].iloc[0]!r}."
            if (trip < 0).mean() > 2 * MOST_DROPPED:
                raise self.source.fault(problem)
            self.source.note(f"{problem} They were dropped.")
        rows, trip = rows[trip >= 0], trip[trip >= 0]
        start_s, end_s = seconds(rows["start_time"]), seconds(rows["end_time"])
        headway_s = _floats(rows["headway_secs"])
        for column, time_s in (("start_time", start_s), ("end_time", end_s)):
            problem = f"frequencies.txt: {column} is {{}}, not HH:MM:SS"
            self._mark(trip, ~(time_s >= 0), problem, rows[column])
        wraps = end_s < start_s - DAY_S / 2
        problem = "frequencies.txt: end_time {} is before start_time"
        self._mark(trip, (end_s < start_s) & ~wraps, problem, rows["end_time"])

        exact = rows["exact_times"].str.removesuffix(".0").to_numpy() == "1"
        bands: dict[int, list[Band]] = defaultdict(list)
        paced = headway_s >= 1
        for row in np.lexsort((start_s, trip)):
            if paced[row]:
                band = Band(
                    start_s[row], end_s[row] + DAY_S * wraps[row], headway_s[row], exact[row]
                )
                bands[int(trip[row])].append(band)
        unpaced = ~paced & ~np.isin(trip, list(bands))
        problem = "frequencies.txt: headway_secs is {}, not above 0"
        self._mark(trip, unpaced, problem, rows["headway_secs"])
        if (~paced & ~unpaced).any():
            count = (~paced & ~unpaced).sum()
            self.source.note(
                f"dropped {count} rows of frequencies.txt without a headway_secs above 0."
            )
        if count := sum(overlap(own) for trip, own in bands.items() if self.near[trip]):
            self.source.note(
                f"rows of frequencies.txt overlap for {count:,} trips; the briefer row holds."
            )
        return {trip: disjoint(own) for trip, own in bands.items()}

    def _in_seat_transfers(self) -> dict[int, list[int]]:
        rows = self.source.table("transfers", (), ("from_trip_id", "to_trip_id", "transfer_type"))
        rows = rows[rows["transfer_type"] == "4"]
        links: dict[int, list[int]] = defaultdict(list)
        ends = (self._trip_numbers(rows[f"{end}_trip_id"]).tolist() for end in ("from", "to"))
        for before, after in zip(*ends, strict=True):
            if before >= 0 and after >= 0:
                links[before].append(after)
        return dict(links)


def check_excluded(feeds: Collection[Feed], excluded: Collection[str]) -> None:
    for service in set(excluded).difference(*(feed.calendar.services for feed in feeds)):
        raise SettingError(f"city.exclude_services: no feed has the service_id {service!r}.")


def _stops(source: Source) -> pd.DataFrame:
    """With NaN for a position that cannot be right."""
    rows = source.table(
        "stops", ("stop_id", "stop_lat", "stop_lon"), ("stop_name", "parent_station")
    )
    lon, lat = (_floats(rows[c].str.replace(",", ".")) for c in ("stop_lon", "stop_lat"))
    placed = (np.abs(lon) <= 180) & (np.abs(lat) <= 90) & ((lon != 0) | (lat != 0))
    rows = rows.assign(lon=np.where(placed, lon, np.nan), lat=np.where(placed, lat, np.nan))
    by_id = rows.groupby("stop_id")[["lon", "lat"]]
    spread = (by_id.transform("max") - by_id.transform("min")).max(axis=1)
    rows = rows.assign(ambiguous=spread > 0.001).sort_values(["stop_id", "lon"])
    return rows.drop_duplicates("stop_id", ignore_index=True)


def _timed_ends(chunk: pd.DataFrame, trip: Ints, stop: Ints) -> pd.DataFrame:
    """The first and last row with a time of each trip but -1. Only those times are parsed."""
    cells = chunk.reindex(
        columns=["stop_sequence", "arrival_time", "departure_time"], fill_value=""
    )
    sequence = _floats(cells["stop_sequence"])
    is_timed = ((cells["arrival_time"] != "") | (cells["departure_time"] != "")).to_numpy()
    rows = np.flatnonzero((trip >= 0) & is_timed & ~np.isnan(sequence))
    by_trip = pd.Series(sequence[rows], rows).groupby(trip[rows])
    rows = np.union1d(by_trip.idxmin(), by_trip.idxmax()).astype(np.int64)
    arrival_s, departure_s = (
        seconds(cells[column].iloc[rows].astype(str).str.strip())
        for column in ("arrival_time", "departure_time")
    )
    times_s = (
        np.where(np.isnan(arrival_s), departure_s, arrival_s),
        np.where(np.isnan(departure_s), arrival_s, departure_s),
    )
    columns = (trip[rows], sequence[rows], stop[rows], *times_s)
    return pd.DataFrame(dict(zip(_END_COLUMNS, columns, strict=True)))


def _numbers_in(known: "pd.Series[Any] | pd.Index[Any]", ids: "pd.Series[Any]") -> Ints:
    """The row of each id, or -1."""
    codes, distinct = pd.factorize(ids)
    return np.asarray(
        (known if isinstance(known, pd.Index) else pd.Index(known)).get_indexer(
            distinct.str.strip()
        ),
        dtype=np.int64,
    )[codes]


def _floats(cells: "pd.Series[Any]") -> Floats:
    codes, distinct = pd.factorize(cells)
    numbers = pd.to_numeric(pd.Series(distinct, dtype=object), errors="coerce").to_numpy(np.float64)
    return np.where(np.isfinite(numbers), numbers, np.nan)[codes]


def _stops_anywhere(rows: pd.DataFrame) -> Bools:
    return np.asarray(rows.filter(_CONTINUOUS).isin(("0", "2", "3")).any(axis=1), dtype=bool)


def _repeats(calls: pd.DataFrame) -> Any:
    return (calls["trip"].diff() == 0) & (calls["sequence"].diff() == 0)
