"""Tile scores that need nothing else: what the next bus is worth in each tile."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from accesseq.for_learning import Instance, PlanState
from accesseq.support.arrays import Floats, Ints
from learn.graph.singled_out import singled_out
from learn.networks.scores import FURTHER_BUSES, Scores

AGAIN_AT = (0.5, 0.85)  # the shares of the fleet placed at which the network runs again
_AHEAD = np.array([1, 2, 3, 5, 8])  # buses; the first of several may be worth little alone


def is_due(state: PlanState, buses_left_then: int) -> bool:
    marks = state.fleet * (1 - np.array(AGAIN_AT))
    return bool(((state.buses_left <= marks) & (marks < buses_left_then)).any())


def areas_for_tiles(state: PlanState) -> Ints:
    """Those that the network is shown: the open ones that tile scores can single out."""
    return np.flatnonzero(singled_out(Instance.of(state), state.open.copy()))


@dataclass
class _Pass:
    given: Floats  # [M] as the network gave them
    tile: Floats  # [M] as they stand
    areas: Ints  # [B] those that it saw
    worth: Floats | None  # [B, R] as in `Scores`
    had: Ints  # [A] the buses when it ran
    seen: Ints  # [A] the buses that `tile` allows for
    buses_left: int
    number: int


class NextBus:
    """Between two runs of the network, a served tile's score follows its zone's buses.

    It runs `passes` times at most. Unless `by_curves`, curves that it predicts are not read.
    """

    def __init__(
        self, run: Callable[[PlanState, Ints], Scores], passes: int, by_curves: bool
    ) -> None:
        self._run, self._passes, self._by_curves = run, passes, by_curves

    def score_tiles(self, state: PlanState) -> Floats:
        if not state.open.any():
            return np.zeros(len(state.population))
        last: _Pass | None = state.memo.get(key := f"next bus {id(self)}")
        if last is None or (last.number < self._passes and is_due(state, last.buses_left)):
            last = state.memo[key] = self._new_pass(state, last.number + 1 if last else 1)
        for area in np.flatnonzero(state.buses != last.seen).tolist():
            tiles = (own := Instance.of(state).zones.tiles.row(area))[own >= 0]
            last.seen[area] = state.buses[area]
            last.tile[tiles] = _served(last, area, tiles)
        return last.tile.copy()

    def _new_pass(self, state: PlanState, number: int) -> _Pass:
        areas = areas_for_tiles(state)
        scores = self._run(state, areas)
        tile = (scores.tile if scores.next_bus is None else scores.next_bus).cpu().double().numpy()
        curves = scores.worth if self._by_curves else None
        worth = None if curves is None else curves.cpu().double().numpy()
        had = state.buses.copy()
        return _Pass(tile, tile.copy(), areas, worth, had, 0 * had, state.buses_left, number)


def _served(last: _Pass, area: int, tiles: Ints) -> Floats | float:
    """The scores of a zone's tiles: by its predicted curve, or else falling with its buses."""
    buses, row = int(last.seen[area]), int(np.searchsorted(last.areas, area))
    if last.worth is None or area not in last.areas[row : row + 1]:
        return np.asarray(last.given[tiles] - np.log1p(buses / len(tiles)))
    further = buses - last.had[area] + np.append(0, _AHEAD)
    gains = np.interp(further, (0, *FURTHER_BUSES), np.append(0, last.worth[row]))
    per_bus = ((gains[1:] - gains[0]) / _AHEAD).max()
    return float(np.log1p(max(per_bus, -0.9))) - 1e-5 * buses  # useless buses are shared out
