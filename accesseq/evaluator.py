"""Many plans of one city, by the exact model."""

import os
from collections.abc import Callable, Sequence, Sized
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from accesseq import api
from accesseq.city import City
from accesseq.errors import InputError, SettingError, counted, some, warn
from accesseq.inputs.allocation import MAX_FLEET
from accesseq.inputs.problems import as_city, problem_to_plan
from accesseq.model.curves import Curves, counts_to_try
from accesseq.model.equilibrium import UnsettledError
from accesseq.model.problem import Problem
from accesseq.model.trips import Equilibrium
from accesseq.model.zones import Zones
from accesseq.planning.curves.exact import gain_curves
from accesseq.planning.standards import settle_to_standards
from accesseq.planning.state import PlanState
from accesseq.result import Result
from accesseq.result_tables import candidate_table
from accesseq.settings import Settings
from accesseq.support.arrays import Floats, Ints
from accesseq.support.checks import check_flag, check_whole
from accesseq.support.jit import in_threads
from accesseq.support.storage import PathLike

_PLANS_A_TASK = 4  # few, so that the threads of a small batch end together


class Evaluator:
    """Prepares a city once, and then settles any number of plans for it, on all cores.

    A plan is an array of whole numbers [A]: the buses of each of `candidates`. No two zones that
    have buses may overlap. A batch of B plans is [B, A].

    city: a City, or anything that `load_city` takes.
    settings, objective, focus: as in `plan`.
    """

    def __init__(
        self,
        city: City | PathLike,
        *,
        settings: Settings | None = None,
        objective: str = "atkinson",
        focus: str | None = None,
    ) -> None:
        api.check_options(objective=objective)
        self._problem = self._prepared(as_city(city), settings or Settings(), objective, focus)
        self.city, self.settings = self._problem.city, self._problem.settings
        self.objective, self.focus = objective, focus

    @cached_property
    def candidates(self) -> pd.DataFrame:
        """A row for each, in the order of `Env`'s actions. With `buses`, `evaluate` reads it."""
        return candidate_table(self._problem, np.arange(len(self._problem.candidates)))

    def gains(self, buses: ArrayLike, repair: bool = False) -> Any:
        """[B] the fall in the objective, or its rise if more is better; for [A], one number.

        A plan that never settles has NaN, with a warning.

        repair: first change each plan as little as the standards need, as a planner does. It
            never gets more buses than it had.
        """
        check_flag("repair", repair)
        plans = _checked(buses, self._problem.candidates)
        gains = settled_gains([(self, plan) for plan in np.atleast_2d(plans)], repair)
        return gains if plans.ndim == 2 else float(gains[0])

    def accessibility(self, buses: ArrayLike) -> Floats:
        """[B, M] of each tile, in the order of `city.tiles`; for [A], [M]. NaN as in `gains`."""
        plans, shape = _checked(buses, self._problem.candidates), self._problem.population.shape
        batch = [(self, plan) for plan in np.atleast_2d(plans)]
        found = _settled(batch, lambda _, after: after.accessibility, shape, repair=False)
        return found.reshape(plans.shape[:-1] + shape)

    def curves(
        self,
        buses: ArrayLike | None = None,
        *,
        counts: ArrayLike | None = None,
        to_the_end: bool = True,
    ) -> Curves:
        """What each candidate would gain in the settled plan `buses` [A]; by default, alone.

        `gains` [A, R] has that for each of `bus_counts` [R], against the plan without the zones
        that overlap the candidate. It is solved once, with the rest of the city held as it is, so
        settling may give a few percent more or less. The standards allow it `fewest` to `most` [A]
        buses, and a count beyond has the gain of the nearer limit. Where `most` is 0, none suits.

        counts: rising numbers of buses. By default they reach the plan's, or the default fleet.
        to_the_end: if false, a curve is taken as flat once it levels off, which is much quicker.
        """
        check_flag("to_the_end", to_the_end)
        problem, plan = self._problem, self._one_plan(buses)
        usual = counts_to_try(max(int(plan.sum()), api.default_fleet(self.city)))
        bus_counts, every = usual if counts is None else _rising(counts), np.arange(len(plan))
        return gain_curves(problem, problem.settle(plan), every, bus_counts, None, to_the_end)

    def state(self, fleet: int, buses: ArrayLike | None = None) -> PlanState:
        """What a scorer sees once the `buses` [A] of a `fleet` are placed; `place` goes on."""
        check_whole("fleet", fleet, 0, MAX_FLEET)
        if (plan := self._one_plan(buses)).sum() > fleet:
            raise SettingError(f"fleet={fleet}, but the plan has {plan.sum():,} buses already.")
        return PlanState.resumed(self._problem, int(fleet), plan)

    def evaluate(self, allocation: pd.DataFrame | PathLike | ArrayLike) -> Result:
        """The `Result` of `accesseq.evaluate`, for a plan [A] or for anything that it reads."""
        given: Any = allocation
        if not isinstance(given, pd.DataFrame | str | os.PathLike):
            served = np.flatnonzero(plan := self._one_plan(given))
            given = candidate_table(self._problem, served).assign(buses=plan[served])
        return api.evaluate(self.city, given, settings=self.settings, objective=self.objective)

    @staticmethod
    def _prepared(city: City, settings: Settings, objective: str, focus: str | None) -> Problem:
        problem = problem_to_plan(city, settings, objective, focus)
        problem.require_defined_objective()
        return problem

    @cached_property
    def _cost_before(self) -> float:
        return self._problem.cost(self._problem.no_drt)

    def _one_plan(self, buses: ArrayLike | None) -> Ints:
        if buses is None:
            return np.zeros(len(self._problem.candidates), np.int64)
        if (plan := _checked(buses, self._problem.candidates)).ndim != 1:
            raise InputError(f"buses has {counted(len(plan), 'row')}; give one plan, as buses[0].")
        return plan


