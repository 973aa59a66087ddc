"""The whole fleet at once, from exact gain curves."""

from dataclasses import dataclass

import numpy as np

from accesseq.model.curves import counts_to_try
from accesseq.model.problem import Problem
from accesseq.planning.curves.exact import gain_curves
from accesseq.planning.draft import Draft, Drafter
from accesseq.planning.packing.program import contenders, pack


@dataclass(frozen=True)
class PackedScorer(Drafter):
    """Every candidate's exact gain curve, found once in the city without DRT."""

    def draft(self, problem: Problem, fleet: int) -> Draft:
        zones = problem.candidates
        curves = gain_curves(problem, problem.start, np.arange(len(zones)), counts_to_try(fleet))
        buses = pack(curves, problem, fleet)
        return Draft.from_curves(
            buses, curves, contenders=contenders(curves, zones), stands_whole=False
        )
