"""A city made ready for the kernels: candidate areas, travel times and the state without DRT."""

from dataclasses import dataclass, replace

import numpy as np

from accesseq.city import City
from accesseq.errors import SettingError, some, warn
from accesseq.model.accessibility import TimeWeight
from accesseq.model.areas import Candidates, candidates
from accesseq.model.equilibrium import settle
from accesseq.model.measures import NAMES, Objective, all_measures, cost, median, undefined
from accesseq.model.service import loop_terms
from accesseq.model.standards import Standards
from accesseq.model.travel import shortest_minutes
from accesseq.model.trips import IN, OUT, Equilibrium, ProblemArrays, without_drt
from accesseq.model.windows import Windows
from accesseq.settings import Measures, Settings
from accesseq.support.arrays import Floats, Ints
from accesseq.support.checks import check_choice
from accesseq.support.memory import require_memory


@dataclass(frozen=True, eq=False)
class Problem:
    city: City
    settings: Settings
    areas: Candidates
    population: Floats  # [M]
    objective: Objective
    arrays: ProblemArrays
    no_drt: Equilibrium
    standards: Standards
    measure_settings: Measures  # with the poverty line filled in, unless the median is 0

    def settle(self, buses: Ints) -> Equilibrium:
        return settle(self.arrays, self.no_drt, buses)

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
    given: tuple[Windows, Ints] | None = None,
    focus: str | None = None,
) -> Problem:
    population = np.array(city.tiles["population"])
    if focus is not None and focus not in city.groups:
        known = f"choose one of {some(city.groups)}" if city.groups else "this city has no groups"
        raise SettingError(f"focus={focus}: {known}. Add one with +city.groups.NAME.column=COLUMN.")
    check_choice("objective", objective, NAMES)
    require_memory(len(population), hubs=0)
    areas = candidates(city, settings, given)
    hubs, area_hub = np.unique(areas.stop, return_inverse=True)
    require_memory(len(population), len(hubs))

    places_km = np.vstack([city.tile_xy_km, city.stop_xy_km[hubs]])
    minutes = np.empty((2, len(places_km), len(places_km)), np.float32)
    shortest_minutes(city, places_km, settings.walk_kmh, out=minutes[OUT])
    minutes[IN] = minutes[OUT].T

    demand = settings.demand
    arrays = ProblemArrays(
        minutes=minutes,
        opportunities=np.array(city.tiles["opportunities"]),
        trips_per_h=demand.trip_rate * demand.transit_share * population,  # Eq. 6
        beta_per_min=max(float(demand.beta_per_min), 1e-12),  # NEVER_MIN must weigh nothing
        measure=TimeWeight.of(settings.accessibility),
        area_tiles=areas.tiles,
        area_hub=len(population) + area_hub.astype(np.int64),
        access_min=60 * areas.access_km / settings.drt.speed_kmh,
        loops=loop_terms(settings.drt, city.tile_km * areas.stretch, areas.windows.size),
    )
    no_drt = without_drt(arrays)
    for reason in undefined(no_drt.accessibility, population, settings.measures).values():
        warn(f"{reason} It is left blank.")
    line = settings.measures.poverty_line or median(no_drt.accessibility, population)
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
        areas,
        population,
        goal,
        arrays,
        no_drt,
        Standards.of(settings.drt),
        measures,
    )
