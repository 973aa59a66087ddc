"""Algorithm 1: the one loop that allocates buses, whatever the scorer."""

from collections.abc import Iterator

import numpy as np

from accesseq.errors import SettingError
from accesseq.planning.adapter import AdaptedScorer
from accesseq.planning.draft import Draft
from accesseq.planning.state import PlanState, Scorer
from accesseq.support.arrays import Bools, Floats
from accesseq.support.jit import kernel


def allocate(state: PlanState, scorer: AdaptedScorer) -> Iterator[int]:
    """Spend the state's buses, yielding each area as it gets some.

    Under a standard it ends early, once no open area has a score above minus infinity.
    """
    scores = None
    while not state.is_done:
        is_fresh, scores = scores is None, scorer.score_areas(state) if scores is None else scores
        area = _best(scores, state.open)
        if np.isnan(scores[area]):
            raise SettingError(f"The scorer {scorer.name} gave NaN for an open area.")
        if state.may_spare and scores[area] == -np.inf:
            if is_fresh:
                return
            scores = None
            continue
        buses = min(scorer.buses_for(state, area), state.buses_left)
        if state.first_tile_scores is None and scorer.scores_tiles:
            state.first_tile_scores = scorer.score_tiles(state)
        if not state.place(area, buses):
            continue  # nothing has changed, so the scores stand
        scores = None
        yield area


def place_draft(state: PlanState, draft: Draft) -> Iterator[int]:
    """The same steps for a finished draft, so that it has a trace and keeps to the standards."""
    for area in draft.order.tolist():
        if state.buses_left and state.place(area, min(int(draft.buses[area]), state.buses_left)):
            yield area


def finish(state: PlanState, scorer: Scorer) -> Draft:
    """The plan once the loop has run to its end."""
    order = list(dict.fromkeys(allocate(state, AdaptedScorer(scorer))))
    return Draft(state.buses.copy(), np.array(order, np.int64))


@kernel
def _best(scores: Floats, is_open: Bools) -> int:
    """Ties go to the first; so does a NaN."""
    best = -1
    for area in range(len(scores)):
        if is_open[area] and (best < 0 or not scores[area] <= scores[best]):
            best = area
            if np.isnan(scores[area]):
                break
    return best
