"""Algorithm 1 as printed: a scorer's tile scores, without whatever else it offers."""

from accesseq.errors import SettingError
from accesseq.planning.adapter import AdaptedScorer
from accesseq.planning.state import PlanState, Scorer
from accesseq.support.arrays import Floats


class TilesOnly:
    def __init__(self, scorer: Scorer) -> None:
        if not (adapted := AdaptedScorer(scorer)).scores_tiles:
            raise SettingError(
                f"{adapted.name} scores areas, not tiles. Choose paper, learned or a "
                "scorer of your own with score_tiles."
            )
        self._adapted, self.tuned_on = adapted, adapted.tuned_on
        self.trained_by = adapted.trained_by

    def score_tiles(self, state: PlanState) -> Floats:
        return self._adapted.score_tiles(state)
