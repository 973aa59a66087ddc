"""How far each method is from the true optimum, on cities small enough to try every allocation.

python -m benchmarks.optimum
"""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import accesseq
from accesseq import Areas, City, Search, Settings
from accesseq.model.problem import Problem, prepare
from accesseq.support.arrays import Bools, Ints
from benchmarks.tables import markdown

CITIES, FLEETS = 12, {False: 8, True: 4}  # by whether the design is free
METHODS: dict[str, dict[str, Any]] = {
    **{
        name: {"scorer": name}
        for name in ("random", "paper", "learned", "guided", "lookahead", "packed")
    },
    "paper + search": {"scorer": "paper", "refine": Search()},
    "packed + search": {"scorer": "packed", "refine": Search()},
    "checked + search": {"scorer": "checked", "refine": Search(shortlist=True)},
}


def tiny_city(seed: int, free: bool = False) -> tuple[City, Settings]:
    """Up to 30 tiles, or 12 for a free design, with one line along the southern edge."""
    rng = np.random.default_rng(seed)
    cells = [
        (x, y)
        for x in (range(1, 4) if free else range(6))
        for y in range(2 * free, 5 + free)
        if rng.random() < 0.9
    ]
    tiles = pd.DataFrame(cells, columns=["x_km", "y_km"])
    tiles["population"] = np.ceil(rng.lognormal(7.8 - 0.45 * tiles["y_km"], 0.7))
    stops = pd.DataFrame(
        {"stop_id": list("abc"), "x_km": [0.3, 2.5, 4.8], "y_km": rng.uniform(0, 1, 3)}
    )
    lines = pd.DataFrame({"line": list("eeewww"), "stop_id": list("abccba"), "headway_min": 4})
    lines["arrival_min"] = lines["departure_min"] = [0, 3, 6] * 2
    areas = Areas(tiles=[2, 4, 6], hubs=2, min_tiles=5) if free else Areas(min_tiles=5)
    return City(tiles, stops, lines), Settings(areas=areas)


def allocations(problem: Problem, fleet: int) -> Iterator[Ints]:
    """Every way to give exactly `fleet` buses to disjoint areas."""
    count = len(problem.candidates)
    clashes = [problem.candidates.overlapping(np.array([area])) for area in range(count)]

    def extended(buses: Ints, free: Bools, left: int) -> Iterator[Ints]:
        if not left:
            yield buses
        for area in np.flatnonzero(free) if left else ():
            later = free & ~clashes[area] & (np.arange(count) > area)
            for given in range(1, left + 1):
                yield from extended(buses + given * (np.arange(count) == area), later, left - given)

    return extended(np.zeros(count, np.int64), np.ones(count, bool), fleet)


def best_gain(problem: Problem, fleet: int) -> tuple[float, int]:
    """The greatest fall in cost, and the number of allocations tried."""
    costs = [problem.cost(problem.settle(buses)) for buses in allocations(problem, fleet)]
    return problem.cost(problem.no_drt) - min(costs), len(costs)


def show(free: bool) -> None:
    fleet = FLEETS[free]
    percent, best_percent, tried = [], [], 0
    for seed in range(CITIES):
        city, settings = tiny_city(seed, free)
        best, count = best_gain(prepare(city, settings), fleet)
        tried += count
        plans = {
            name: accesseq.plan(city, fleet=fleet, settings=settings, **how)
            for name, how in METHODS.items()
        }
        start = plans["paper"].before["atkinson"]
        best_percent.append(100 * best / start)
        percent.append({name: 100 * (1 - p.after["atkinson"] / start) for name, p in plans.items()})
    print(f"{CITIES} cities, {fleet} buses, {tried:,} allocations.\n")
    # Shares are of the sums, since one city's optimum may be next to nothing.
    optimum = np.array(best_percent)
    rows = [
        (
            name,
            f"{fall.sum() / optimum.sum():.1%}",
            f"{(optimum - fall).max():.1f}",
            f"{(fall > 0.9999 * optimum).sum()} of {CITIES}",
        )
        for name, fall in pd.DataFrame(percent).items()
    ]
    print(markdown(("Method", "Share", "Most points short", "Optimum found"), rows))


if __name__ == "__main__":
    warnings.simplefilter("ignore", accesseq.AccesseqWarning)
    show(free=False)
    show(free=True)
