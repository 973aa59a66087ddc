"""What each candidate would do for the objective with more buses, by the exact model."""

import numpy as np

from accesseq.model.allocation import Allocation
from accesseq.model.curves import Curves, Scoring, flat_curves
from accesseq.model.kinds import by_service
from accesseq.model.problem import Problem
from accesseq.model.trips import Equilibrium, site_of, withdrawn
from accesseq.support.arrays import Ints
from accesseq.support.jit import in_threads, kernel


def gain_curves(
    problem: Problem,
    equilibrium: Equilibrium,
    areas: Ints,
    bus_counts: Ints,
    base: Ints | None = None,
    to_the_end: bool = False,
) -> Curves:
    """From `base` [A] buses, by default none, with the served zones in each's way withdrawn."""
    zones, scoring = problem.zone_arrays, Scoring.of(problem, equilibrium, to_the_end)
    had = Allocation(zones, areas, np.zeros_like(areas) if base is None else base[areas])
    curves, keys = flat_curves(areas, bus_counts), _keys_of_zones_in_the_way(had, equilibrium.zone)
    order = np.argsort(keys, kind="stable")  # those with the same zones in their way share the work

    def fill(part: slice) -> None:
        for alike in np.split(order[part], np.flatnonzero(np.diff(keys[order[part]])) + 1):
            cleared = without_overlapping(problem, equilibrium, zones.tiles.row(areas[alike[0]]))
            for service, own, of_one_kind in by_service(had.part(alike)):
                found, rows = curves.rows(alike[own]), alike[own]
                service.fill_curves(problem, of_one_kind, cleared, scoring, found)
                curves.gains[rows], curves.most[rows], curves.fewest[rows] = found[2:]

    in_threads(fill, len(areas), chunk=64)
    return curves


def without_overlapping(problem: Problem, equilibrium: Equilibrium, tiles: Ints) -> Equilibrium:
    """With the served zones that hold any of `tiles` withdrawn; a copy if there are any."""
    rows = np.array(sorted(set(equilibrium.zone[tiles[tiles >= 0]].tolist()) - {-1}), np.int64)
    if not len(rows):
        return equilibrium
    return withdrawn(problem.arrays, problem.zone_arrays, equilibrium, rows)


@kernel
def _keys_of_zones_in_the_way(candidates: Allocation, served_by: Ints) -> Ints:
    """For each, a hash of the served zones that hold any of its tiles."""
    keys, seen_by = np.zeros(len(candidates.rows), np.int64), np.full(len(candidates.zones.hub), -1)
    for n, row in enumerate(candidates.rows):
        for tile in site_of(candidates.zones, row).tiles:
            if tile >= 0 and served_by[tile] >= 0 and seen_by[served_by[tile]] != n:
                seen_by[served_by[tile]], mixed = n, (served_by[tile] + 1) * 0x2545F4914F6CDD1D
                keys[n] += (mixed ^ (mixed >> 29)) * 0x369DEA0F31A53F85
    return keys
