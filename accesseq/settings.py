"""The model's parameters. Each is checked when it is set, and named as in the config."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Any

from accesseq.errors import SettingError
from accesseq.support.checks import check_choice, check_flag, check_number, check_whole
from accesseq.support.hours import Period, hours_a_year, parse_hours

MAX_CELLS = 40
FEEDER, DOOR = SERVICES = ("feeder", "door")
OBSERVED_TRANSIT_SHARE = 0.005  # `demand=observed`: with it, zones carry what real services do


@dataclass(frozen=True, kw_only=True)
class Demand:
    """Eq. 6-7: how many trips are made, and how fast a destination loses its appeal."""

    trip_rate: float = 0.16  # trips per resident and hour
    transit_share: float = 0.124
    beta_per_min: float = 0.12

    def __post_init__(self) -> None:
        check_number("demand.trip_rate", self.trip_rate, 0, 10, above=True)
        check_number("demand.transit_share", self.transit_share, 0, 1, above=True)
        check_number("demand.beta_per_min", self.beta_per_min, 0, 1)

    @property
    def is_far_above_observed(self) -> bool:
        """As the paper's is."""
        return self.transit_share > 10 * OBSERVED_TRANSIT_SHARE


@dataclass(frozen=True, kw_only=True)
class Areas:
    """Which zones DRT may have: feeders on windows of the grid, or door-to-door zones."""

    layout: str = "windows"
    tiles: int | Sequence[int] = 6  # K, the cells of a window; several sizes may compete
    min_tiles: int = 3  # of the largest size
    hubs: int = 1  # the most that one window is offered
    forbid: str | os.PathLike[str] | None = None  # a map of where no zone may lie
    service: str | Sequence[str] = FEEDER  # or door; or both, which then compete
    connect: bool = False  # every door-to-door zone has a hub, if the place has any
    serve: str | Sequence[str] = ()  # kinds of destination; vans also go to the nearest of each

    def __post_init__(self) -> None:
        check_flag("areas.connect", self.connect)
        kinds: Any = () if self.serve is None else self.serve
        kinds = kinds if isinstance(kinds, list | tuple) else [kinds]
        if not all(isinstance(kind, str) for kind in kinds):
            raise SettingError(
                f"areas.serve={self.serve}: name kinds of destination, as [hospital]."
            )
        object.__setattr__(self, "serve", tuple(dict.fromkeys(kinds)))
        is_list = isinstance(self.service, list | tuple) and len(self.service) > 0
        for service in self.service if is_list else [self.service]:
            check_choice("areas.service", service, SERVICES)
        if is_list:
            object.__setattr__(self, "service", tuple(s for s in SERVICES if s in self.service))
        if self.forbid is not None:
            object.__setattr__(self, "forbid", str(self.forbid))
        check_choice("areas.layout", self.layout, ("windows", "partition"))
        listed = self.tiles if isinstance(self.tiles, Sequence) else None
        sizes: Sequence[Any] = listed or [self.tiles]
        for size in sizes:
            check_whole("areas.tiles", size, 2, MAX_CELLS)
            if size % 2:
                raise SettingError(f"areas.tiles={size}: an area has two rows; make it even.")
        if listed:
            object.__setattr__(self, "tiles", tuple(sorted(set(map(int, listed)))))
        if self.sizes == (2,) and self.min_tiles == Areas.min_tiles:  # the default is half of K
            object.__setattr__(self, "min_tiles", 1)
        check_whole("areas.min_tiles", self.min_tiles, 1, self.sizes[-1])
        check_whole("areas.hubs", self.hubs, 1, 50)

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(self.tiles) if isinstance(self.tiles, Sequence) else (self.tiles,)

    @property
    def services(self) -> tuple[str, ...]:
        return (self.service,) if isinstance(self.service, str) else tuple(self.service)

    def least_tiles(self, size: int) -> int:
        """The same share of a window's cells as `min_tiles` is of the largest's, rounded up."""
        return -(-self.min_tiles * size // self.sizes[-1])


class _FromHours(float):
    """Hours a year that follow from `drt.hours`, and so give way when that is replaced."""


@dataclass(frozen=True, kw_only=True)
class Drt:
    """The buses (Eq. 3), the standards that their service keeps to, and their cost."""

    speed_kmh: float = 25.0
    stop_s: float = 32.0
    terminal_min: float = 1.0
    capacity: int = 20  # riders; unless it is enforced, the report only warns of more
    min_headway_min: float | None = None  # with it, buses may be left spare
    cost_per_bus_h: float | None = None  # in any currency; for the report and for a budget
    max_wait_min: float | None = None  # an area gets enough buses or none
    enforce_capacity: bool = False  # likewise for the riders aboard
    hours_per_year: float | None = None  # of service; for the yearly cost and for a budget
    hours: str | None = None  # as in "Mo-Fr 06:00-19:00; Sa 09:00-17:00"; it sets hours_per_year

    def __post_init__(self) -> None:
        check_number("drt.speed_kmh", self.speed_kmh, 1, 200)
        check_number("drt.stop_s", self.stop_s, 0, 3600)
        check_number("drt.terminal_min", self.terminal_min, 0, 120)
        check_whole("drt.capacity", self.capacity, 1)
        if self.cost_per_bus_h is not None:
            check_number("drt.cost_per_bus_h", self.cost_per_bus_h, 0)
        if self.min_headway_min is not None:
            check_number("drt.min_headway_min", self.min_headway_min, 0, 240)
        if self.max_wait_min is not None:
            check_number("drt.max_wait_min", self.max_wait_min, 0, 240, above=True)
            if 2 * self.max_wait_min < (self.min_headway_min or 0):
                raise SettingError(
                    f"drt.max_wait_min={self.max_wait_min:g} needs a bus every "
                    f"{2 * self.max_wait_min:g} minutes, which drt.min_headway_min="
                    f"{self.min_headway_min:g} forbids. Change one of them."
                )
        check_flag("drt.enforce_capacity", self.enforce_capacity)
        if self.hours_per_year is not None:
            check_number("drt.hours_per_year", self.hours_per_year, 0, 8784, above=True)
        if self.hours is not None:
            yearly, given = hours_a_year(self.periods), self.hours_per_year
            # Stored settings have both, and they agree.
            if not (given is None or isinstance(given, _FromHours) or math.isclose(given, yearly)):
                raise SettingError(
                    f"drt.hours stands in place of drt.hours_per_year={given:g}, and makes "
                    f"{yearly:,.0f} hours a year. Give only one."
                )
            object.__setattr__(self, "hours_per_year", _FromHours(yearly))

    @property
    def periods(self) -> tuple[Period, ...]:
        """Those of `hours`; none if it is not given."""
        return () if self.hours is None else parse_hours(self.hours)

    @property
    def has_standards(self) -> bool:
        """With any, buses may be left spare."""
        return self.enforce_capacity or (self.min_headway_min, self.max_wait_min) != (None, None)


@dataclass(frozen=True, kw_only=True)
class Accessibility:
    """`inverse`: each opportunity over the hours to it (Eq. 10). `within`: those within `minutes`.

    An opportunity's weight falls from 1 to 0 over `ramp_min`, centred on `minutes`.
    """

    kind: str = "inverse"
    minutes: float = 45.0  # also of the reach that every run reports
    ramp_min: float = 10.0

    def __post_init__(self) -> None:
        check_choice("accessibility.kind", self.kind, ("inverse", "within"))
        check_number("accessibility.minutes", self.minutes, 1, 600)
        check_number("accessibility.ramp_min", self.ramp_min, 0, 2 * self.minutes)


@dataclass(frozen=True, kw_only=True)
class Measures:
    """The Atkinson index's aversion to inequality, who is `bottom_decile`, and who is poor."""

    epsilon: float = 2.0
    bottom_percent: float = 10.0
    poverty_line: float | None = None  # an accessibility; by default the median without DRT

    def __post_init__(self) -> None:
        check_number("measures.epsilon", self.epsilon, 0, 20, above=True)
        check_number("measures.bottom_percent", self.bottom_percent, 0, 100, above=True)
        if self.poverty_line is not None:
            check_number("measures.poverty_line", self.poverty_line, 0, above=True)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Everything that decides the outcome of an allocation, apart from the city."""

    demand: Demand = field(default_factory=Demand)
    areas: Areas = field(default_factory=Areas)
    drt: Drt = field(default_factory=Drt)
    measures: Measures = field(default_factory=Measures)
    walk_kmh: float = 4.5
    accessibility: Accessibility = field(default_factory=Accessibility)
    waits: str = "random"  # for a fixed line: half a headway; or "timed", less for a rare one

    def __post_init__(self) -> None:
        check_number("walk_kmh", self.walk_kmh, 0.5, 30)
        check_choice("waits", self.waits, ("random", "timed"))

    @property
    def has_standards(self) -> bool:
        """With any, buses may be left spare. Door-to-door zones always have that of their load."""
        return self.drt.has_standards or DOOR in self.areas.services


@dataclass(frozen=True, kw_only=True)
class Routes:
    """Changes to the fixed routes, each by its name or id. "Before" is always today.

    drop: those that no longer run.
    frequency: how many times as often each of these runs.
    compare: also find what the same bus-hours would do on today's routes.
    riders: those of a cut route in an hour today. They are offered to the on-demand buses.
    """

    drop: Sequence[str] = ()
    frequency: Mapping[str, float] = field(default_factory=dict, hash=False)
    compare: bool = False
    riders: Mapping[str, float] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        given: Any = () if self.drop is None else self.drop
        drop = given if isinstance(given, list | tuple) else [given]
        frequency = numbers_by_route("routes.frequency", self.frequency, "FACTOR")
        for route, factor in frequency.items():
            check_number(f"routes.frequency of {route}", factor, 0, 100)
        riders = numbers_by_route("routes.riders", self.riders, "RIDERS_AN_HOUR")
        for route, per_h in riders.items():
            check_number(f"routes.riders of {route}", per_h, 0, 1e6)
        check_flag("routes.compare", self.compare)
        object.__setattr__(self, "riders", riders)
        object.__setattr__(self, "drop", tuple(map(str, drop)))
        object.__setattr__(self, "frequency", frequency)

    @classmethod
    def of(cls, given: "Routes | Mapping[str, Any] | None") -> "Routes":
        if isinstance(given, Routes):
            return given
        if not isinstance(given := given or {}, Mapping) or set(given) - {
            k.name for k in fields(cls)
        }:
            raise SettingError(f"routes={given}: set routes.drop, .frequency, .riders or .compare.")
        return cls(**given)

    @property
    def change_anything(self) -> bool:
        return bool(self.drop or self.frequency)


def numbers_by_route(key: str, given: object, number: str) -> dict[str, Any]:
    """From a mapping, or from `{ROUTE:NUMBER,...}` as the command line gives it.

    That is text, so that 1.10 stays a name. A name may hold commas and colons.
    """
    if isinstance(given, str):
        text = given.strip().removeprefix("{").removesuffix("}").strip()
        pair = r"""\s*(?:'(.*?)'|"(.*?)"|(.+?))\s*:\s*([-+]?\.?\d[\d.]*(?:e[-+]?\d+)?)\s*(?:,|$)"""
        pairs = [("".join(own[:3]), own[3]) for own in re.findall(pair, text)]
        if len(dict(pairs)) < len(pairs):
            raise SettingError(f"{key}={given}: a route is named twice. Name it once.")
        if not re.sub(pair, "", text):
            with suppress(ValueError):
                return {name: float(value) for name, value in pairs}
    if not isinstance(given := given or {}, Mapping):
        raise SettingError(f"{key}={given}: write it as {{ROUTE:{number}}}.")
    return {str(name): value for name, value in given.items()}


def settings_from(config: Mapping[str, Any]) -> Settings:
    """From nested plain values. A key that is absent has its default; others are ignored."""
    groups: dict[str, Any] = {key: config[key] for key in ("walk_kmh", "waits") if key in config}
    kinds = {"demand": Demand, "areas": Areas, "drt": Drt, "measures": Measures}
    for name, kind in (kinds | {"accessibility": Accessibility}).items():
        node = config.get(name, {})
        if not isinstance(node, Mapping):
            raise SettingError(f"{name}={node}: set one of its keys, as {name}.KEY=VALUE.")
        groups[name] = kind(**{key: node[key] for key in kind.__annotations__ if key in node})
    return Settings(**groups)


def flattened(node: Mapping[str, object], prefix: str = "") -> dict[str, object]:
    """Nested settings under dotted keys."""
    flat: dict[str, object] = {}
    for key, value in node.items():
        if isinstance(value, Mapping):
            flat |= flattened(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat
