"""What a planner is given: a prepared city, the zones that it may get, and those that it keeps."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from accesseq.city import City
from accesseq.errors import SettingError
from accesseq.model.allocation import Allocation
from accesseq.model.candidates import candidates_of
from accesseq.model.equilibrium import settle
from accesseq.model.feeder.timetable import Loop
from accesseq.model.kinds import KINDS
from accesseq.model.prepared import PreparedCity, prepare_city
from accesseq.model.trips import Equilibrium, ZoneArrays
from accesseq.model.zones import Zone, Zones
from accesseq.settings import SERVICES, Settings
from accesseq.support.arrays import Floats, Ints
from accesseq.support.memory import require_memory


@dataclass(frozen=True, eq=False)
class Problem(PreparedCity):
    """A plan is the buses [A] of its candidates. An `area` is a candidate's number."""

    candidates: Zones  # [A]
    kept: tuple[Zone, ...]

    @classmethod
    def of(cls, city: PreparedCity, candidates: Zones, kept: Sequence[Zone] = ()) -> "Problem":
        """The zones' hubs must be among the city's."""
        prepared = {field.name: getattr(city, field.name) for field in fields(PreparedCity)}
        return cls(**prepared, candidates=candidates, kept=tuple(kept))

    def offering(self, candidates: Zones) -> "Problem":
        return replace(self, candidates=candidates)

    @cached_property
    def zones(self) -> Zones:
        """The candidates, and then the kept zones."""
        return self.candidates.plus(self.kept)

    @cached_property
    def zone_arrays(self) -> ZoneArrays:
        return self.zones.arrays(self)

    @property
    def access_min(self) -> Floats:
        """[A] the drive from each candidate's loop to its hub; 0 if it has no loop."""
        return self.zone_arrays.loops[: len(self.candidates), Loop._fields.index("access_min")]

    def allocation(self, buses: Ints) -> Allocation:
        """That of a plan, with the kept zones."""
        if self.kept:
            buses = np.append(buses, [zone.buses for zone in self.kept])
        return Allocation.of(self.zone_arrays, buses)

    def settle(self, buses: Ints) -> Equilibrium:
        return settle(self, self.allocation(buses))

    @cached_property
    def start(self) -> Equilibrium:
        """Before the first bus is placed: with the kept zones alone."""
        return self.settle(np.zeros(len(self.candidates), np.int64))


def prepare(
    city: City,
    settings: Settings,
    objective: str = "atkinson",
    focus: str | None = None,
    candidates: Zones | None = None,
    kept: Sequence[Zone] = (),
    today: City | None = None,
) -> Problem:
    """By default the `candidates` are those of the settings. None may overlap `kept`."""
    if candidates is None:
        if settings.areas.forbid:
            raise SettingError("areas.forbid is a map of one city, and cannot be used here.")
        require_memory(len(city.tiles), hubs=0)
        candidates = candidates_of(city, settings)
    zones = candidates.plus(kept)
    with_van_km = any(KINDS[SERVICES[code]].needs_van_km for code in np.unique(zones.service))
    prepared = prepare_city(city, settings, objective, focus, zones.hubs, with_van_km, today)
    return Problem.of(prepared, candidates, kept)
