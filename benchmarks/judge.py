"""The learned score against the others, on cities that it never saw.

python -m benchmarks.judge [--seeds MODEL ...] [--controls MODEL ...] [--study FOLDER]

The shipped model is always judged. `--seeds` are the same training under other seeds, and
`--controls` other networks. Each is a folder that `accesseq train` wrote, and names its column.
"""

import argparse
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import accesseq
import learn
from accesseq import City, PaperScorer, Search
from accesseq.api import default_fleet
from accesseq.inputs.catalogue import catalogue
from accesseq.model.problem import prepare
from accesseq.planning.greedy import allocate
from accesseq.planning.state import PlanState
from accesseq.support.jit import stopwatch
from accesseq.synthetic.families import FAMILIES
from benchmarks.tables import markdown

ALPHAS, RANDOM_SEEDS = (1, 2, 4), range(5)
LARGE_TILES = 3000  # ten times the usual


def judged(city: City, scorers: dict[str, Any], search: bool) -> dict[str, tuple[float, float]]:
    """By method: the reduction of the Atkinson index in %, and the seconds to plan and settle."""
    problem, fleet = prepare(city, accesseq.Settings()), default_fleet(city)

    def run(scorer: Any, seed: int = 0, refine: Search | None = None) -> tuple[float, float]:
        seconds: dict[str, float] = {}
        with stopwatch(seconds, "plan"):
            state = PlanState(problem, fleet, seed)
            list(allocate(state, scorer))
            buses = state.buses.copy()
            flow = problem.settle(refine._improve(problem, buses, state.rng) if refine else buses)
        return 100 * (1 - problem.cost(flow) / problem.cost(problem.no_drt)), seconds["plan"]

    found = {"paper": max(run(PaperScorer(alpha)) for alpha in ALPHAS)}
    found |= {name: run(scorer) for name, scorer in scorers.items()}
    if search:
        draws = np.mean([run(accesseq.RandomScorer(), seed) for seed in RANDOM_SEEDS], axis=0)
        found = {"random": (draws[0], draws[1]), **found}
        found["search"] = run(accesseq.LookaheadScorer(), refine=Search())
    return found


def show(cities: Sequence[City], scorers: dict[str, Any], search: bool) -> None:
    found = {city.name: judged(city, scorers, search) for city in cities}
    percent, seconds = (pd.DataFrame(found).T.map(lambda pair, i=i: pair[i]) for i in (0, 1))
    sizes = {city.name: (f"{len(city.tiles):,}", f"{default_fleet(city):,}") for city in cities}
    rows = [
        (name, *sizes[str(name)], *row.map("{:.1f}".format)) for name, row in percent.iterrows()
    ]
    print(markdown(("Reduction, %", "Tiles", "Buses", *percent), rows))
    rows = [(name, *row.map("{:.2f}".format)) for name, row in seconds.iterrows()]
    print(markdown(("Seconds", *seconds), rows))

    ratios = {
        f"{name} / {base}": percent[name] / percent[base]
        for base in ("paper", "lookahead")
        for name in percent
        if base in percent and name not in ("random", "paper", base)
    }
    if search:
        ratios["time of learned / search"] = seconds["learned"] / seconds["search"]
    rows = [
        (
            name,
            *(f"{value:.3f}" for value in (np.exp(np.log(ratio).mean()), ratio.min(), ratio.max())),
        )
        for name, ratio in ratios.items()
    ]
    print(markdown(("Ratio", "Geometric mean", "Least", "Most"), rows), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs="*", type=Path, default=[])
    parser.add_argument("--controls", nargs="*", type=Path, default=[])
    parser.add_argument("--study", type=Path, default=Path("../shared/study/montreal"))
    given = parser.parse_args()
    warnings.simplefilter("ignore", accesseq.AccesseqWarning)

    learned = {"learned": learn.LearnedScorer()}
    accesseq.plan("demo", scorer=learned["learned"])  # torch's first call is slow
    scorers: dict[str, Any] = {model.name: learn.LearnedScorer(model) for model in given.controls}
    scorers |= learned | {model.name: learn.LearnedScorer(model) for model in given.seeds}
    scorers |= {"guided": learn.GuidedScorer(), "lookahead": accesseq.LookaheadScorer()}
    sources: list[Any] = [name for name, entry in catalogue().items() if entry["split"] == "test"]
    sources += [given.study] * given.study.exists()
    show([accesseq.load_city(source) for source in sources], scorers, search=True)
    large = [accesseq.synthetic_city(family, 0, LARGE_TILES) for family in FAMILIES]
    show(large, learned, search=False)


if __name__ == "__main__":
    main()
