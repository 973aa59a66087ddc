"""A score from the exact model: what each area would gain, less the price of the buses it needs."""

from dataclasses import dataclass

import numpy as np

from accesseq.model.gains import gain_curves, ladder
from accesseq.planning.packing import clearing_price, surplus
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
        if "outlook" not in state.memo:
            state.memo["outlook"] = Outlook(state)
        outlook: Outlook = state.memo["outlook"]
        if not outlook.committed():
            outlook.choose(state.open)
        return outlook.scores


class Outlook:
    """One plan's gain curves. An area's curve changes little when a far area does, so most of
    them are left stale."""

    def __init__(self, state: PlanState) -> None:
        self.state = state
        self.rungs = ladder(state.buses_left)
        self.gains = np.zeros((len(state.buses), len(self.rungs)))  # [A, rungs] of further buses
        self.scored_at = np.full(len(state.buses), np.inf)  # [A] the buses left then
        self.price = 0.0
        self.scores = np.zeros(len(state.buses))  # [A]
        self.wanted = np.zeros(len(state.buses), np.int64)  # [A] further buses behind each score
        self._promise = (0, 0)  # an area, and the buses that it is to reach

    def committed(self) -> bool:
        area, buses = self._promise
        return bool(self.state.buses[area] < buses)

    def choose(self, among: Bools) -> None:
        """Score the areas `among`, with the best one's curve up to date, and commit to it."""
        state, left = self.state, self.state.buses_left
        too_old = among & (self.scored_at > left + state.fleet / _FULL_RESCORES)
        too_old[self._promise[0]] = among[self._promise[0]]  # its curve starts from more buses now
        self._rescore(np.flatnonzero(too_old))
        areas, rungs = np.flatnonzero(among), self.rungs[self.rungs <= left]
        cells = state.problem.areas.cells[areas]
        self.price = clearing_price(self.gains[areas, : len(rungs)], rungs, cells, left)
        while True:
            value, wanted = surplus(self.gains[areas, : len(rungs)], rungs, self.price)
            best = areas[np.argmax(value)]
            if self.scored_at[best] == left:
                break
            stale = areas[np.argsort(-value, kind="stable")]
            self._rescore(stale[self.scored_at[stale] > left][:_RESCORED_AT_ONCE])
        self.scores = np.full(len(among), -np.inf)
        self.scores[areas], self.wanted[areas] = value, wanted
        self._promise = (best, state.buses[best] + self.wanted[best])

    def _rescore(self, areas: Ints) -> None:
        state, problem = self.state, self.state.problem
        rungs = self.rungs[self.rungs <= state.buses_left]
        self.gains[areas, : len(rungs)] = gain_curves(
            problem.world, state.flow, problem.objective, areas, state.buses.copy(), rungs
        )
        self.scored_at[areas] = state.buses_left
