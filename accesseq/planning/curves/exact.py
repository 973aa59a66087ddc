"""What each candidate would do for the objective with more buses, by the exact model."""

import numpy as np

from accesseq.model.allocation import Allocation
from accesseq.model.curves import Curves, flat_curves
from accesseq.model.kinds import by_service
from accesseq.model.problem import Problem
from accesseq.model.trips import Equilibrium
from accesseq.support.arrays import Ints


def gain_curves(
    problem: Problem,
    equilibrium: Equilibrium,
    areas: Ints,
    bus_counts: Ints,
    base: Ints | None = None,
    to_the_end: bool = False,
) -> Curves:
    """`Service.gain_curves` for `areas` of any kinds, from `base` [A] buses; by default none."""
    had = Allocation(
        problem.zone_arrays, areas, np.zeros_like(areas) if base is None else base[areas]
    )
    curves = flat_curves(areas, bus_counts)
    for service, own, _ in by_service(had._replace(rows=np.sort(areas))):  # feeders come first
        found = service.gain_curves(problem, had.part(own), equilibrium, bus_counts, to_the_end)
        curves.gains[own], curves.most[own], curves.fewest[own] = (
            found.gains,
            found.most,
            found.fewest,
        )
    return curves
