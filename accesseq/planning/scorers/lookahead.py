"""A score from the exact model: what each area would gain, less the price of the buses it needs."""

from dataclasses import dataclass

import numpy as np

from accesseq.model.curves import counts_to_try
from accesseq.planning.curves.exact import gain_curves
from accesseq.planning.packing.duals import clearing_price, surplus
from accesseq.planning.state import PlanState
from accesseq.support.arrays import Bools, Floats, Ints

_FULL_RESCORES = 4  # per plan; in between, only the areas that come out on top are re-scored
_RESCORED_AT_ONCE = 8


@dataclass(frozen=True)
class LookaheadScorer:
    """Ranks areas by gain - price * buses, at the price that would just spend the fleet.

    One bus alone usually gains nothing, so the scores stand until the best area has the buses
    that its score assumed.
    """

    def score_areas(self, state: PlanState) -> Floats:
        outlook = state.once("outlook", lambda: Outlook(state))
        if not outlook.committed():
            outlook.choose(state.open)
        return outlook.scores

    def buses_for(self, state: PlanState, area: int) -> int:
        return int(state.memo["outlook"].wanted[area])


class Outlook:
    """One plan's gain curves. An area's curve changes little when a far area does, so most of
    them are left stale."""

    def __init__(self, state: PlanState) -> None:
        self.state = state
        self.bus_counts = counts_to_try(state.buses_left, steps=3)
        self.gains = np.zeros((len(state.buses), len(self.bus_counts)))  # [A, R]
        self.scored_at = np.full(len(state.buses), np.inf)  # [A] the buses left then
        self.price = 0.0
        self.scores = np.zeros(len(state.buses))  # [A]
        self.wanted = np.zeros(len(state.buses), np.int64)  # [A] further buses behind each score
        self._promise = (0, 0)  # an area, and the buses that it is to reach

    def committed(self) -> bool:
        area, buses = self._promise
        return bool(self.state.buses[area] < buses and self.state.open[area])

    def choose(self, among: Bools) -> None:
        """Score the areas `among`, with the best one's curve up to date, and commit to it."""
        state, left = self.state, self.state.buses_left
        too_old = among & (self.scored_at > left + state.fleet / _FULL_RESCORES)
        too_old[self._promise[0]] = among[self._promise[0]]  # its curve starts from more buses now
        self._rescore(np.flatnonzero(too_old))
        areas, bus_counts = np.flatnonzero(among), self.bus_counts[self.bus_counts <= left]
        buses = np.tile(bus_counts, (len(areas), 1))
        self.price = self._clearing_price(areas, buses)
        while True:
            value, column = surplus(self.gains[areas, : len(bus_counts)], buses, self.price)
            best = areas[np.argmax(value)]
            if self.scored_at[best] == left:
                break
            stale = areas[np.argsort(-value, kind="stable")]
            self._rescore(stale[self.scored_at[stale] > left][:_RESCORED_AT_ONCE])
        self.scores = np.full(len(among), -np.inf)
        self.scores[areas], self.wanted[areas] = value, bus_counts[column]
        if state.may_spare:
            self.scores[areas[self.gains[areas, : len(bus_counts)].max(axis=1) <= 0]] = -np.inf
        self._promise = (best, state.buses[best] + self.wanted[best])

    def _clearing_price(self, areas: Ints, buses: Ints) -> float:
        gains = self.gains[areas, : buses.shape[1]]
        if not (useful := gains.max(axis=1) > 0).any():
            return 0.0
        cells, alike = self.state.problem.candidates.cells.rows(areas[useful]), np.ones_like(areas)
        given = gains[useful], buses[useful], cells, self.state.buses_left
        return clearing_price(*given, lowest=1e-6, steps=11, size=alike).spending_price

    def _rescore(self, areas: Ints) -> None:
        state, problem = self.state, self.state.problem
        bus_counts = self.bus_counts[self.bus_counts <= state.buses_left]
        curves = gain_curves(
            problem, state.equilibrium, areas, bus_counts, state.buses.copy(), to_the_end=True
        )
        self.gains[areas, : len(bus_counts)] = curves.gains * (bus_counts >= curves.fewest[:, None])
        self.scored_at[areas] = state.buses_left
