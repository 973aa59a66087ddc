"""`plan` and `evaluate`: the whole product, without Hydra."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from accesseq.by_demand import demand_table
from accesseq.city import City
from accesseq.cut_routes import with_route_riders
from accesseq.errors import SettingError, warn
from accesseq.inputs.allocation import MAX_FLEET, read_allocation
from accesseq.inputs.problems import as_city, problem_to_evaluate, problem_to_plan
from accesseq.inputs.route_riders import displaced_riders
from accesseq.model.fixed_routes import factors_of, worth_in_buses
from accesseq.model.measures import NAMES
from accesseq.model.problem import Problem, prepare
from accesseq.model.travel import Travel
from accesseq.model.trips import NEVER_MIN
from accesseq.model.zones import Zones
from accesseq.output import cautions
from accesseq.planning.adapter import AdaptedScorer
from accesseq.planning.driven_check import held_to_driven
from accesseq.planning.planner import Plan, make_plan, narrowed
from accesseq.planning.robustness import share_still_served
from accesseq.planning.route_worth import route_table, same_money
from accesseq.planning.scorers.tiles_only import TilesOnly
from accesseq.planning.search import Search
from accesseq.planning.standards import require_attainable
from accesseq.planning.state import PlanState, Scorer
from accesseq.result import Result
from accesseq.result_tables import tabulate_plan
from accesseq.settings import Drt, Routes, Settings
from accesseq.support.arrays import Floats, Floats32
from accesseq.support.checks import check_choice, check_flag, check_number, check_whole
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
    keep: pd.DataFrame | PathLike | None = None,
    budget: float | None = None,
    robustness: bool = False,
    routes: Routes | Mapping[str, Any] | None = None,
    tiles_only: bool = False,
    driven_check: bool = False,
) -> Result:
    """Decide where the buses go.

    city: a City, or anything that `load_city` takes.
    fleet: buses, those of `keep` among them; by default one per 10,000 residents.
    scorer: what ranks the candidate areas: an object, or a config name such as "learned".
    refine: "search" or a Search, to improve the finished plan.
    objective: the measure to improve.
    settings: the model's parameters.
    step: the buses placed at a time, unless the scorer says how many.
    seed: for the random scorer and the search.
    focus: a group, by whose members the objective then weighs tiles. Everyone still rides.
    keep: zones that stay as they are, in any form that `evaluate` reads.
    budget: money a year, in place of `fleet`. It needs `cost_per_bus_h` and the vans' hours.
    robustness: plan again under other demand and speeds, and mark the zones that survive.
    routes: fixed routes to drop, or to run more or less often. Their bus-hours count in a budget.
    tiles_only: Algorithm 1 as printed, with the scorer's `score_tiles` and nothing else of it.
    driven_check: change each door-to-door zone whose trips are over 15% quicker than when driven.
    """
    settings = settings or Settings()
    check_options(fleet, objective, step, seed)
    check_flag("robustness", robustness)
    check_flag("driven_check", driven_check)
    check_budget(budget, fleet, settings.drt, routes := Routes.of(routes))
    if refine is not None and not isinstance(refine, Search):
        check_choice("refine", refine, ("none", "search"))
        refine = Search() if refine == "search" else None
    scorer, city, seconds = _as_scorer(scorer), as_city(city), dict[str, float]()
    factors = factors_of(city, routes)
    displaced = displaced_riders(city, routes, factors)
    if budget is not None:
        fleet = _affordable(
            budget, settings.drt, worth_in_buses(city, factors, settings.drt.hours_per_year)
        )
    with stopwatch(seconds, "prepare"), progress("Finding travel times", None):
        problem = problem_to_plan(city, settings, objective, focus, keep, factors, displaced)
    fleet = default_fleet(city) if fleet is None else int(fleet)
    further = _buses_to_place(problem, fleet, budget)
    if refine or AdaptedScorer(scorer).follows_objective:
        problem.require_defined_objective()
    elif focus is not None and not settings.has_standards:  # those refuse buses that do harm
        warn(
            f"focus={focus} changes nothing with this scorer; use experiment=best or scorer=packed."
        )

    check_flag("tiles_only", tiles_only)
    if tiles_only and step != 1:
        raise SettingError(f"tiles_only=true places one bus at a time, so not step={step}.")
    scorer = TilesOnly(scorer) if tiles_only else scorer
    replan = partial(make_plan, fleet=further, scorer=scorer, refine=refine, step=step, seed=seed)
    with stopwatch(seconds, "plan"):
        made = replan(problem := narrowed(problem, further, scorer, refine))
        made = held_to_driven(made, further, refine, seed) if driven_check else made
    if not made.buses.any():
        require_attainable(problem, further)
    result = tabulate_plan(made, fleet, seconds)
    if robustness:
        with stopwatch(seconds, "robustness"):
            result = result.with_still_served(share_still_served(problem, replan))
    return _finished(replace(result, focus=focus, routes=factors), made, routes, displaced)


def evaluate(
    city: City | PathLike,
    allocation: pd.DataFrame | PathLike | None = None,
    *,
    settings: Settings | None = None,
    objective: str = "atkinson",
    fleet: int | None = None,
    routes: Routes | Mapping[str, Any] | None = None,
) -> Result:
    """The outcome of zones of your own, of changes to the fixed routes, or of both.

    city: a City, or anything that `load_city` takes.
    allocation: a map of zones or a GTFS-Flex feed, each zone with its `buses`; or a table or
        file of windows with x_km, y_km, orientation and buses, such as a plan's `areas`.
    settings: the model's parameters.
    objective: the measure that the headline gives.
    fleet: the buses of a map or feed whose zones state none. They share them by residents.
    routes: fixed routes to drop, or to run more or less often, and the riders of those cut.
    """
    check_options(fleet, objective)
    routes, seconds = Routes.of(routes), dict[str, float]()
    if allocation is None and not routes.change_anything:
        raise SettingError("evaluate needs allocation=FILE, routes.drop or routes.frequency.")
    no_zones = pd.DataFrame(columns=["x_km", "y_km", "orientation", "buses"])
    given = read_allocation(
        no_zones if allocation is None else allocation, has_fleet=fleet is not None
    )
    factors = factors_of(city := as_city(city), routes)
    displaced = displaced_riders(city, routes, factors)
    with stopwatch(seconds, "prepare"), progress("Finding travel times", None):
        problem, buses, zones = problem_to_evaluate(
            city, given, settings or Settings(), objective, fleet, factors, displaced
        )
    with stopwatch(seconds, "plan"):
        settled = Plan(problem, buses, problem.settle(buses), [], None)
    result = tabulate_plan(settled, int(buses.sum()), seconds, zones)
    return _finished(replace(result, routes=factors), settled, routes, displaced)


def routes(
    city: City | PathLike,
    *,
    settings: Settings | None = None,
    objective: str = "atkinson",
    focus: str | None = None,
) -> pd.DataFrame:
    """Each fixed route's bus-hours, and what dropping or doubling it would do; the weakest first.

    A gain is the fall in the objective, or the rise in one of which more is better. `attrs` has
    the objective's value today. The arguments are those of `plan`.
    """
    check_options(objective=objective)
    if (city := as_city(city)).lines.empty:
        raise SettingError(f"{city.name} has no fixed route in this window.")
    today = prepare(city, settings or Settings(), objective, focus, Zones())
    today.require_defined_objective()
    table = route_table(today)
    table.attrs["today"] = abs(today.cost(today.no_drt))
    return table


def tile_scores(
    city: City | PathLike,
    scorer: Scorer | str = "learned",
    *,
    fleet: int | None = None,
    settings: Settings | None = None,
    objective: str = "atkinson",
    focus: str | None = None,
) -> Floats:
    """[M] a scorer's tile scores before the first bus, in the order of `city.tiles`.

    The arguments are those of `plan`. The scorer must be one that scores tiles.
    """
    of_tiles = TilesOnly(_as_scorer(scorer))
    return of_tiles.score_tiles(first_state(city, fleet, settings, objective, focus))


def first_state(
    city: City | PathLike,
    fleet: int | None = None,
    settings: Settings | None = None,
    objective: str = "atkinson",
    focus: str | None = None,
    keep: pd.DataFrame | PathLike | None = None,
    factors: Mapping[str, float] | None = None,
) -> PlanState:
    """What a scorer sees before the first bus."""
    check_options(fleet, objective)
    problem = problem_to_plan(city, settings, objective, focus, keep, factors or {})
    fleet = default_fleet(problem.city) if fleet is None else fleet
    return PlanState(problem, _buses_to_place(problem, fleet, None))


def travel_times(city: City | PathLike, *, settings: Settings | None = None) -> Floats32:
    """[M, M] minutes from each tile to each other without DRT, in the order of `city.tiles`.

    They are infinite where no street or line leads.

    city: a City, or anything that `load_city` takes.
    settings: of these, only `walk_kmh` and `waits` matter.
    """
    city = as_city(city)
    require_memory(len(city.tiles), hubs=0)
    minutes = np.empty((len(city.tiles),) * 2, np.float32)
    Travel(city, settings or Settings()).fill_between_places(np.empty(0, np.int64), minutes)
    minutes[minutes >= NEVER_MIN] = np.inf
    return minutes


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


def check_budget(budget: float | None, fleet: int | None, drt: Drt, routes: Routes) -> None:
    """As far as that can be done without the city."""
    if budget is None:
        return
    check_number("budget", budget, 0, above=not routes.change_anything)
    if fleet is not None:
        raise SettingError(f"budget={budget:.12g} stands in place of fleet={fleet}; give only one.")
    if not (drt.cost_per_bus_h and drt.hours_per_year):
        raise SettingError(
            "budget needs what a bus costs: set drt.cost_per_bus_h and drt.hours_per_year, or "
            "drt.hours."
        )
    if not routes.change_anything:
        _affordable(budget, drt, 0.0)


def _affordable(budget: float, drt: Drt, on_routes: float) -> int:
    """The buses that a yearly budget pays for, after changed routes that cost `on_routes` buses."""
    per_bus = (drt.cost_per_bus_h or 0) * (drt.hours_per_year or 0)
    if (buses := budget / per_bus - on_routes + 1e-9) < 1:
        verb = "take" if on_routes > 0 else "save"
        routes = f", and the changed routes {verb} {abs(on_routes) * per_bus:,.0f}"
        raise SettingError(
            f"budget={budget:.12g} pays for no bus: one costs {per_bus:,.0f} a year"
            f"{routes if on_routes else ''}."
        )
    return min(int(buses), MAX_FLEET)


def _buses_to_place(problem: Problem, fleet: int, budget: float | None) -> int:
    kept = sum(zone.buses for zone in problem.kept)
    if kept > fleet:
        key = "fleet" if budget is None else "budget"
        raise SettingError(
            f"The zones of keep have {kept:,} buses, and the whole fleet is {fleet:,}. Raise "
            f"{key}, which covers them too."
        )
    return fleet - kept


def _as_scorer(scorer: Scorer | str) -> Scorer:
    if not isinstance(scorer, str):
        return scorer
    made: Scorer = instantiate(packaged("scorer", scorer), "scorer", SHARED_SCORER_KEYS)
    return made


def _finished(result: Result, made: Plan, routes: Routes, displaced: Mapping[str, float]) -> Result:
    problem, result = made.problem, with_route_riders(result, made, displaced)
    served = problem.allocation(made.buses).in_order()
    result = replace(result, by_demand=demand_table(problem, served))
    if routes.compare:
        on_routes = worth_in_buses(result.city, result.routes, result.settings.drt.hours_per_year)
        hours = result.areas["buses"].sum() + on_routes
        today = Problem.of(problem.today or problem, Zones())
        result = replace(result, same_money=same_money(today, float(hours)))
    if len(result.areas) and not result.areas["drt_trips_per_h"].any():
        warn("Nobody rides: in every zone, walking is faster than DRT with these buses.")
    for caution in cautions.doubts(result):
        warn(caution)
    return result
