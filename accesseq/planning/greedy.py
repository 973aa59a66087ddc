"""Algorithm 1: the one loop that allocates buses, whatever the scorer."""

from collections.abc import Callable, Iterator
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from accesseq.errors import SettingError
from accesseq.planning.draft import Draft
from accesseq.planning.state import AreaScorer, PlanState, Scorer, TileScorer
from accesseq.support.arrays import Bools, Floats
from accesseq.support.jit import kernel


def allocate(state: PlanState, scorer: Scorer, step: int = 1) -> Iterator[int]:
    """Spend the state's buses, yielding each area as it gets some.

    Under a standard it ends early, once no open area has a score above minus infinity.
    """
    score, scores = area_scores(scorer), None
    of_tiles = scorer if isinstance(scorer, TileScorer) else None
    while not state.is_done:
        is_fresh, scores = scores is None, score(state) if scores is None else scores
        area = _best(scores, state.open)
        if np.isnan(scores[area]):
            raise SettingError(f"The scorer {type(scorer).__name__} gave NaN for an open area.")
        if state.may_spare and scores[area] == -np.inf:
            if is_fresh:
                return
            scores = None
            continue
        buses = min(_wanted(scorer, state, area, step), state.buses_left)
        if state.first_tile_scores is None and of_tiles is not None:
            state.first_tile_scores = tile_scores(of_tiles, state)
        if not state.place(area, buses):
            continue  # nothing has changed, so the scores stand
        scores = None
        yield area


def place_draft(state: PlanState, draft: Draft) -> Iterator[int]:
    """The same steps for a finished draft, so that it has a trace and keeps to the standards."""
    for area in draft.order.tolist():
        if state.buses_left and state.place(area, min(int(draft.buses[area]), state.buses_left)):
            yield area


def _wanted(scorer: Scorer, state: PlanState, area: int, step: int) -> int:
    buses = scorer.buses_for(state, area) if hasattr(scorer, "buses_for") else step
    if isinstance(buses, bool) or not isinstance(buses, Real) or not float(buses) >= 1 or buses % 1:
        raise SettingError(
            f"The scorer {type(scorer).__name__} asked for {buses!r} buses; buses_for must give a "
            "whole number of 1 or more."
        )
    return int(float(buses))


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


def tile_scores(scorer: TileScorer, state: PlanState) -> Floats:
    """[M] a copy."""
    return _checked(scorer, scorer.score_tiles(state), len(state.population), "tiles").copy()


def _checked(scorer: Scorer, given: ArrayLike, size: int, of: str) -> Floats:
    scores = np.require(given, np.float64, ["C", "W"])
    if scores.shape != (size,):
        raise SettingError(
            f"The scorer {type(scorer).__name__} gave scores of shape {scores.shape}; "
            f"it must give one for each of the {size} {of}."
        )
    return scores


def area_scores(scorer: Scorer) -> Callable[[PlanState], Floats]:
    """Either kind of scorer, as a function from the state to [A] scores."""
    if isinstance(scorer, AreaScorer):
        by_area = scorer.score_areas
        return lambda state: _checked(scorer, by_area(state), len(state.buses), "candidate areas")
    if isinstance(scorer, TileScorer):
        by_tile, terms = scorer, getattr(scorer, "area_terms", None)

        def by_means(state: PlanState) -> Floats:
            scores = tile_scores(by_tile, state)
            if state.first_tile_scores is None:  # asking again might draw other random numbers
                state.first_tile_scores = scores
            means = state.area_means(scores)  # Eq. 16
            return (
                means + _checked(scorer, terms(state), len(means), "candidate areas")
                if terms
                else means
            )

        return by_means
    raise SettingError(
        f"{scorer!r} is not a scorer: it needs a method score_tiles(state) or score_areas(state)."
    )
