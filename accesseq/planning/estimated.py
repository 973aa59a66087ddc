"""Scorers that pack estimated curves, and may check the result with the exact model."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from accesseq.errors import SettingError
from accesseq.model.gains import Curves, gain_curves
from accesseq.model.tables import Supposed
from accesseq.planning.forecast import Forecast, forecast, forecast_in, likeliest, market_of
from accesseq.planning.packed import PackingScorer
from accesseq.planning.packing import pack
from accesseq.planning.search import SHORTLIST, Incumbent
from accesseq.planning.state import PlanState
from accesseq.support.arrays import Ints
from accesseq.support.checks import check_whole

_CHECKED_PER_TILE = 0.5, 1.0  # with one size of window, and with several


@dataclass(frozen=True)
class EstimatedScorer(PackingScorer):
    """`learned` without its network; and if `checked`, `guided` without it."""

    rehearsals: int | None = None
    checked: bool = False

    def __post_init__(self) -> None:
        if self.rehearsals is not None:
            check_whole("scorer.rehearsals", self.rehearsals, 0, 10)
        if not isinstance(self.checked, bool):
            raise SettingError(f"scorer.checked={self.checked!r}: give true or false.")

    def _packed(self, state: PlanState) -> tuple[Ints, Curves]:
        seen = forecast(state.problem, state.fleet, self.rehearsals)
        return packed_estimates(state, seen, attrgetter("curves"), self.checked)


def packed_estimates(
    state: PlanState, seen: Forecast, curves_of: Callable[[Forecast], Curves], checked: bool
) -> tuple[Ints, Curves]:
    """If `checked`: settle that plan, find exact curves in it for the likeliest, and pack again."""
    problem, fleet, curves = state.problem, state.fleet, curves_of(seen)
    state.memo[SHORTLIST] = curves.areas
    buses = pack(curves, problem.areas, fleet, state.may_spare)
    if not checked:
        return buses, curves
    best = Incumbent(problem, buses, fleet)
    # With an ample fleet, some areas are worth a look only once that plan runs.
    running = Supposed(best.flow.hub.astype(np.int64), best.flow.drt_min)
    curves = curves_of(forecast_in(problem, fleet, running))
    state.memo[SHORTLIST] = np.union1d(state.memo[SHORTLIST], curves.areas)
    count = int(_CHECKED_PER_TILE[len(problem.settings.areas.sizes) > 1] * len(state.population))
    few = likeliest(curves, problem, market_of(curves, problem, fleet), max(count, 60))
    exact = gain_curves(problem, best.flow, np.union1d(few, np.flatnonzero(buses)), curves.rungs)
    best.repack(exact, loyalties=(0.01,))
    return best.buses, exact
