"""`plan` and `evaluate`: the whole product, without Hydra."""

from dataclasses import replace
from typing import Any

import pandas as pd

from accesseq.city import City
from accesseq.errors import warn
from accesseq.inputs.allocation import MAX_FLEET, buses_by_area, parsed, read_allocation
from accesseq.inputs.catalogue import load_city
from accesseq.model.measures import NAMES
from accesseq.model.problem import Problem, prepare
from accesseq.model.travel import shortest_minutes
from accesseq.model.trips import Equilibrium, recount
from accesseq.model.windows import Windows
from accesseq.output import cautions
from accesseq.planning.planner import make_plan
from accesseq.planning.scorers.paper import PaperScorer
from accesseq.planning.scorers.random import RandomScorer
from accesseq.planning.search import Search
from accesseq.planning.state import Scorer
from accesseq.result import Result, area_table, tile_table
from accesseq.settings import Settings
from accesseq.support.arrays import Floats32, Ints
from accesseq.support.checks import check_choice, check_whole
from accesseq.support.jit import stopwatch
from accesseq.support.memory import require_memory
from accesseq.support.options import packaged
from accesseq.support.progress import progress
from accesseq.support.storage import PathLike
from accesseq.support.targets import SHARED_SCORER_KEYS, instantiate

_RESIDENTS_PER_BUS = 10_000


def plan(
    city: City | PathLike,
    *,
    fleet: int | None = None,
    scorer: Scorer | str = "paper",
    refine: Search | str | None = None,
    objective: str = "atkinson",
    settings: Settings | None = None,
    step: int = 1,
    seed: int = 0,
    focus: str | None = None,
) -> Result:
    """Allocate `fleet` buses (by default one per 10,000 residents), `step` at a time.

    `city` may be anything that `load_city` takes, and `scorer` and `refine` their config names.
    With `focus`, the objective weighs tiles by that group's members. Everyone still rides.
    """
    check_options(fleet, objective, step, seed)
    if refine is not None and not isinstance(refine, Search):
        check_choice("refine", refine, ("none", "search"))
        refine = Search() if refine == "search" else None
    if isinstance(scorer, str):
        scorer = instantiate(packaged("scorer", scorer), "scorer", SHARED_SCORER_KEYS)
    assert not isinstance(scorer, str)
    seconds: dict[str, float] = {}
    problem = _prepare(_load_city(city), settings or Settings(), objective, seconds, focus=focus)
    fleet = default_fleet(problem.city) if fleet is None else int(fleet)

    with stopwatch(seconds, "plan"):
        buses, equilibrium, trace = make_plan(problem, fleet, scorer, refine, step, seed)
    steps = [(*row, *problem.measures(values).values()) for *row, values in trace]
    if focus is not None and isinstance(scorer, PaperScorer | RandomScorer) and refine is None:
        warn(
            f"focus={focus} changes nothing with this scorer; use experiment=best or scorer=packed."
        )
    return replace(_result(problem, fleet, buses, equilibrium, steps, seconds), focus=focus)


def evaluate(
    city: City | PathLike, allocation: pd.DataFrame | PathLike, *, settings: Settings | None = None
) -> Result:
    """The outcome of a table or file with the columns x_km, y_km, orientation and buses.

    It may also give each area's `cells` and `hub`.
    """
    table = read_allocation(allocation)
    seconds: dict[str, float] = {}
    city, settings = _load_city(city), settings or Settings()
    rows = parsed(table, city, settings.areas)
    problem = _prepare(city, settings, NAMES[0], seconds, rows.given())
    buses = buses_by_area(rows, problem)
    with stopwatch(seconds, "plan"):
        equilibrium = problem.settle(buses)
    return _result(problem, int(buses.sum()), buses, equilibrium, [], seconds)


def travel_times(city: City | PathLike, *, settings: Settings | None = None) -> Floats32:
    """[M, M] minutes from each tile to each other without DRT, in the order of `city.tiles`."""
    city = _load_city(city)
    require_memory(len(city.tiles), hubs=0)
    return shortest_minutes(city, city.tile_xy_km, (settings or Settings()).walk_kmh)


def default_fleet(city: City) -> int:
    return min(max(1, round(city.residents / _RESIDENTS_PER_BUS)), MAX_FLEET)


def check_options(
    fleet: object = None, objective: object = NAMES[0], step: object = 1, seed: object = 0
) -> None:
    check_choice("objective", objective, NAMES)
    if fleet is not None:
        check_whole("fleet", fleet, 0, MAX_FLEET)
    check_whole("step", step, 1)
    check_whole("seed", seed, 0)


def _load_city(city: City | PathLike) -> City:
    return city if isinstance(city, City) else load_city(city)


def _prepare(
    city: City,
    settings: Settings,
    objective: str,
    seconds: dict[str, float],
    given: tuple[Windows, Ints] | None = None,
    focus: str | None = None,
) -> Problem:
    with stopwatch(seconds, "travel_times"), progress("Finding travel times", None):
        return prepare(city, settings, objective, given, focus)


def _result(
    problem: Problem,
    fleet: int,
    buses: Ints,
    equilibrium: Equilibrium,
    steps: list[Any],
    seconds: dict[str, float],
) -> Result:
    recount(problem.arrays, equilibrium)
    result = Result(
        city=problem.city,
        settings=problem.settings,
        objective=problem.objective.name,
        fleet=fleet,
        before=problem.measures(problem.no_drt.accessibility),
        after=problem.measures(equilibrium.accessibility),
        tiles=tile_table(problem, equilibrium, buses),
        areas=area_table(problem, equilibrium, buses),
        steps=pd.DataFrame(steps, columns=["step", "area", "buses", *NAMES]),
        seconds=seconds,
    )
    if result.fleet and not result.areas["drt_trips_per_h"].any():
        warn("Nobody rides: in every served area, walking is faster than DRT with these buses.")
    for caution in cautions.doubts(result):
        warn(caution)
    return result
