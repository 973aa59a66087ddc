"""A door-to-door zone as a kind of `Service`."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from accesseq.model.allocation import Allocation
from accesseq.model.curves import Curves, Scoring
from accesseq.model.door.curves import door_gains
from accesseq.model.door.equilibrium import fewest_in, serve
from accesseq.model.door.times import Rides, VanTimes, van_times
from accesseq.model.prepared import PreparedCity
from accesseq.model.service import FREE_SWEEPS, MINUTES_ALLOWED, Service
from accesseq.model.standards import PLANNED_STRAIN, van_strain
from accesseq.model.trips import Equilibrium, site_of
from accesseq.support.arrays import Floats, Ints


class DoorToDoor(Service):
    needs_van_km, is_large, has_headway = True, True, False
    own_standard = "a load that its vans can carry"

    def sweeps(self, city: PreparedCity, served: Allocation, now: Equilibrium) -> Iterator[float]:
        for sweep in count():
            share, held_min, moved_min = 1.0, 0.0, 0.0
            if sweep >= FREE_SWEEPS:  # zones overshoot in turn
                share, held_min = FREE_SWEEPS / 2 / sweep, MINUTES_ALLOWED / 2
            for row, vans in zip(served.rows, served.buses, strict=True):
                site = site_of(served.zones, row)
                now.zone[site.tiles] = row
                moved_min = max(moved_min, serve(city.arrays, now, site, vans, share, held_min))
            yield moved_min

    def fewest_buses(self, city: PreparedCity, one: Allocation, now: Equilibrium) -> int:
        return fewest_in(city.standards, city.arrays, one, now)

    def most_buses(self, city: PreparedCity, served: Allocation, now: Equilibrium) -> Ints:
        return served.buses

    def strains(self, city: PreparedCity, served: Allocation, now: Equilibrium) -> Floats:
        times = (own for _, own in running(city, served, now))
        return np.array([van_strain(city.standards, own.wait_min, own.load) for own in times])

    def fill_curves(
        self, city: PreparedCity, had: Allocation, now: Equilibrium, scoring: Scoring, out: Curves
    ) -> None:
        counts = out.bus_counts
        for n, (row, base) in enumerate(zip(had.rows, had.buses, strict=True)):
            site, vans = site_of(had.zones, row), base + counts
            gains, fewest = door_gains(city.arrays, now, scoring, site, vans, PLANNED_STRAIN)
            out.fewest[n], out.most[n] = max(fewest - base, 1), counts[len(gains) - 1]
            if out.fewest[n] > out.most[n]:
                out.most[n] = 0
                continue
            out.gains[n, 1:] = gains[-1] - gains[0]
            out.gains[n, : len(gains)] = gains - gains[0]


def running(
    city: PreparedCity, served: Allocation, now: Equilibrium
) -> Iterator[tuple[Rides, VanTimes]]:
    """Each zone as it runs now."""
    for row, vans in zip(served.rows, served.buses, strict=True):
        rides = Rides(*now.rides[served.zones.tiles.row(row)[0]].tolist())
        yield rides, van_times(rides, vans, city.arrays.stop_min)
