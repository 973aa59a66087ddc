"""The model's parameters. Each is checked when it is set, and named as in the config."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any

from accesseq.errors import SettingError


def check_number(
    key: str, value: object, low: float, high: float = math.inf, *, above: bool = False
) -> None:
    """Require a finite number from `low` (or `above` it) to `high`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and low <= number <= high and not (above and number == low):
            return
    raise SettingError(f"{key}={value!r}: give a number {_span(low, high, above)}.")


def check_whole(key: str, value: object, low: int, high: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise SettingError(f"{key}={value!r}: give a whole number {_span(low, high, False)}.")


def check_choice(key: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise SettingError(f"{key}={value!r}: choose one of {', '.join(choices)}.")


def _span(low: float, high: float, above: bool) -> str:
    if math.isinf(high):
        return f"above {low:,.12g}" if above else f"of {low:,.12g} or more"
    return (
        f"above {low:,.12g}, up to {high:,.12g}" if above else f"from {low:,.12g} to {high:,.12g}"
    )


@dataclass(frozen=True, kw_only=True)
class Demand:
    """Eq. 6-7: how many trips are made, and how fast a destination loses its pull."""

    trip_rate: float = 0.16  # trips per resident and hour
    transit_share: float = 0.124
    beta_per_min: float = 0.12

    def __post_init__(self) -> None:
        check_number("demand.trip_rate", self.trip_rate, 0, 10, above=True)
        check_number("demand.transit_share", self.transit_share, 0, 1, above=True)
        check_number("demand.beta_per_min", self.beta_per_min, 0, 1)


@dataclass(frozen=True, kw_only=True)
class Areas:
    """Which windows of the grid DRT may serve."""

    layout: str = "windows"
    tiles: int = 6  # K, the cells of a window
    min_tiles: int = 3

    def __post_init__(self) -> None:
        check_choice("areas.layout", self.layout, ("windows", "partition"))
        check_whole("areas.tiles", self.tiles, 2, 40)
        if self.tiles % 2:
            raise SettingError(f"areas.tiles={self.tiles}: an area has two rows; make it even.")
        check_whole("areas.min_tiles", self.min_tiles, 1, self.tiles)


@dataclass(frozen=True, kw_only=True)
class Drt:
    """The buses (Eq. 3). `capacity` limits nothing: the report warns when it is exceeded."""

    speed_kmh: float = 25.0
    stop_s: float = 32.0
    terminal_min: float = 1.0
    capacity: int = 20

    def __post_init__(self) -> None:
        check_number("drt.speed_kmh", self.speed_kmh, 1, 200)
        check_number("drt.stop_s", self.stop_s, 0, 3600)
        check_number("drt.terminal_min", self.terminal_min, 0, 120)
        check_whole("drt.capacity", self.capacity, 1)


@dataclass(frozen=True, kw_only=True)
class Measures:
    """The Atkinson index's aversion to inequality, and who counts as `bottom_decile`."""

    epsilon: float = 2.0
    bottom_percent: float = 10.0

    def __post_init__(self) -> None:
        check_number("measures.epsilon", self.epsilon, 0, 20, above=True)
        check_number("measures.bottom_percent", self.bottom_percent, 0, 100, above=True)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Everything that decides the outcome of an allocation, apart from the city."""

    demand: Demand = field(default_factory=Demand)
    areas: Areas = field(default_factory=Areas)
    drt: Drt = field(default_factory=Drt)
    measures: Measures = field(default_factory=Measures)
    walk_kmh: float = 4.5

    def __post_init__(self) -> None:
        check_number("walk_kmh", self.walk_kmh, 0.5, 30)


def settings_from(config: Mapping[str, Any]) -> Settings:
    """From nested plain values, as in a config or a label file. Other keys are ignored."""
    groups: dict[str, Any] = {}
    for name, kind in (("demand", Demand), ("areas", Areas), ("drt", Drt), ("measures", Measures)):
        if not isinstance(config[name], Mapping):
            raise SettingError(f"{name}={config[name]}: set one of its keys, as {name}.KEY=VALUE.")
        groups[name] = kind(**{key.name: config[name].get(key.name) for key in fields(kind)})
    return Settings(**groups, walk_kmh=config["walk_kmh"])
