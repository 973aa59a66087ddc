"""A weighted sample that stands for a whole list in a sum."""

from typing import NamedTuple

import numpy as np

from accesseq.support.arrays import Floats, Ints


class Sample(NamedTuple):
    rows: Ints  # [S]
    weight: Floats  # [S] how many rows each stands for


def importance_sample(count: int, *importances: Floats) -> Sample:
    """Evenly along the rows, each with a chance in proportion to its importance. Not random."""
    importance = np.sum([values / max(values.sum(), 1e-300) for values in importances], axis=0)
    chance = (importance > 0) * 1.0
    if chance.sum() > count:
        chance = importance * count / importance.sum()
        for _ in range(4):  # some rows are certain to be drawn
            sure = chance >= 1
            chance = np.where(sure, 1, chance * (count - sure.sum()) / chance[~sure].sum())
    chance = chance.clip(max=1)
    rows = np.flatnonzero(np.diff(np.floor(np.append(0, np.cumsum(chance)) + 0.5)))
    return Sample(rows, 1 / chance[rows])
