"""Validation quality: how good a scorer's plans are. It means the same for every scorer."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from accesseq.errors import InputError
from accesseq.for_learning import Evaluator, Scorer, finish
from accesseq.support.cores import in_processes
from learn.data import label_file

_Case = tuple[Evaluator, int, float]  # with its fleet and its best gain


class ValidationCases:
    """It holds only paths until it is used, so that it is cheap to hand to other processes."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.paths = paths
        self._cases: list[_Case] = []

    def __getstate__(self) -> dict[str, Any]:
        return {"paths": self.paths, "_cases": []}

    def quality(self, scorer: Scorer, workers: int | None = None) -> float:
        """The settled gain of its plans, as a mean share of the best gain in the labels."""
        if not self._cases:
            self._cases = list(filter(None, in_processes(_prepared, self.paths, workers)))
        if not self._cases:
            raise InputError("In these labels no bus improves the objective. Label other cities.")

        def share(case: _Case) -> float:
            evaluator, fleet, best_gain = case
            plan = finish(evaluator.state(fleet), scorer).buses
            return label_file.gain_of(evaluator, plan) / best_gain

        return float(np.clip(list(in_processes(share, self._cases, workers)), 0, None).mean())


def _prepared(path: Path) -> _Case | None:
    labels = label_file.load(path)
    fleet, best_gain = labels.about["fleet"], labels.about["best_gain"]
    return (labels.evaluator(), fleet, best_gain) if best_gain > 0 else None
