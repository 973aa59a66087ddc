"""A city: tiles with residents, stops, and the lines that join the stops."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from accesseq.errors import InputError, some, warn
from accesseq.streets.distances import Streets
from accesseq.support.arrays import Bools, Floats, Ints
from accesseq.support.checks import check_number
from accesseq.support.mapped import Mapped

MAX_TILES = 100_000
MAX_STOPS = 100_000
LATTICE_TOLERANCE = 0.01  # of a tile's side; spreadsheets round coordinates

COLUMNS = {
    "tiles": ("x_km", "y_km", "population", "opportunities"),
    "stops": ("stop_id", "x_km", "y_km", "name", "hub"),
    "lines": ("line", "stop_id", "arrival_min", "departure_min", "headway_min", "board", "alight"),
}
OPTIONAL_COLUMNS = ("opportunities", "name", "hub", "board", "alight")
SHARED = "shared_routes"  # see `shared_routes`
ROUTE_COLUMNS = ("route", "route_id", "mode", SHARED)  # of lines.csv, if it was given them
# What a feed says of all its days and hours. A city that was typed or invented may lack these.
FEED_COLUMNS = {
    "routes": (
        *("route", "bus_hours_per_year", "route_id", "long_name", "mode"),
        *("trips_per_year", "days_per_year", "calendar_days", "leaves_clip"),
    ),
    "all_stops": ("stop_id", "x_km", "y_km", "name", "hub", "centre"),
}
FEED_DEFAULTS: dict[str, str | int] = {
    "route_id": "",
    "long_name": "",
    "mode": "",
    "leaves_clip": 0,
}
FEED_DEFAULTS |= {"trips_per_year": 0, "days_per_year": 0, "calendar_days": 0}  # 0 if not known
FILE_NAMES = {name: f"{name}.csv" for name in (*COLUMNS, "all_stops")}
FILE_NAMES["routes"] = "fixed_routes.csv"  # the verb `routes` writes another routes.csv
TEXT_COLUMNS = ("stop_id", "name", "line", "long_name", *ROUTE_COLUMNS)
FLAG_COLUMNS = ("hub", "board", "alight", "inside", "centre", "leaves_clip")
LAYOVER_SHARE = 0.15  # a route's bus-hours are its running time, and this share of it more
USUAL_DETOUR = 1.3  # of walks and short drives in real cities
GROUP_PREFIX, BASE_PREFIX, DESTINATION_PREFIX = "group_", "base_", "destination_"
_GROUP_EXCESS = 0.02  # of a group; sources on other zones may put that many where too few live


@dataclass(frozen=True, eq=False)
class City(Mapped):
    """The tables of a city folder, checked and with their optional columns filled in.

    Coordinates are kilometres in the plane `crs`. `info` holds sources, credits and notes.
    `detour` lengthens every walk and drive for which there are no `streets`.
    `stops` and `lines` are those of one window; `routes` and `all_stops` are of the whole year.
    """

    tiles: pd.DataFrame = field(repr=False)
    stops: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    lines: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    name: str = "city"
    tile_km: float = 1.0
    crs: str | None = None
    info: Mapping[str, Any] = field(default_factory=dict, repr=False)
    detour: float = 1.0
    streets: Streets | None = field(default=None, repr=False)
    routes: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    all_stops: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)

    def __post_init__(self) -> None:
        check_number("tile_km", self.tile_km, 0.01, 100)
        check_number("city.detour", self.detour, 1, 5)
        for name in COLUMNS:
            object.__setattr__(self, name, _completed(name, getattr(self, name)))
        for name in FEED_COLUMNS:
            object.__setattr__(self, name, _of_the_feed(name, getattr(self, name)))
        _check_tiles(self)
        _check_groups(self)
        _check_stops(self.stops)
        _check_lines(self.lines, self.stops)

    @property
    def residents(self) -> float:
        return float(self.tiles["population"].sum())

    @property
    def inside(self) -> Bools:
        """[M] false for a tile that is only a destination."""
        return np.array(self.tiles.get("inside", np.ones(len(self.tiles))), dtype=bool)

    @property
    def only_marks_a_place(self) -> Bools:
        """[M] true for a tile that is there for `destinations` alone, and so must steer no plan."""
        return np.asarray(~self.inside & (self.tiles["opportunities"].to_numpy() == 0))

    @property
    def groups(self) -> list[str]:
        columns = [str(c) for c in self.tiles if str(c).startswith(GROUP_PREFIX)]
        return [column.removeprefix(GROUP_PREFIX) for column in columns]

    @property
    def destinations(self) -> dict[str, Bools]:
        """By kind, [M] whether the tile holds one."""
        columns = [str(c) for c in self.tiles if str(c).startswith(DESTINATION_PREFIX)]
        return {c.removeprefix(DESTINATION_PREFIX): np.array(self.tiles[c] > 0) for c in columns}

    def group(self, name: str) -> tuple[Floats, Floats]:
        """[M] its members, and [M] everyone else: of its own base, or of the residents."""
        members = np.array(self.tiles[GROUP_PREFIX + name])
        base = np.array(self.tiles.get(BASE_PREFIX + name, self.tiles["population"]))
        return members, (base - members).clip(0)

    @property
    def tile_xy_km(self) -> Floats:
        """[M, 2]"""
        return np.array(self.tiles[["x_km", "y_km"]], dtype=np.float64, order="C")

    @property
    def stop_xy_km(self) -> Floats:
        """[S, 2]"""
        return np.array(self.stops[["x_km", "y_km"]], dtype=np.float64, order="C")

    @property
    def area_centres_km(self) -> Floats:
        """[N, 2] the stops around which a built city's study area was drawn."""
        if len(self.all_stops):
            stops = self.all_stops[self.all_stops["centre"]]
        else:
            read = self.info.get("read")
            around_all = isinstance(read, dict) and read.get("radius_from") == "stops"
            stops = self.stops[self.stops["hub"] | around_all]
        return np.array(stops[["x_km", "y_km"]], dtype=np.float64, order="C")

    @property
    def tile_cells(self) -> Ints:
        """[M, 2] column and row of each tile, counted from the south-west."""
        xy_km = self.tile_xy_km
        cells: Ints = np.rint((xy_km - xy_km.min(axis=0)) / self.tile_km).astype(np.int64)
        return cells

    @property
    def line_stops(self) -> Ints:
        """The row of `stops` for each row of `lines`."""
        return self.stop_rows(self.lines["stop_id"])

    @property
    def stop_names(self) -> "pd.Series[Any]":
        """[S] the id where a stop has no name."""
        return self.stops["name"].where(self.stops["name"] != "", self.stops["stop_id"])

    def stop_rows(self, stop_ids: "pd.Series[Any]") -> Ints:
        rows = pd.Index(self.stops["stop_id"]).get_indexer(pd.Index(stop_ids))
        return np.asarray(rows, dtype=np.int64)


