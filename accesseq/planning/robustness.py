"""Would the same people be served if the guesses behind the plan were wrong?"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from accesseq.model.problem import Problem
from accesseq.planning.planner import Plan
from accesseq.support.arrays import Floats

# Factors on the demand and on the buses' speed.
ASSUMPTIONS = ((0.5, 1.0), (3.0, 1.0), (1.0, 0.8), (1.0, 1.2))


def share_still_served(problem: Problem, replan: Callable[[Problem], Plan]) -> Floats:
    """[M] the share of the other ASSUMPTIONS under which the same method serves each tile."""
    served, settings = np.zeros(len(problem.population)), problem.settings
    for demand, speed in ASSUMPTIONS:
        other = problem.assuming(
            replace(settings.demand, trip_rate=min(settings.demand.trip_rate * demand, 10)),
            replace(settings.drt, speed_kmh=min(max(settings.drt.speed_kmh * speed, 1), 200)),
        )
        served += replan(other).equilibrium.zone >= 0
    return served / len(ASSUMPTIONS)
