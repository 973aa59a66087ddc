"""A whole plan: the greedy loop, perhaps the search, and the settled outcome."""

from typing import NamedTuple

from accesseq.model.problem import Problem
from accesseq.model.trips import Equilibrium
from accesseq.planning.greedy import allocate
from accesseq.planning.search import CONTENDERS, SHORTLIST, Search
from accesseq.planning.standards import settle_to_standards
from accesseq.planning.state import PlanState, Scorer
from accesseq.support.arrays import Floats, Ints
from accesseq.support.progress import progress

_TRACE_ROWS = 100

Trace = list[tuple[int, int, int, Floats]]  # step, area, buses placed, and accessibility [M]


class Plan(NamedTuple):
    buses: Ints  # [A]
    equilibrium: Equilibrium
    trace: Trace
    tile_scores: Floats | None  # [M] before the first bus, if the scorer has any


def make_plan(
    problem: Problem,
    fleet: int,
    scorer: Scorer,
    refine: Search | None = None,
    step: int = 1,
    seed: int = 0,
) -> Plan:
    state, trace, placed = PlanState(problem, fleet, seed), Trace(), 0
    every = step * max(1, round(fleet / step / _TRACE_ROWS))
    with progress("Allocating buses", fleet) as advance:
        for number, area in enumerate(allocate(state, scorer, step), start=1):
            before, placed = placed, fleet - state.buses_left
            if placed // every > before // every:
                trace.append((number, area, placed, state.accessibility.copy()))
            advance(placed - before)
    if placed and (not trace or trace[-1][2] < placed):
        trace.append((number, area, placed, state.accessibility.copy()))
    if refine is None:
        return Plan(
            *settle_to_standards(problem, state.buses, fleet), trace, state.first_tile_scores
        )
    among = state.memo.get(
        SHORTLIST if refine.shortlist and SHORTLIST in state.memo else CONTENDERS
    )
    return Plan(
        *refine._improve(problem, state.buses, fleet, among, seed), trace, state.first_tile_scores
    )