def further_columns(tiles: pd.DataFrame) -> list[str]:
    """Those of tiles.csv that a city has only if it was given them."""
    groups = [c for c in map(str, tiles) if c.startswith(GROUP_PREFIX)]
    bases = [BASE_PREFIX + c.removeprefix(GROUP_PREFIX) for c in groups]
    return [
        c
        for c in map(str, tiles)
        if c in ("inside", *groups, *bases) or c.startswith(DESTINATION_PREFIX)
    ]


def shared_routes(text: str) -> dict[str, int]:
    """The routes that make a call of a line, where its own route is not the only one to count.

    Buses that leave together are one departure, and a bus may go on as another route. In
    {"1": 1, "2": 0} both routes call here, but only route 1's departure counts in this line.
    """
    try:
        routes = json.loads(text)
    except ValueError:
        routes = None
    if not (isinstance(routes, dict) and routes and all(v in (0, 1) for v in routes.values())):
        raise InputError(
            f'lines.csv: {SHARED} is {text!r}, but must be blank or like {{"1": 1, "2": 0}}.'
        )
    return routes


def _of_the_feed(name: str, given: pd.DataFrame) -> pd.DataFrame:
    columns, file = FEED_COLUMNS[name], FILE_NAMES[name]
    if given.empty:
        return pd.DataFrame(columns=list(columns))
    table = given.reset_index(drop=True)
    table = table.assign(**{c: v for c, v in FEED_DEFAULTS.items() if c not in table})
    if missing := [column for column in columns if column not in table]:
        raise InputError(f"{file} lacks the column {some(missing)}.")
    table = pd.DataFrame({column: _typed(name, column, table[column]) for column in columns})
    if len(twice := table[columns[0]][table[columns[0]].duplicated()]):
        raise InputError(f"{file}: {columns[0]} {twice.iloc[0]!r} is listed twice.")
    if name == "routes" and (table["bus_hours_per_year"] < 0).any():
        raise InputError(f"{file}: bus_hours_per_year must not be negative.")
    return table


