"""Improve a finished plan: find the curves again in the plan as it stands, and pack anew."""

from dataclasses import dataclass

import numpy as np

from accesseq.model.equilibrium import UnsettledError
from accesseq.model.problem import Problem
from accesseq.model.trips import Equilibrium
from accesseq.planning.curves.exact import Curves, counts_to_try, gain_curves
from accesseq.planning.packing.program import contenders, pack
from accesseq.planning.standards import settle_to_standards
from accesseq.support.arrays import Ints
from accesseq.support.checks import check_flag, check_whole
from accesseq.support.progress import progress

# Keys of a plan's memo under which a scorer may leave candidates for the search.
CONTENDERS = "contenders"  # all but those that are certainly beaten
SHORTLIST = "shortlist"  # those that it thinks worth a look
_WORTH_ANOTHER_ROUND = 1e-3  # of the whole gain
# Curves cannot see how the new areas get in one another's way, so a bold change may disappoint.
# Each further try within a round favours the areas in place by more.
_INCUMBENT_BIASES = (0.0, 0.02, 0.06, 0.3)
_PERTURBATIONS = 6  # then, tries that change one neighbourhood alone


@dataclass(frozen=True)
class Search:
    """Improves a finished plan. A new plan is kept only if its settled objective is better.

    rounds: the most that it makes; it stops sooner when one no longer helps.
    shortlist: try only the candidates that the scorer found likeliest, if it names any.
    """

    rounds: int = 500
    shortlist: bool = False

    def __post_init__(self) -> None:
        check_whole("refine.rounds", self.rounds, 0)
        check_flag("refine.shortlist", self.shortlist)

    def _improve(
        self, problem: Problem, buses: Ints, fleet: int, among: Ints | None = None, seed: int = 0
    ) -> tuple[Ints, Equilibrium]:
        """The best plan found, and its equilibrium. It may be kept to the candidates `among`."""
        best = Incumbent(problem, buses, fleet)
        among = np.arange(len(buses)) if among is None else among
        rng = np.random.default_rng(seed)
        with progress("Searching", None):
            for _ in range(self.rounds if fleet else 0):
                before = best.gain
                among = np.union1d(among, np.flatnonzero(best.buses))
                curves = gain_curves(problem, best.equilibrium, among, counts_to_try(fleet))
                best.repack(curves)
                if not best.gain - before > _WORTH_ANOTHER_ROUND * abs(best.gain):
                    best.perturb(curves, rng)
                among = contenders(curves, problem.areas)
                if not best.gain - before > _WORTH_ANOTHER_ROUND * abs(best.gain):
                    break
        return best.buses, best.equilibrium


class Incumbent:
    """The best plan so far, settled."""

    def __init__(self, problem: Problem, buses: Ints, fleet: int) -> None:
        self.problem, self.fleet = problem, fleet
        self.buses, self.equilibrium = settle_to_standards(problem, buses, fleet)
        self._start = problem.cost(problem.start)
        self.gain = self._start - problem.cost(self.equilibrium)

    def repack(self, curves: Curves, biases: tuple[float, ...] = _INCUMBENT_BIASES) -> None:
        spare = self.problem.settings.drt.has_standards
        in_place, before = (self.buses[curves.areas] > 0)[:, None], self.gain
        for bias in biases:
            gains = curves.gains + bias * in_place * np.abs(curves.gains)
            self.offer(pack(curves._replace(gains=gains), self.problem.areas, self.fleet, spare))
            if self.gain - before > 5 * _WORTH_ANOTHER_ROUND * abs(self.gain):
                break

    def perturb(self, curves: Curves, rng: np.random.Generator) -> None:
        """Pack with noisy gains around one served area at a time, the others staying
        where they are."""
        areas, spare = self.problem.areas, self.problem.settings.drt.has_standards
        corner_km = areas.corner_km[curves.areas]
        for _ in range(_PERTURBATIONS * self.buses.any()):
            in_place = self.buses[curves.areas] > 0
            apart_km = np.hypot(*(corner_km - rng.choice(corner_km[in_place])).T)
            near = (
                apart_km
                <= np.quantile(apart_km[in_place], rng.uniform(0.1, 0.3))
                + self.problem.city.tile_km
            )
            free = ~areas.overlapping(curves.areas[in_place & ~near])[curves.areas]
            rows = np.flatnonzero(in_place | (near & free))
            noise = np.exp(rng.normal(0, 0.04, len(rows)) * near[rows])[:, None]
            few = curves.rows(rows)._replace(gains=curves.gains[rows] * noise)
            self.offer(pack(few, areas, self.fleet, spare))

    def offer(self, buses: Ints) -> None:
        if np.array_equal(buses, self.buses):
            return
        try:
            buses, equilibrium = settle_to_standards(self.problem, buses, self.fleet)
        except UnsettledError:
            return
        gain = self._start - self.problem.cost(equilibrium)
        if gain > self.gain + 1e-9 * abs(self._start):  # more than rounding
            self.buses, self.equilibrium, self.gain = buses, equilibrium, gain
