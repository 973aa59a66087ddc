"""A whole plan: a draft from the greedy loop or from packing, perhaps the search, and settling."""

from typing import NamedTuple

from accesseq.model.problem import Problem
from accesseq.model.trips import Equilibrium
from accesseq.planning.greedy import allocate, place_draft
from accesseq.planning.incumbent import Incumbent
from accesseq.planning.scorers.packed import drafts
from accesseq.planning.search import Search, search
from accesseq.planning.state import PlanState, Scorer, Shortlisting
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
        draft = scorer.draft(problem, fleet) if fleet and drafts(scorer) else None
        steps = place_draft(state, draft) if draft else allocate(state, scorer, step)
        for number, area in enumerate(steps, start=1):
            before, placed = placed, fleet - state.buses_left
            if placed // every > before // every:
                trace.append((number, area, placed, state.accessibility.copy()))
            advance(placed - before)
    if placed and (not trace or trace[-1][2] < placed):
        trace.append((number, area, placed, state.accessibility.copy()))
    best = Incumbent(problem, state.buses, fleet)
    if refine and fleet:
        among = draft.contenders if draft else None
        if refine.shortlist and draft and draft.shortlist is not None:
            among = draft.shortlist
        elif refine.shortlist and not draft and isinstance(scorer, Shortlisting):
            among = scorer.likely_areas(state)
        search(best, refine.rounds, among, seed)
    return Plan(best.buses, best.equilibrium, trace, state.first_tile_scores)
