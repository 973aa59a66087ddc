"""Validation quality: how good a scorer's plans are. It means the same for every scorer."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from accesseq.errors import InputError
from accesseq.for_learning import Instance, Scorer
from learn.data import label_file


class ValidationCases:
    """It holds only paths until it is used, so that it is cheap to hand to other processes."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.paths = paths

    def __getstate__(self) -> dict[str, Any]:
        return {"paths": self.paths}

    @cached_property
    def _cases(self) -> list[tuple[Instance, int, float]]:
        cases = [
            (labels.instance(), labels.about["fleet"], labels.about["best_gain"])
            for labels in map(label_file.load, self.paths)
            if labels.about["best_gain"] > 0
        ]
        if not cases:
            raise InputError("In these labels no bus improves the objective. Label other cities.")
        return cases

    def quality(self, scorer: Scorer) -> float:
        """The settled gain of its plans, as a mean share of the best gain in the labels."""
        shares = [
            instance.gain(instance.finish(instance.state(fleet), scorer)) / best_gain
            for instance, fleet, best_gain in self._cases
        ]
        return float(np.clip(shares, 0, None).mean())
