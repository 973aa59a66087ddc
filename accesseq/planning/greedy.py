"""Algorithm 1: the one loop that allocates buses, whatever the scorer."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from accesseq.errors import SettingError
from accesseq.planning.state import AreaScorer, PlanState, Scorer, TileScorer
from accesseq.support.arrays import Floats


def allocate(state: PlanState, scorer: Scorer, step: int = 1) -> Iterator[int]:
    """Spend the state's buses `step` at a time, yielding each area as it gets some."""
    score = area_scores(scorer)
    while state.buses_left:
        open_areas = np.flatnonzero(state.open)
        scores = score(state)[open_areas]
        best = int(np.argmax(scores))  # ties go to the first; so does a NaN
        if np.isnan(scores[best]):
            raise SettingError(f"The scorer {type(scorer).__name__} gave NaN for an open area.")
        area = int(open_areas[best])
        state._add(area, min(step, state.buses_left))
        yield area


def area_scores(scorer: Scorer) -> Callable[[PlanState], Floats]:
    """Either kind of scorer, as a function from the state to [A] scores."""

    def checked(given: ArrayLike, size: int, of: str) -> Floats:
        scores = np.array(given, dtype=np.float64)
        if scores.shape != (size,):
            raise SettingError(
                f"The scorer {type(scorer).__name__} gave scores of shape {scores.shape}; "
                f"it must give one for each of the {size} {of}."
            )
        return scores

    if isinstance(scorer, AreaScorer):
        by_area = scorer.score_areas
        return lambda state: checked(by_area(state), len(state.buses), "candidate areas")
    if isinstance(scorer, TileScorer):
        by_tile = scorer.score_tiles
        return lambda state: state.area_means(
            checked(by_tile(state), len(state.population), "tiles")
        )
    raise SettingError(
        f"{scorer!r} is not a scorer: it needs a method score_tiles(state) or score_areas(state)."
    )
