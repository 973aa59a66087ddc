"""A door-to-door zone as a kind of `Service`."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from accesseq.model.allocation import Allocation
from accesseq.model.curves import Curves, flat_curves
from accesseq.model.door.curves import DoorValuer
from accesseq.model.door.equilibrium import fewest_in, serve
from accesseq.model.door.times import Rides, VanTimes, van_times
from accesseq.model.prepared import PreparedCity
from accesseq.model.service import FREE_SWEEPS, MINUTES_ALLOWED, Service
from accesseq.model.standards import van_strain
from accesseq.model.trips import Equilibrium, site_of, without_overlapping
from accesseq.support.arrays import Floats, Ints
from accesseq.support.jit import in_threads

_MOST_KEPT = 200  # equilibria, each without some of the served zones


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

    def gain_curves(
        self, city: PreparedCity, had: Allocation, now: Equilibrium, counts: Ints, to_the_end: bool
    ) -> Curves:
        out, valuers = flat_curves(had.rows, counts), dict[bytes, DoorValuer]()

        def fill(part: slice) -> None:
            for n in range(part.start, part.stop):
                site, base = site_of(had.zones, had.rows[n]), had.buses[n]
                in_the_way = np.unique(now.zone[site.tiles]).tobytes()
                if (valuer := valuers.get(in_the_way)) is None:
                    cleared = without_overlapping(city.arrays, had.zones, now, site.tiles)
                    valuer = DoorValuer(city, cleared, to_the_end)
                    if len(valuers) < _MOST_KEPT:
                        valuers[in_the_way] = valuer
                gains, fewest = valuer.gains(site, base + counts)
                out.fewest[n], out.most[n] = max(fewest - base, 1), counts[len(gains) - 1]
                if out.fewest[n] > out.most[n]:
                    out.most[n] = 0
                    continue
                out.gains[n, 1:] = gains[-1] - gains[0]
                out.gains[n, : len(gains)] = gains - gains[0]

        in_threads(fill, len(had.rows), chunk=32)
        return out


def running(
    city: PreparedCity, served: Allocation, now: Equilibrium
) -> Iterator[tuple[Rides, VanTimes]]:
    """Each zone as it runs now."""
    for row, vans in zip(served.rows, served.buses, strict=True):
        rides = Rides(*now.rides[served.zones.tiles.row(row)[0]].tolist())
        yield rides, van_times(rides, vans, city.arrays.stop_min)
