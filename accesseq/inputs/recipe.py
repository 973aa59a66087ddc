"""Which files make a city, and how to read them: the `city=files` keys, as Python."""

import datetime as dt
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from accesseq.city import USUAL_DETOUR
from accesseq.errors import SettingError, some
from accesseq.inputs.text import column_key
from accesseq.support.checks import check_choice, check_flag, check_number
from accesseq.support.storage import PathLike

Paths = PathLike | Sequence[PathLike]


class _Usual(float):
    """A default that can be told from the same number given."""


_USUAL_RADIUS_KM = _Usual(5)
_FROM_ANY_STOP_KM = 10.0


@dataclass(frozen=True)
class Counts:
    """Residents or opportunities in one or more files. What is left out is found in the file."""

    path: Paths | None = None
    column: str | int | None = None  # for a raster, the band
    x: str | None = None
    y: str | None = None
    crs: str | int | None = None
    cell_m: float | None = None  # rows are the centres of square cells; 0 says that they are points
    density: bool | None = None  # values are per square kilometre; false says that they are not
    layer: str | None = None
    nodata: float | Sequence[float] | None = None
    sheet_cells: int | None = None  # x and y count cells within the sheet <column>/<row>.parquet
    where: Mapping[str, Any] | None = field(default=None, hash=False)  # keep rows with these values
    # Whether x and y are a cell's south-west corner, and not its centre.
    corner: bool | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.cell_m is not None:
            check_number("cell_m", self.cell_m, 0, 1e6)
        for code in self.nodata_codes:
            check_number("nodata", code, -1e308)
        for key in ("density", "corner"):
            if not isinstance(value := getattr(self, key), bool | None):
                raise SettingError(f"{key}={value!r}: give true or false.")
        if not isinstance(self.where, Mapping | None):
            raise SettingError(f"where={self.where}: name a column and a value, as {{year:2021}}.")
        if self.sheet_cells is not None:
            check_number("sheet_cells", self.sheet_cells, 1)
            check_number("cell_m", self.cell_m, 0, above=True)

    @property
    def nodata_codes(self) -> list[Any]:
        codes: Any = self.nodata
        return list(codes) if isinstance(codes, list | tuple) else [codes] * (codes is not None)


@dataclass(frozen=True)
class Group(Counts):
    """Some of the residents. Without a path, it is a column of the population's file."""

    base: str | None = None  # the column that it is a part of, if not the residents: households
    percent: bool | None = None  # values are percentages of the base; false says that they are not
    share: bool | None = None  # values are shares of the base, from 0 to 1

    def __post_init__(self) -> None:
        super().__post_init__()
        for key in ("percent", "share"):
            check_flag(key, getattr(self, key) or False)
        if self.percent and self.share:
            raise SettingError("A group's values are percentages or shares; set only one to true.")

    @property
    def whole(self) -> float | None:
        """The value that stands for all of the base, if values are rates."""
        return 100.0 if self.percent else 1.0 if self.share else None


@dataclass(frozen=True)
class Clip:
    """Keep only the stops within `km` of a point."""

    lon: float
    lat: float
    km: float

    def __post_init__(self) -> None:
        check_number("city.clip.lon", self.lon, -180, 180)
        check_number("city.clip.lat", self.lat, -90, 90)
        check_number("city.clip.km", self.km, 0, above=True)


@dataclass(frozen=True, kw_only=True)
class Files:
    """Without `population`, GHS-POP is used; without `opportunities`, the residents are."""

    gtfs: Paths | None = None
    population: Counts | Paths | None = None
    opportunities: Counts | Paths | None = None
    date: str | dt.date | None = None
    start: str = "07:00"
    end: str = "09:00"
    modes: str | Sequence[str] = "all"
    exclude_services: Sequence[str] = ()
    tile_km: float = 1.0
    radius_km: float = _USUAL_RADIUS_KM  # not used beside a boundary, unless it is given
    clip: Clip | None = None
    name: str | None = None
    credits: Sequence[str] = ()
    streets: Paths | None = None  # OpenStreetMap files
    detour: float = USUAL_DETOUR  # where there are no streets
    boundary: PathLike | None = None  # polygons: whose residents count and may be served
    buffer_km: float | None = None  # destinations outside; 5 with a boundary, else 0
    hubs: str | Sequence[str] | None = None  # the modes that DRT may feed
    groups: Mapping[str, Group] = field(default_factory=dict, hash=False)
    destinations: Mapping[str, Counts | Paths] = field(default_factory=dict, hash=False)  # by kind
    hub_stops: str | Sequence[str] = ()  # the stops that DRT may feed, by id or name
    radius_from: str = "hubs"  # or "stops": the study area lies around all of them
    area_date: str | dt.date | None = None  # around that morning's stops alone, not any day's

    def __post_init__(self) -> None:
        has_place = self.boundary or self.clip or paths_of(as_counts(self.population).path)
        if not (paths_of(self.gtfs) or has_place):
            raise SettingError(
                "city=files needs city.gtfs=FEED.zip, a folder, or a list of them. For a place "
                "without transit, give city.population.path or city.boundary."
            )
        check_choice("city.radius_from", self.radius_from, ("hubs", "stops"))
        check_number("city.tile_km", self.tile_km, 0.05, 20)
        check_number("city.radius_km", self.radius_km, 0, 200, above=True)
        check_number("city.detour", self.detour, 1, 5)
        if wrong := [name for name, group in self.groups.items() if not isinstance(group, Group)]:
            raise SettingError(f"groups: give {some(wrong)} as accesseq.Group(column=...).")
        for key, names in (("groups", self.groups), ("destinations", self.destinations)):
            keys = [column_key(str(name)) for name in names]
            if "" in keys or len(set(keys)) < len(keys):
                raise SettingError(f"city.{key}: {some(names)} must differ in letters or digits.")
        for name, places in self.destinations.items():
            if not paths_of(as_counts(places).path):
                raise SettingError(f"city.destinations.{name} needs a path.")
        if self.buffer_km is not None:
            check_number("city.buffer_km", self.buffer_km, 0, 200)

    @property
    def reach_km(self) -> float | None:
        """How far from a hub, or from any stop, a tile may lie, if that is limited."""
        is_usual = isinstance(self.radius_km, _Usual)
        if not paths_of(self.gtfs) or (self.boundary and is_usual):
            return None
        return _FROM_ANY_STOP_KM if is_usual and self.radius_from == "stops" else self.radius_km


def paths_of(given: Paths | None) -> list[Path]:
    listed = [] if given is None else given if isinstance(given, list | tuple) else [given]
    return [Path(p if isinstance(p, os.PathLike) else str(p)).expanduser() for p in listed]


def as_counts(given: Counts | Paths | None) -> Counts:
    return given if isinstance(given, Counts) else Counts(given)
