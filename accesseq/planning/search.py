"""Improve a finished plan by repacking parts of it."""

from dataclasses import dataclass

import numpy as np

from accesseq.model.equilibrium import UnsettledError
from accesseq.model.gains import gain_curves, ladder
from accesseq.model.problem import Problem
from accesseq.planning.packing import anneal, clearing_price, first_fit, share_out, surplus
from accesseq.support.arrays import Bools, Floats, Ints
from accesseq.support.checks import check_whole
from accesseq.support.progress import progress

_FIRST_WHOLE_ROUNDS = 3
_WHOLE_ROUND_EVERY = 50
_NEARBY_AREAS = (20, 120)
_MOVES_PER_AREA = 600


@dataclass(frozen=True)
class Search:
    """Each round re-scores the windows of one neighbourhood (now and then, of the whole city),
    packs them afresh, shares out the whole fleet again, and keeps the result if its settled
    objective is better. So the plan never ends worse than it began."""

    rounds: int = 500

    def __post_init__(self) -> None:
        check_whole("refine.rounds", self.rounds, 0)

    def _improve(self, problem: Problem, buses: Ints, rng: np.random.Generator) -> Ints:
        if not buses.any():
            return buses
        incumbent = _Incumbent(problem, buses)
        with progress("Searching", self.rounds) as advance:
            for number in range(self.rounds):
                whole = number < _FIRST_WHOLE_ROUNDS or number % _WHOLE_ROUND_EVERY == 0
                focus = np.ones(len(buses), bool) if whole else incumbent.neighbourhood(rng)
                # Noise makes up for what the curves miss: that the areas' gains interact.
                noise = 0.0 if number < _FIRST_WHOLE_ROUNDS else rng.choice([0.01, 0.04, 0.12])
                incumbent.offer(incumbent.repacked(focus, noise, rng))
                advance(1)
        return incumbent.buses


class _Incumbent:
    """The best plan so far, with each window's gain if it replaced the areas that it overlaps."""

    def __init__(self, problem: Problem, buses: Ints) -> None:
        self.problem, self.buses, self.fleet = problem, buses, int(buses.sum())
        self.flow = problem.settle(buses)
        self.cost = problem.cost(self.flow)
        self.rungs = ladder(self.fleet)
        self.gains = np.zeros((len(buses), len(self.rungs)))  # [A, rungs]
        self.fresh = np.zeros(len(buses), bool)
        self.tried = {_key(buses)}

    def neighbourhood(self, rng: np.random.Generator) -> Bools:
        """The windows nearest a served area, or nearest any window."""
        corner_km = self.problem.areas.corner_km
        pool = np.flatnonzero(self.buses) if rng.random() < 0.8 else np.arange(len(corner_km))
        distance_km = np.hypot(*(corner_km - corner_km[rng.choice(pool)]).T)
        count = min(int(rng.integers(*_NEARBY_AREAS)), len(distance_km))
        return np.asarray(distance_km <= np.partition(distance_km, count - 1)[count - 1])

    def repacked(self, focus: Bools, noise: float, rng: np.random.Generator) -> Ints:
        problem, served = self.problem, self.buses > 0
        kept = np.flatnonzero(served & ~focus)
        free = focus & ~problem.areas.overlapping(kept)
        stale = np.flatnonzero((free | served) & ~self.fresh)
        self.gains[stale] = gain_curves(
            problem.world, self.flow, problem.objective, stale, 0 * self.buses, self.rungs
        )
        self.fresh[stale] = True

        areas = np.concatenate([kept, np.flatnonzero(free)])
        gains = self.gains[areas] * np.exp(rng.normal(0, noise, (len(areas), 1)))
        gains[: len(kept)] = self.gains[kept]
        cells = problem.areas.cells[areas]
        price = clearing_price(gains, self.rungs, cells, self.fleet)
        price *= float(np.exp(rng.normal(0, 3 * noise)))
        buses = np.zeros_like(self.buses)
        buses[areas] = pack(gains, self.rungs, cells, price, self.fleet, len(kept), rng)
        return buses

    def offer(self, buses: Ints) -> None:
        if _key(buses) in self.tried:
            return
        self.tried.add(_key(buses))
        try:
            flow = self.problem.settle(buses)
        except UnsettledError:
            return
        cost = self.problem.cost(flow)
        if cost < self.cost - 1e-9 * abs(cost):  # more than rounding
            self.buses, self.flow, self.cost = buses, flow, cost
            self.fresh[:] = False


def pack(
    gains: Floats,
    rungs: Ints,
    cells: Ints,
    price: float,
    fleet: int,
    kept: int,
    rng: np.random.Generator,
) -> Ints:
    """Buses for each of these areas. The first `kept` overlap no other, and need no packing."""
    value = surplus(gains, rungs, price)[0]
    paying = kept + np.flatnonzero(value[kept:] > 0)
    if len(paying):
        seed = int(rng.integers(2**31))
        paying = paying[anneal(cells[paying], value[paying], _MOVES_PER_AREA * len(paying), seed)]
    # A few areas that do not quite pay may still be the best home for the last buses,
    # and if buses can only do harm, the most harmless area is.
    ranked = np.argsort(-value, kind="stable")
    order = np.concatenate([np.arange(kept), paying, np.argsort(-gains[:, -1])[:1], ranked])
    order = order[np.sort(np.unique(order, return_index=True)[1])]
    chosen = order[first_fit(cells, order)[order]][: kept + len(paying) + 4]
    buses = np.zeros(len(gains), np.int64)
    buses[chosen] = share_out(gains[chosen], rungs, price, fleet)
    return buses


def _key(buses: Ints) -> bytes:
    served = np.flatnonzero(buses)
    return served.tobytes() + buses[served].tobytes()
