"""A feeder as a kind of `Service`."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from accesseq.model.allocation import Allocation
from accesseq.model.curves import Curves, Scoring
from accesseq.model.feeder.curves import fill_curves
from accesseq.model.feeder.equilibrium import late_sweep, sweep_once
from accesseq.model.feeder.feasible import fewest_in, peaks_aboard, timetables
from accesseq.model.prepared import PreparedCity
from accesseq.model.service import FREE_SWEEPS, Service
from accesseq.model.standards import buses_for_headway, needs_enough_buses, strain
from accesseq.model.trips import Equilibrium
from accesseq.support.arrays import Floats, Ints


class Feeder(Service):
    needs_van_km, is_large, has_headway = False, False, True

    def sweeps(self, city: PreparedCity, served: Allocation, now: Equilibrium) -> Iterator[float]:
        for _ in range(FREE_SWEEPS):
            yield sweep_once(city.arrays, served, now, 0.0)
        collapses = np.zeros_like(served.rows)
        for sweep in count(FREE_SWEEPS):
            yield late_sweep(city.arrays, served, now, collapses, sweep)

    def fewest_buses(self, city: PreparedCity, one: Allocation, now: Equilibrium) -> int:
        if not needs_enough_buses(city.standards):
            return 1
        return fewest_in(city.standards, city.arrays, one, now)

    def most_buses(self, city: PreparedCity, served: Allocation, now: Equilibrium) -> Ints:
        return np.asarray(buses_for_headway(city.standards, timetables(served, now)[0]), np.int64)

    def strains(self, city: PreparedCity, served: Allocation, now: Equilibrium) -> Floats:
        headway_min, aboard = timetables(served, now)[1], np.zeros(len(served.rows))
        if city.standards.capacity < np.inf:
            aboard = peaks_aboard(city.arrays, served, now)
        return np.array(
            [strain(city.standards, *own) for own in zip(headway_min, aboard, strict=True)]
        )

    def fill_curves(
        self, city: PreparedCity, had: Allocation, now: Equilibrium, scoring: Scoring, out: Curves
    ) -> None:
        fill_curves(city.arrays, had, now, scoring, out)
