"""The best plan so far, and the check of a draft by the exact model."""

from collections.abc import Sequence

import numpy as np

from accesseq.model.curves import Curves, counts_to_try
from accesseq.model.equilibrium import UnsettledError
from accesseq.model.problem import Problem
from accesseq.model.trips import Equilibrium
from accesseq.model.zones import Zone
from accesseq.planning.curves.exact import gain_curves
from accesseq.planning.draft import Draft
from accesseq.planning.packing.program import pack
from accesseq.planning.standards import settle_to_standards
from accesseq.support.arrays import Ints

_WORTH_ANOTHER_ROUND = 1e-3  # of the whole gain
# Curves cannot see how the new areas get in one another's way, so a bold change may disappoint.
# Each further try within a round favours the areas in place by more.
_BIASES = (0.0, 0.02, 0.06, 0.3)


class Incumbent:
    """A settled plan. It gives way only to one whose settled objective is better."""

    def __init__(self, problem: Problem, buses: Ints, fleet: int) -> None:
        self.problem, self.fleet = problem, fleet
        self.buses, self.equilibrium = settle_to_standards(problem, buses, fleet)
        self._start = problem.cost(problem.start)
        self.gain = self._start - problem.cost(self.equilibrium)

    def curves(self, among: Ints) -> Curves:
        """Exact, in this plan, for those candidates and the served ones."""
        among = np.union1d(among, np.flatnonzero(self.buses))
        return gain_curves(self.problem, self.equilibrium, among, counts_to_try(self.fleet))

    def gained_since(self, earlier_gain: float, times: float = 1) -> bool:
        return self.gain - earlier_gain > times * _WORTH_ANOTHER_ROUND * abs(self.gain)

    def repack(self, curves: Curves, biases: tuple[float, ...] = _BIASES) -> None:
        in_place, before = (self.buses[curves.areas] > 0)[:, None], self.gain
        for bias in biases:
            gains = curves.gains + bias * in_place * np.abs(curves.gains)
            self.offer(pack(curves._replace(gains=gains), self.problem, self.fleet))
            if self.gained_since(before, 5):
                break

    def offer(self, buses: Ints, further: Sequence[Zone] = ()) -> bool:
        """Take that plan if it is better. `further` zones, with their buses, become candidates."""
        problem = self.problem
        if further:
            problem = problem.offering(problem.candidates.plus(further))
            buses = np.append(buses, [zone.buses for zone in further])
        if np.array_equal(buses, self.buses):
            return False
        try:
            buses, equilibrium = settle_to_standards(problem, buses, self.fleet)
        except UnsettledError:
            return False
        gain = self._start - problem.cost(equilibrium)
        is_better = gain > self.gain + 1e-9 * abs(self._start)  # by more than rounding
        if is_better := is_better and self.allows(problem, buses, equilibrium):
            self.problem, self.buses = problem, buses
            self.equilibrium, self.gain = equilibrium, gain
        return is_better

    def allows(self, problem: Problem, buses: Ints, equilibrium: Equilibrium) -> bool:
        """A subclass may ask more of a plan than the standards do."""
        return True


def check(best: Incumbent, among: Ints, shortlist: Ints) -> Draft:
    """The plan, or a better one packed from the exact curves in it of the candidates `among`."""
    exact = best.curves(among)
    best.repack(exact, biases=(0.01,))
    return Draft.from_curves(best.buses, exact, shortlist=shortlist)


def checked_count(problem: Problem) -> int:
    """How many candidates a check takes: more where windows of several sizes compete."""
    return max(len(problem.population) // (1 if len(problem.settings.areas.sizes) > 1 else 2), 60)
