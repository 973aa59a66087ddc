"""Algorithm 1 as printed: a scorer's tile scores, without whatever else it offers."""

from accesseq.errors import SettingError
from accesseq.planning import greedy
from accesseq.planning.state import PlanState, Scorer, TileScorer
from accesseq.support.arrays import Floats


class TilesOnly:
    def __init__(self, scorer: Scorer) -> None:
        if not isinstance(scorer, TileScorer):
            raise SettingError(
                f"{type(scorer).__name__} scores areas, not tiles. Choose paper, learned or a "
                "scorer of your own with score_tiles."
            )
        self.scorer, self.tuned_on = scorer, getattr(scorer, "tuned_on", [])  # for judge to see

    def score_tiles(self, state: PlanState) -> Floats:
        return greedy.tile_scores(self.scorer, state)