Plans = Sequence[tuple[Evaluator, Ints]]  # each plan [A] with its city


def settled_gains(plans: Plans, repair: bool) -> Floats:
    """[B] of plans that have been checked."""
    return _settled(plans, lambda of, after: of._cost_before - of._problem.cost(after), (), repair)


def _settled(
    plans: Plans,
    read: Callable[[Evaluator, Equilibrium], Any],
    shape: tuple[int, ...],
    repair: bool,
) -> Floats:
    """[B, *shape] what is `read` from the equilibrium of each plan."""
    found, unsettled = np.full((len(plans), *shape), np.nan), list[int]()

    def settle_some(part: slice) -> None:
        for row, (evaluator, plan) in enumerate(plans[part], start=part.start):
            try:
                if repair:
                    after = settle_to_standards(evaluator._problem, plan, int(plan.sum()))[1]
                else:
                    after = evaluator._problem.settle(plan)
                found[row] = read(evaluator, after)
            except UnsettledError:
                unsettled.append(row)

    in_threads(settle_some, len(plans), _PLANS_A_TASK)
    warn_of_unsettled(sorted(unsettled))
    return found


def warn_of_unsettled(rows: Sequence[int], advice: str = "") -> None:
    if rows:
        warn(
            f"{counted(len(rows), 'plan')} reached no equilibrium, so there is NaN for row "
            f"{some(rows)}. {advice or 'One bus more or fewer usually settles.'}"
        )


def _checked(buses: Any, candidates: Zones) -> Ints:
    """[A] or [B, A]."""
    given = _as_array(buses, len(candidates))
    check_plans(batch := np.atleast_2d(given), candidates, np.arange(len(batch)))
    return np.asarray(given, np.int64)


def check_plans(batch: Any, candidates: Zones, rows: Ints) -> None:
    """Of numbers [B, A]. A message calls them `rows` [B], and counts candidates from 0."""
    row, area = np.divmod(np.flatnonzero(batch != 0), len(candidates))
    counts, row = batch[row, area].astype(np.float64), rows[row]
    for n in np.flatnonzero(~((counts > 0) & (counts <= MAX_FLEET) & (counts == counts.round()))):
        raise InputError(
            f"Row {row[n]} of buses gives {counts[n]:.12g} to candidate {area[n]}, but buses must "
            f"be whole numbers from 0 to {MAX_FLEET:,}."
        )
    cells = candidates.cells.rows(area)
    claims = row[cells.owner] * candidates.cell_count + cells.members
    order = np.argsort(claims, kind="stable")
    for n in np.flatnonzero(np.diff(claims[order]) == 0):
        first, second = cells.owner[order[n : n + 2]]
        raise InputError(
            f"Row {row[first]} of buses serves candidates {area[first]} and {area[second]}, which "
            "overlap. Zones may not share a cell; `state(fleet, buses).open` has the free ones."
        )


def _as_array(buses: Any, count: int) -> Any:
    wanted = f"a plan has one for each of the {count:,} candidates, and a batch is [B, {count}]"
    try:
        given = np.asarray(buses)
    except ValueError:  # rows of different lengths
        lengths = [len(own) if isinstance(own, Sized) else 1 for own in buses]
        row = int(np.argmax(np.not_equal(lengths, count)))
        raise InputError(
            f"Row {row} of buses has {counted(lengths[row], 'number')}, but {wanted}."
        ) from None
    if given.dtype.kind not in "biuf":
        raise InputError(
            f"buses must be an array of numbers: {wanted}. `evaluate` reads a table of zones."
        )
    if given.shape[-1:] != (count,) or given.ndim > 2:
        first = counted(given[0].size if given.ndim > 1 and len(given) else given.size, "number")
        raise InputError(f"buses has shape {given.shape}, so row 0 has {first}, but {wanted}.")
    return given


def _rising(counts: ArrayLike) -> Ints:
    """From 0."""
    given = np.ravel(counts).tolist()
    for count in given:
        check_whole("counts", count, 0, MAX_FLEET)
    if not any(given) or given != sorted(set(given)):
        raise SettingError(f"counts=[{some(given)}]: give rising numbers of buses.")
    return np.union1d([0], given).astype(np.int64)
