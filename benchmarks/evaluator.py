"""Plans a second of `Evaluator.gains` on one core and on all, and of `evaluate`.

python -m benchmarks.evaluator
"""

import os
import time
import warnings
from collections.abc import Callable
from functools import partial
from unittest.mock import patch

import numpy as np

import accesseq
from accesseq.judging.cases import DESIGNS
from accesseq.support.arrays import Ints
from benchmarks.tables import markdown

TILES, FLEET, PLANS = 200, 40, 512


def random_plans(evaluator: accesseq.Evaluator, count: int) -> Ints:
    """[count, A] the fleet in random areas, one to six buses at a time."""
    rng, plans = np.random.default_rng(0), list[Ints]()
    while len(plans) < count:
        state = evaluator.state(FLEET)
        while not state.is_done:
            buses = min(int(rng.integers(1, 7)), state.buses_left)
            state.place(rng.choice(np.flatnonzero(state.open)), buses)
        plans.append(state.buses.copy())
    return np.array(plans)


def per_s(work: Callable[[], object], count: int) -> float:
    """Of the `count` things that `work` does: the best of five runs, after one that compiles."""
    seconds = []
    for _ in range(6):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return count / min(seconds[1:])


def _row(design: str) -> list[str]:
    settings, objective, _ = DESIGNS[design]
    city = accesseq.synthetic_city("radial", 1, TILES)
    evaluator = accesseq.Evaluator(city, settings=settings, objective=objective)
    plans = random_plans(evaluator, PLANS)
    alone = per_s(lambda: [evaluator.evaluate(plan) for plan in plans[:4]], 4)
    with patch.dict(os.environ, NUMBA_NUM_THREADS="1"):
        on_one = per_s(partial(evaluator.gains, plans), PLANS)
    on_all = per_s(partial(evaluator.gains, plans), PLANS)
    zones = np.count_nonzero(plans) / PLANS
    rates = (f"{rate:,.0f}" for rate in (alone, on_one, on_all))
    return [design, f"{zones:.0f}", *rates, f"{on_all / alone:.0f}", f"{on_all / on_one:.2f}"]


def main() -> None:
    warnings.simplefilter("ignore", accesseq.AccesseqWarning)  # random plans earn many cautions
    header = ("Design", "Zones", "evaluate", "One core", "All cores", "Over evaluate", "Over one")
    print(markdown(header, [_row(design) for design in ("paper", "free", "town")]))


if __name__ == "__main__":
    main()
