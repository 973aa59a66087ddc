"""A whole plan: a draft from the greedy loop or from packing, perhaps the search, and settling."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from accesseq.model.curves import counts_to_try
from accesseq.model.problem import Problem
from accesseq.model.trips import Equilibrium
from accesseq.model.zones import Zones
from accesseq.planning.adapter import AdaptedScorer
from accesseq.planning.curves.exact import gain_curves
from accesseq.planning.greedy import allocate, place_draft
from accesseq.planning.incumbent import Incumbent
from accesseq.planning.packing.program import pack
from accesseq.planning.search import Search, search
from accesseq.planning.shortlist import duals_of, likeliest, make_estimate
from accesseq.planning.state import PlanState, Scorer
from accesseq.settings import DOOR, FEEDER
from accesseq.support.arrays import Floats, Ints
from accesseq.support.progress import progress

_TRACE_ROWS = 100
_MANY_DOORS, _DOORS_KEPT = 4000, 400

Trace = list[tuple[int, int, int, Floats]]  # step, area, buses placed, and accessibility [M]


class Plan(NamedTuple):
    problem: Problem  # the one given, perhaps with further zones that were drawn or reshaped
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
    problem = narrowed(problem, fleet, scorer, refine)
    zones, adapted = problem.candidates, AdaptedScorer(scorer, step)
    if fleet and adapted.draft and len(zones.on_windows) and zones.shaped:
        kinds = {
            FEEDER: Zones(zones.on_windows),
            DOOR: Zones(shaped=zones.shaped, ground=zones.ground),
        }
        feeders, doors = (
            make_plan(_of_one_kind(problem, own, kind), fleet, scorer, refine, step, seed)
            for kind, own in kinds.items()
        )
        return _of_both_kinds(problem, fleet, feeders, doors, refine, seed)
    problem = adapted.with_drawn_zones(problem, fleet)
    state, trace, placed = PlanState(problem, fleet, seed), Trace(), 0
    every = step * max(1, round(fleet / step / _TRACE_ROWS))
    with progress("Allocating buses", fleet) as advance:
        draft = adapted.draft(problem, fleet) if fleet and adapted.draft else None
        steps = place_draft(state, draft) if draft else allocate(state, adapted)
        for number, area in enumerate(steps, start=1):
            before, placed = placed, fleet - state.buses_left
            if placed // every > before // every:
                trace.append((number, area, placed, state.accessibility.copy()))
            advance(placed - before)
    if placed and (not trace or trace[-1][2] < placed):
        trace.append((number, area, placed, state.accessibility.copy()))
    best = Incumbent(problem, state.buses, fleet)
    if draft and draft.stands_whole and not np.array_equal(draft.buses, state.buses):
        best.offer(draft.buses)
    if refine and fleet:
        among = draft.contenders if draft else None
        if refine.shortlist and draft and draft.shortlist is not None:
            among = draft.shortlist
        elif refine.shortlist and not draft:
            among = adapted.likely_areas(state)
        search(best, refine.rounds, among, seed)
    return Plan(best.problem, best.buses, best.equilibrium, trace, state.first_tile_scores)


def narrowed(problem: Problem, fleet: int, scorer: Scorer, refine: Search | None) -> Problem:
    """With the candidates that the method will look at. Doing it twice changes nothing.

    In a large place, most of a search would go on door-to-door zones that have no chance.
    """
    zones, doors = problem.candidates, np.flatnonzero(problem.candidates.of_service(DOOR))
    is_shortlisted = fleet and refine and refine.shortlist and AdaptedScorer(scorer).draft
    if not is_shortlisted or len(doors) <= _MANY_DOORS:
        return problem
    curves = gain_curves(problem, problem.start, doors, counts_to_try(fleet))
    duals = duals_of(curves, problem, fleet)
    kept = likeliest(curves, problem, duals, max(_DOORS_KEPT, 10 * fleet))
    kept = np.union1d(kept, np.flatnonzero(pack(curves, problem, fleet)))[:_MANY_DOORS]
    return problem.offering(replace(zones, shaped=tuple(zones.shaped[n] for n in kept - doors[0])))


def _of_one_kind(problem: Problem, candidates: Zones, service: str) -> Problem:
    settings = replace(problem.settings, areas=replace(problem.settings.areas, service=service))
    return replace(problem, settings=settings, candidates=candidates)


def _of_both_kinds(
    problem: Problem, fleet: int, feeders: Plan, doors: Plan, refine: Search | None, seed: int
) -> Plan:
    """From the plan of each kind alone, so that offering both never does worse than either."""
    shaped, count = doors.problem.candidates.shaped, len(feeders.buses)
    problem = problem.offering(replace(problem.candidates, shaped=shaped))
    by_feeders, by_doors = np.pad(feeders.buses, (0, len(shaped))), np.pad(doors.buses, (count, 0))
    best = Incumbent(problem, by_feeders, fleet)
    trace = feeders.trace
    if best.offer(by_doors):
        trace = [(step, count + area, *rest) for step, area, *rest in doors.trace]  # type: ignore[misc]
    among = np.union1d(np.flatnonzero(by_feeders), count + np.arange(len(shaped)))
    best.repack(gain_curves(problem, problem.start, among, counts_to_try(fleet)), biases=(0.0,))
    if refine:
        if best.buses[:count].any():  # else not even the feeders' best places pay
            among = np.union1d(among, make_estimate(feeders.problem, fleet).curves.areas)
        search(best, refine.rounds, among, seed)
    return Plan(best.problem, best.buses, best.equilibrium, trace, None)
