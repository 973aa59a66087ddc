"""A score from the exact model: what each area would gain, less the price of the buses it needs."""

from dataclasses import dataclass

import numpy as np

from accesseq.model.gains import gain_curves, ladder
from accesseq.planning.prices import first_fit
from accesseq.planning.state import PlanState
from accesseq.support.arrays import Bools, Floats, Ints
from accesseq.support.jit import kernel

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

    def buses_for(self, state: PlanState, area: int) -> int:
        return int(state.memo["outlook"].wanted[area])


class Outlook:
    """One plan's gain curves. An area's curve changes little when a far area does, so most of
    them are left stale."""

    def __init__(self, state: PlanState) -> None:
        self.state = state
        self.rungs = ladder(state.buses_left, steps=3)
        self.gains = np.zeros((len(state.buses), len(self.rungs)))  # [A, rungs] of further buses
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
        if state.may_spare:
            self.scores[areas[self.gains[areas, : len(rungs)].max(axis=1) <= 0]] = -np.inf
        self._promise = (best, state.buses[best] + self.wanted[best])

    def _rescore(self, areas: Ints) -> None:
        state, problem = self.state, self.state.problem
        rungs = self.rungs[self.rungs <= state.buses_left]
        self.gains[areas, : len(rungs)] = gain_curves(
            problem, state.flow, areas, rungs, state.buses.copy(), to_the_end=True
        ).gains
        self.scored_at[areas] = state.buses_left


@kernel
def surplus(gains: Floats, rungs: Ints, price: float) -> tuple[Floats, Ints]:
    """Each area's best gain - price * buses with at least one bus, and those buses."""
    best, buses = np.full(len(gains), -np.inf), np.zeros(len(gains), np.int64)
    for area in range(len(gains)):
        for column in range(1, len(rungs)):
            value = gains[area, column] - price * rungs[column]
            if value > best[area]:
                best[area], buses[area] = value, rungs[column]
    return best, buses


def clearing_price(gains: Floats, rungs: Ints, cells: Ints, fleet: int) -> float:
    """The price at which areas, taken by falling surplus while they fit, just spend the fleet."""
    high = float(np.max(gains[:, 1:] / rungs[1:]))
    if high <= 0:
        return 0.0
    useful = gains.max(axis=1) > 0
    gains, cells, low = gains[useful], cells[useful], high * 1e-6
    for _ in range(11):
        price = (low * high) ** 0.5
        value, buses = surplus(gains, rungs, price)
        paying = np.flatnonzero(value > 0)
        taken = first_fit(cells, paying[np.argsort(-value[paying])])
        low, high = (price, high) if buses[taken].sum() >= fleet else (low, price)
    return low
