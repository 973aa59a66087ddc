"""A city made ready for the kernels: candidate areas, travel times and the state without DRT."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from accesseq.city import City
from accesseq.errors import SettingError, some, warn
from accesseq.model.accessibility import TimeWeight
from accesseq.model.areas import Candidates, candidates
from accesseq.model.equilibrium import settle
from accesseq.model.measures import NAMES, Objective, all_measures, cost, median, undefined
from accesseq.model.service import loop_terms, zone_loop_terms
from accesseq.model.standards import Standards
from accesseq.model.travel import shortest_minutes
from accesseq.model.trips import IN, OUT, Equilibrium, ProblemArrays, without_drt
from accesseq.model.zones import Zone
from accesseq.settings import Demand, Drt, Measures, Settings
from accesseq.support.arrays import Floats, Ints
from accesseq.support.checks import check_choice
from accesseq.support.memory import require_memory


@dataclass(frozen=True, eq=False)
class Problem:
    """`arrays` has a row for each of the A candidates, and then one for each kept zone."""

    city: City
    settings: Settings
    areas: Candidates
    population: Floats  # [M]
    objective: Objective
    arrays: ProblemArrays
    no_drt: Equilibrium
    hubs: Ints  # [H] those of `arrays`, as rows of the city's stops
    kept: Sequence[Zone]  # zones that stay as they are
    measure_settings: Measures  # with the poverty line filled in, unless the median is 0

    @property
    def standards(self) -> Standards:
        return Standards.of(self.settings.drt)

    @cached_property
    def start(self) -> Equilibrium:
        """Before the first bus is placed: with the kept zones alone."""
        return self.settle(np.zeros(len(self.areas), np.int64)) if self.kept else self.no_drt

    def with_kept(self, buses: Ints) -> tuple[Ints, Ints]:
        """The buses for each row of `arrays`, and the served rows in the order of candidates."""
        served = np.flatnonzero(buses)
        if not self.kept:
            return buses, served
        keys = np.append(self.areas.windows.rows(served).keys(), [zone.key for zone in self.kept])
        buses = np.append(buses, [zone.buses for zone in self.kept])
        return buses, np.flatnonzero(buses)[np.argsort(keys, kind="stable")]

    def settle(self, buses: Ints) -> Equilibrium:
        return settle(self.arrays, self.no_drt, *self.with_kept(buses))

    def assuming(self, demand: Demand, drt: Drt) -> "Problem":
        """The same with another rate of trips and other buses; neither changes `no_drt`."""
        assert demand.beta_per_min == self.settings.demand.beta_per_min
        settings = replace(self.settings, demand=demand, drt=drt)
        arrays = self.arrays._replace(**_service(self.city, settings, self.areas, self.kept))
        return replace(self, settings=settings, arrays=arrays)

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
    areas: Candidates | None = None,
    kept: Sequence[Zone] = (),
) -> Problem:
    """By default the candidate `areas` are those of the settings. None may overlap `kept`."""
    population = np.array(city.tiles["population"])
    if focus is not None and focus not in city.groups:
        known = f"choose one of {some(city.groups)}" if city.groups else "this city has no groups"
        raise SettingError(f"focus={focus}: {known}. Add one with +city.groups.NAME.column=COLUMN.")
    check_choice("objective", objective, NAMES)
    require_memory(len(population), hubs=0)
    if areas is None and settings.areas.forbid:
        raise SettingError("areas.forbid is a map of one city, and cannot be used here.")
    areas = candidates(city, settings) if areas is None else areas
    stops = np.append(areas.stop, [zone.stop for zone in kept]).astype(np.int64)
    hubs, area_hub = np.unique(stops, return_inverse=True)
    require_memory(len(population), len(hubs))

    places_km = np.vstack([city.tile_xy_km, city.stop_xy_km[hubs]])
    minutes = np.empty((2, len(places_km), len(places_km)), np.float32)
    shortest_minutes(city, places_km, settings.walk_kmh, out=minutes[OUT])
    minutes[IN] = minutes[OUT].T

    width = max([areas.tiles.shape[1], *(len(zone.tiles) for zone in kept)])
    area_tiles = np.full((len(stops), width), -1)
    area_tiles[: len(areas), : areas.tiles.shape[1]] = areas.tiles
    for row, zone in enumerate(kept, start=len(areas)):
        area_tiles[row, : len(zone.tiles)] = zone.tiles
    arrays = ProblemArrays(
        minutes=minutes,
        opportunities=np.array(city.tiles["opportunities"]),
        beta_per_min=max(float(settings.demand.beta_per_min), 1e-12),  # so NEVER_MIN weighs 0
        measure=TimeWeight.of(settings.accessibility),
        area_tiles=area_tiles,
        area_hub=len(population) + area_hub.astype(np.int64),
        **_service(city, settings, areas, kept),
    )
    no_drt = without_drt(arrays)
    lone = bool(np.count_nonzero(arrays.opportunities) == 1)
    cause = " All opportunities lie in one tile, and trips within a tile do not count." * lone
    for reason in undefined(no_drt.accessibility, population, settings.measures).values():
        warn(f"{reason}{cause} The index is left blank.")
    line = settings.measures.poverty_line or median(no_drt.accessibility, population)
    if not line and objective == "poverty":
        raise SettingError(
            "Half of the residents reach no opportunity, so their median is no poverty line. Set "
            "measures.poverty_line, or raise accessibility.minutes."
        )
    measures = replace(settings.measures, poverty_line=line or None)
    goal = Objective.of(objective, population if focus is None else city.group(focus)[0], measures)
    return Problem(
        city, settings, areas, population, goal, arrays, no_drt, hubs, tuple(kept), measures
    )


def _service(
    city: City, settings: Settings, areas: Candidates, kept: Sequence[Zone]
) -> dict[str, Any]:
    """The fields of `ProblemArrays` that depend on the rate of trips and on the buses."""
    demand, drt = settings.demand, settings.drt
    loops = [loop_terms(drt, city.tile_km * areas.stretch, areas.windows.size)]
    for zone in kept:
        width_km = len(zone.cells) * city.tile_km**2 / zone.length_km
        loops.append(
            np.array([zone_loop_terms(drt, zone.stretch * zone.length_km, zone.stretch * width_km)])
        )
    access_km = np.append(areas.access_km, [zone.access_km for zone in kept])
    population = np.array(city.tiles["population"])
    return {
        "trips_per_h": demand.trip_rate * demand.transit_share * population,  # Eq. 6
        "access_min": 60 * access_km / drt.speed_kmh,
        "loops": np.vstack(loops),
    }
