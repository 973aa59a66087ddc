"""A city made ready for the kernels: candidate areas, travel times and the state without DRT."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from accesseq.city import City
from accesseq.errors import SettingError, some, warn
from accesseq.model.accessibility import TimeWeight
from accesseq.model.areas import WindowZones
from accesseq.model.candidates import candidates_of
from accesseq.model.equilibrium import serve, settle
from accesseq.model.measures import NAMES, Objective, all_measures, cost, median, undefined
from accesseq.model.service import loop_terms, zone_loop_terms
from accesseq.model.standards import Standards
from accesseq.model.travel import Travel
from accesseq.model.trips import IN, NEVER_MIN, OUT, Equilibrium, ProblemArrays, without_drt
from accesseq.model.zones import Zone, Zones
from accesseq.settings import DOOR, Demand, Drt, Measures, Settings
from accesseq.support.arrays import Floats, Ints
from accesseq.support.checks import check_choice
from accesseq.support.memory import require_memory


@dataclass(frozen=True, eq=False)
class Problem:
    """A city with its travel times, the zones that it may get, and the objective."""

    city: City
    settings: Settings
    candidates: Zones  # [A]
    population: Floats  # [M]
    objective: Objective
    arrays: ProblemArrays  # with a row for each of `zones`
    no_drt: Equilibrium
    hubs: Ints  # [H] those of `arrays`, as rows of the city's stops
    kept: tuple[Zone, ...]  # zones that stay as they are
    measure_settings: Measures  # with the poverty line filled in, unless the median is 0
    # Where fixed routes were changed, the city as it is today, with no zone. It is "before".
    today: "Problem | None" = None

    @property
    def standards(self) -> Standards:
        return Standards.of(self.settings.drt)

    @cached_property
    def zones(self) -> Zones:
        """The candidates, and then the kept zones."""
        return self.candidates.plus(self.kept)

    @cached_property
    def start(self) -> Equilibrium:
        """Before the first bus is placed: with the kept zones alone."""
        return self.settle(np.zeros(len(self.candidates), np.int64)) if self.kept else self.no_drt

    def with_kept(self, buses: Ints) -> tuple[Ints, Ints]:
        """The buses of each of `zones`, and those that have any, in their order."""
        if self.kept:
            buses = np.append(buses, [zone.buses for zone in self.kept])
        return buses, self.zones.in_order(np.flatnonzero(buses))

    def settle(self, buses: Ints) -> Equilibrium:
        return settle(self.arrays, self.no_drt, *self.with_kept(buses))

    def serve(self, equilibrium: Equilibrium, area: int, buses: int) -> None:
        """Solve one area in place, with all else as it is."""
        serve(self.arrays, equilibrium, area, buses)

    def assuming(self, demand: Demand, drt: Drt) -> "Problem":
        """The same with another rate of trips and other buses; neither changes `no_drt`."""
        assert demand.beta_per_min == self.settings.demand.beta_per_min
        settings = replace(self.settings, demand=demand, drt=drt)
        arrays = self.arrays._replace(**_services(self.city, settings, self.zones, self.hubs))
        return replace(self, settings=settings, arrays=arrays)

    def offering(self, candidates: Zones, service: str | None = None) -> "Problem":
        """The same with other candidates, perhaps of one `service`. Their hubs must be its own."""
        areas = replace(self.settings.areas, service=service or self.settings.areas.service)
        settings, zones = replace(self.settings, areas=areas), candidates.plus(self.kept)
        arrays = self.arrays._replace(**_services(self.city, settings, zones, self.hubs))
        return replace(self, settings=settings, candidates=candidates, arrays=arrays)

    def cost(self, equilibrium: Equilibrium) -> float:
        return cost(
            self.objective, equilibrium.accessibility, np.argsort(equilibrium.accessibility)
        )

    def measures(self, accessibility: Floats) -> dict[str, float]:
        return all_measures(accessibility, self.population, self.measure_settings)

    def require_defined_objective(self) -> None:
        """For methods that follow the objective."""
        objective, values = self.objective, self.no_drt.accessibility
        if objective.name in undefined(values, objective.share, self.measure_settings):
            raise SettingError(
                f"objective={objective.name} is undefined here, since "
                f"{objective.share[values <= 0].sum():.2%} of the people reach no opportunity. "
                "Choose objective=poverty, gini or mean."
            )


def prepare(
    city: City,
    settings: Settings,
    objective: str = "atkinson",
    focus: str | None = None,
    candidates: Zones | None = None,
    kept: Sequence[Zone] = (),
    today: City | None = None,
) -> Problem:
    """By default the `candidates` are those of the settings. None may overlap `kept`.

    `today` is the city before its fixed routes were changed, if they were.
    """
    population = np.array(city.tiles["population"])
    if focus is not None and focus not in city.groups:
        known = f"choose one of {some(city.groups)}" if city.groups else "this city has no groups"
        raise SettingError(f"focus={focus}: {known}. Add one with +city.groups.NAME.column=COLUMN.")
    check_choice("objective", objective, NAMES)
    require_memory(len(population), hubs=0)
    if candidates is None and settings.areas.forbid:
        raise SettingError("areas.forbid is a map of one city, and cannot be used here.")
    candidates = candidates_of(city, settings) if candidates is None else candidates
    zones = candidates.plus(kept)
    hubs = np.union1d(
        zones.stop[zones.stop >= 0], zones.ground.hubs if zones.ground else zones.stop[:0]
    )
    require_memory(len(population), len(hubs))

    minutes = np.empty((2, *(len(population) + len(hubs),) * 2), np.float32)
    travel = Travel(city, settings)
    travel.fill_between_places(hubs, minutes[OUT])
    minutes[IN] = minutes[OUT].T

    arrays = ProblemArrays(
        minutes=minutes,
        opportunities=np.array(city.tiles["opportunities"]),
        beta_per_min=max(float(settings.demand.beta_per_min), 1e-12),  # so NEVER_MIN weighs 0
        time_weight=TimeWeight.of(settings.accessibility),
        van_km=travel.van_km(hubs) if zones.is_door.any() else np.empty((0, 0), np.float32),
        **_services(city, settings, zones, hubs),
    )
    no_drt = without_drt(arrays)
    unchanged = None
    if today is not None:
        unchanged = prepare(today, settings, objective, focus, Zones(WindowZones.none()))
    if impossible := np.count_nonzero(
        minutes[OUT, : len(population), : len(population)] >= NEVER_MIN
    ):
        warn(
            f"{'With the changed routes' if today else 'Today'}, no street or line serves "
            f"{impossible / len(population) ** 2:.1%} of the trips between tiles. They count as "
            "impossible."
        )
    lone = bool(np.count_nonzero(arrays.opportunities) == 1)
    cause = " All opportunities lie in one tile, and trips within a tile do not count." * lone
    for reason in undefined(no_drt.accessibility, population, settings.measures).values():
        warn(f"{reason}{cause} The index is left blank.")
    before = (unchanged.no_drt if unchanged else no_drt).accessibility
    line = settings.measures.poverty_line or median(before, population)
    if not line and objective == "poverty":
        raise SettingError(
            "Half of the residents reach no opportunity, so their median is no poverty line. Set "
            "measures.poverty_line, or raise accessibility.minutes."
        )
    measures = replace(settings.measures, poverty_line=line or None)
    goal = Objective.of(objective, population if focus is None else city.group(focus)[0], measures)
    return Problem(
        city,
        settings,
        candidates,
        population,
        goal,
        arrays,
        no_drt,
        hubs,
        tuple(kept),
        measures,
        unchanged,
    )


def _services(city: City, settings: Settings, zones: Zones, hubs: Ints) -> dict[str, Any]:
    """The fields of `ProblemArrays` that depend on the rate of trips, the buses and the zones."""
    demand, drt, regular = settings.demand, settings.drt, zones.on_windows
    loops = np.zeros((len(zones), 3))
    loops[: len(regular)] = loop_terms(drt, city.tile_km * regular.stretch, regular.windows.size)
    access_km = np.append(regular.access_km, np.zeros(len(zones.shaped)))
    for row, zone in enumerate(zones.shaped, start=len(regular)):
        if zone.service != DOOR:
            width_km = len(zone.cells) * city.tile_km**2 / zone.length_km
            loops[row] = zone_loop_terms(
                drt, zone.stretch * zone.length_km, zone.stretch * width_km
            )
            access_km[row] = zone.access_km
    population = np.array(city.tiles["population"])
    return {
        "trips_per_h": demand.trip_rate * demand.transit_share * population,  # Eq. 6
        "area_starts": zones.tiles.starts,
        "area_tiles": zones.tiles.members,
        "area_hub": np.where(
            zones.stop < 0, -1, len(population) + np.searchsorted(hubs, zones.stop)
        ),
        "access_min": 60 * access_km / drt.speed_kmh,
        "loops": loops,
        "is_door": zones.is_door,
        "min_per_km": 60 / drt.speed_kmh,
        "stop_min": drt.stop_s / 60,
    }
