"""A city made ready to settle any allocation: its travel times, its demand and the objective."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from accesseq.city import City
from accesseq.errors import SettingError, some, warn
from accesseq.model.accessibility import TimeWeight
from accesseq.model.measures import NAMES, Objective, all_measures, cost, median, undefined
from accesseq.model.standards import Standards
from accesseq.model.travel import Travel
from accesseq.model.trips import IN, NEVER_MIN, OUT, CityArrays, Equilibrium, without_drt
from accesseq.settings import Demand, Drt, Measures, Settings
from accesseq.support.arrays import Floats, Floats32, Ints
from accesseq.support.checks import check_choice
from accesseq.support.memory import require_memory


@dataclass(frozen=True, eq=False)
class PreparedCity:
    """It knows no zone. Zones may feed any of its `hubs`."""

    city: City
    settings: Settings
    population: Floats  # [M]
    hubs: Ints  # [H] ascending rows of the city's stops
    arrays: CityArrays
    no_drt: Equilibrium
    objective: Objective
    measure_settings: Measures  # with the poverty line filled in, unless the median is 0
    today: "PreparedCity | None"  # where fixed routes were changed, the city before that

    @cached_property
    def standards(self) -> Standards:
        return Standards.of(self.settings.drt)

    def places(self, stops: Any) -> Any:
        """The rows of `arrays.minutes` for one stop or many; -1 stands for no hub in both."""
        return np.where(stops < 0, -1, len(self.population) + np.searchsorted(self.hubs, stops))

    def assuming(self, demand: Demand, drt: Drt) -> Self:
        """The same with another rate of trips and other buses; neither changes `no_drt`."""
        assert demand.beta_per_min == self.settings.demand.beta_per_min
        settings = replace(self.settings, demand=demand, drt=drt)
        arrays = self.arrays._replace(**_rates(settings, self.population))
        return replace(self, settings=settings, arrays=arrays)

    def with_counted(self, trips_per_h: Floats32) -> Self:
        """The same with these [M, M] further trips. Like all others, they take the fastest way."""
        return replace(self, arrays=self.arrays._replace(counted_per_h=trips_per_h))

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


def prepare_city(
    city: City,
    settings: Settings,
    objective: str,
    focus: str | None,
    hubs: Ints,
    with_van_km: bool = False,
    today: City | None = None,
) -> PreparedCity:
    """`today` is the city before its fixed routes were changed, if they were."""
    population = np.array(city.tiles["population"])
    if focus is not None and focus not in city.groups:
        known = f"choose one of {some(city.groups)}" if city.groups else "this city has no groups"
        raise SettingError(f"focus={focus}: {known}. Add one with +city.groups.NAME.column=COLUMN.")
    check_choice("objective", objective, NAMES)
    require_memory(len(population), len(hubs), with_van_km)

    minutes = np.empty((2, *(len(population) + len(hubs),) * 2), np.float32)
    travel = Travel(city, settings)
    travel.fill_between_places(hubs, minutes[OUT])
    minutes[IN] = minutes[OUT].T

    arrays = CityArrays(
        minutes=minutes,
        opportunities=np.array(city.tiles["opportunities"]),
        beta_per_min=max(float(settings.demand.beta_per_min), 1e-12),  # so NEVER_MIN weighs 0
        time_weight=TimeWeight.of(settings.accessibility),
        van_km=travel.van_km(hubs) if with_van_km else np.empty((0, 0), np.float32),
        counted_per_h=np.empty((0, 0), np.float32),
        **_rates(settings, population),
    )
    no_drt = without_drt(arrays, len(city.destinations) if with_van_km else 0)
    unchanged = prepare_city(today, settings, objective, focus, hubs[:0]) if today else None
    _warn_of_gaps(arrays, "With the changed routes" if today else "Today")
    for reason in undefined(no_drt.accessibility, population, settings.measures).values():
        if np.count_nonzero(arrays.opportunities) == 1:
            reason += " All opportunities lie in one tile, and trips within a tile do not count."
        warn(f"{reason} The index is left blank.")
    before = (unchanged.no_drt if unchanged else no_drt).accessibility
    line = settings.measures.poverty_line or median(before, population)
    if not line and objective == "poverty":
        raise SettingError(
            "Half of the residents reach no opportunity, so their median is no poverty line. Set "
            "measures.poverty_line, or raise accessibility.minutes."
        )
    measures = replace(settings.measures, poverty_line=line or None)
    goal = Objective.of(objective, population if focus is None else city.group(focus)[0], measures)
    return PreparedCity(city, settings, population, hubs, arrays, no_drt, goal, measures, unchanged)


def _rates(settings: Settings, population: Floats) -> dict[str, Any]:
    """The fields of `CityArrays` that depend on the rate of trips and on the buses."""
    demand, drt = settings.demand, settings.drt
    return {
        "trips_per_h": demand.trip_rate * demand.transit_share * population,  # Eq. 6
        "min_per_km": 60 / drt.speed_kmh,
        "stop_min": drt.stop_s / 60,
    }


def _warn_of_gaps(arrays: CityArrays, when: str) -> None:
    size = len(arrays.opportunities)
    if share := np.count_nonzero(arrays.minutes[OUT, :size, :size] >= NEVER_MIN) / size**2:
        warn(
            f"{when}, no street or line serves {share:.1%} of the trips between tiles. They count "
            "as impossible."
        )