def _completed(name: str, given: pd.DataFrame) -> pd.DataFrame:
    if given.empty and name != "tiles":  # a place without transit
        given = pd.DataFrame(columns=list(COLUMNS[name]))
    missing = [c for c in COLUMNS[name] if c not in given and c not in OPTIONAL_COLUMNS]
    if missing:
        raise InputError(f"{name}.csv lacks the column {some(missing)}.")
    if given.empty and name == "tiles":
        raise InputError("tiles.csv has no rows; a city needs tiles.")
    table = given.reset_index(drop=True)
    defaults = {"opportunities": table.get("population"), "name": table.get("stop_id")}
    columns = [*COLUMNS[name], *(further_columns(table) if name == "tiles" else ())]
    columns += [column for column in ROUTE_COLUMNS if name == "lines" and column in table]
    for column in columns:
        if column not in table:
            table[column] = defaults.get(column, 1)
        table[column] = _typed(name, column, table[column])
    if name == "lines":  # a line's rows may be interleaved with another's
        table = table.iloc[np.argsort(pd.factorize(table["line"])[0], kind="stable")]
    return table[columns].reset_index(drop=True)


def _typed(name: str, column: str, values: "pd.Series[Any]") -> "pd.Series[Any]":
    if column in TEXT_COLUMNS:
        return values.fillna("").astype(str)
    numbers = pd.to_numeric(values, errors="coerce").astype(float)
    is_flag = column in FLAG_COLUMNS
    bad = ~numbers.isin([0, 1]) if is_flag else ~(numbers.abs() < 1e12)
    if bad.any():
        wanted = "0 or 1" if is_flag else "a number"
        raise InputError(
            f"{FILE_NAMES[name]}: {column} is {values[bad].iloc[0]}, but must be {wanted}."
        )
    return numbers.astype(bool) if is_flag else numbers


def _check_tiles(city: City) -> None:
    tiles, xy_km = city.tiles, city.tile_xy_km
    if len(tiles) > MAX_TILES:
        raise InputError(
            f"tiles.csv has {len(tiles):,} tiles; the limit is {MAX_TILES:,}. Use larger tiles."
        )

    def refuse(bad: Any, problem: str) -> None:
        if np.any(bad):
            x_km, y_km = xy_km[np.argmax(bad)]
            raise InputError(f"tiles.csv: the tile at ({x_km:g}, {y_km:g}) {problem}.")

    for column in ("population", "opportunities"):
        refuse(tiles[column] < 0, f"has a negative {column}")
        if not tiles[column].sum() > 0:
            raise InputError(f"tiles.csv: {column} is 0 in every tile.")
    refuse(
        ~city.inside & (tiles["population"] > 0),
        "has residents, but inside is 0. A tile outside is a destination only",
    )
    for name, held in city.destinations.items():
        refuse(tiles[DESTINATION_PREFIX + name] < 0, f"has a negative {DESTINATION_PREFIX}{name}")
        if not held.any():
            raise InputError(f"tiles.csv: {DESTINATION_PREFIX}{name} is 0 in every tile.")
    if len(tiles) < 2:
        raise InputError("tiles.csv has one tile; trips need at least two.")
    steps = (xy_km - xy_km[0]) / city.tile_km
    refuse(
        np.abs(steps - np.rint(steps)).max(axis=1) > LATTICE_TOLERANCE,
        f"is off the {city.tile_km:g} km lattice of the first tile. Mend its coordinates, "
        "or set tile_km in city.json",
    )
    refuse(pd.DataFrame(city.tile_cells).duplicated(), "is listed twice")


def _check_groups(city: City) -> None:
    for name in city.groups:
        members, own_base = city.tiles[GROUP_PREFIX + name], BASE_PREFIX + name in city.tiles
        base = city.tiles[BASE_PREFIX + name if own_base else "population"]
        if (members < 0).any() or (base < 0).any() or members[~city.inside].any():
            raise InputError(
                f"The group {name} has a negative count, or members where inside is 0."
            )
        if not members.any():
            raise InputError(f"The group {name} has no member in the study area.")
        if "read" not in city.info:  # a built city's groups were checked in their files
            check_not_shares(name, members.to_numpy(), base.to_numpy())
        if members.sum() > base.sum() * (1 + 1e-6):
            raise InputError(
                f"The group {name} is larger than {'its base' if own_base else 'the residents'}: "
                f"{members.sum():,.0f} of {base.sum():,.0f}. It must count some of them."
            )
        if (excess := (members - base).clip(0).sum()) > _GROUP_EXCESS * members.sum():
            warn(
                f"The group {name} is larger than {'its base' if own_base else 'the residents'} in "
                f"{(members > base).sum():,} tiles, by {excess:,.0f} in all. Check that it is a "
                "count, on zones as fine as theirs."
            )


def check_not_shares(name: str, values: Floats, base: Floats | None, strict: bool = False) -> None:
    """Counts are whole, or grow with the number of people; percentages need do neither.

    If `strict`, whole numbers up to 100 that ignore much larger bases are doubted too, and so
    are fractions that never pass 1.
    """
    known = values > 0 if base is None else (base > 0) & (values > 0)
    values = values[known]
    all_below_one = strict and bool((values % 1 > 0).any()) and values.max() <= 1
    if not all_below_one and (len(values) < 5 or values.max() > 100):
        return
    odd = all_below_one or bool((values % 1 > 0).mean() > 0.5)
    if base is not None and not all_below_one:
        base = base[known]
        varies = np.ptp(values) > 0 and np.ptp(base) > 0
        follows = bool(np.ptp(values / base) < 1e-9)
        if varies and not follows:
            # Many shares rise with density too, but far less than in proportion, as counts do.
            logs, rounded = np.log([base, values]), np.allclose(values, values.round(2))
            in_proportion = np.polyfit(logs[0], logs[1], 1)[0] > 0.7 and not (
                strict and odd and np.median(base) > 300
            )
            follows = np.corrcoef(logs)[0, 1] > 0.5 and (in_proportion or not rounded)
        too_few = strict and bool(np.median(base) > 300)
        odd = not follows and (odd or too_few or bool((values > base).any()))
    if odd:
        key = "share" if values.max() <= 1 else "percent"
        raise InputError(
            f"The group {name} looks like percentages or shares: its values run from "
            f"{values.min():.3g} to {values.max():.3g}, however many live there. Give "
            f"counts; or, in city=files, set city.groups.{name}.{key}=true (or .percent=false, if "
            "they are counts)."
        )


def _check_stops(stops: pd.DataFrame) -> None:
    if len(stops) > MAX_STOPS:
        raise InputError(f"stops.csv has {len(stops):,} stops; the limit is {MAX_STOPS:,}.")
    twice = stops["stop_id"][stops["stop_id"].duplicated()]
    if len(twice):
        raise InputError(f"stops.csv: stop_id {twice.iloc[0]!r} is listed twice.")
    if len(stops) and not stops["hub"].any():
        raise InputError("stops.csv: hub is 0 for every stop; DRT needs a stop to feed.")


def _check_lines(lines: pd.DataFrame, stops: pd.DataFrame) -> None:
    def refuse(bad: "pd.Series[bool]", problem: str) -> None:
        if bad.any():
            row = lines[bad].iloc[0]
            raise InputError(
                f"lines.csv: line {row['line']!r}, stop {row['stop_id']!r}: {problem}."
            )

    by_line = lines.groupby("line", sort=False)
    refuse(~lines["stop_id"].isin(stops["stop_id"]), "stops.csv has no such stop_id")
    refuse(by_line["stop_id"].transform("size") < 2, "a line needs at least two stops")
    refuse(lines["board"] & (lines["headway_min"] <= 0), "headway_min must be above 0")
    if "route" in lines:
        refuse(by_line["route"].transform("nunique") > 1, "the rows of a line must name one route")
    if SHARED in lines:
        for text in set(lines[SHARED].unique()) - {""}:
            shared_routes(text)
    refuse(lines["departure_min"] < lines["arrival_min"], "departure_min is before arrival_min")
    refuse(
        lines["arrival_min"] < by_line["departure_min"].shift(),
        "it arrives before it left the stop before. List each direction as its own line, "
        "in travel order",
    )
    boarded_before = by_line["board"].cumsum() > lines["board"]
    if len(lines) and not (boarded_before & lines["alight"]).any():
        raise InputError("lines.csv: board and alight allow no ride on any line.")
