"""What a scorer sees of a plan in the making, and what it must provide."""

from typing import Any, Protocol, TypeVar, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from accesseq.city import City
from accesseq.errors import SettingError
from accesseq.model.areas import mark_covering
from accesseq.model.equilibrium import serve
from accesseq.model.problem import Problem
from accesseq.model.standards import fewest_for, needs_enough_buses
from accesseq.model.trips import copied
from accesseq.planning.standards import most_buses
from accesseq.support.arrays import Bools, Floats, Ints
from accesseq.support.jit import kernel

Scalar = TypeVar("Scalar", bound=np.generic)


class PlanState:
    """The allocation so far. Arrays are read-only views that follow the plan as it grows.

    `memo` is the scorer's own, and starts empty for each plan; `rng` follows the run's seed.
    `problem` and `flow` are the model's internals, and may change between releases.
    """

    def __init__(self, problem: Problem, fleet: int, seed: int = 0) -> None:
        self.problem = problem
        self.equilibrium = copied(problem.start)
        self.fleet = fleet
        self.buses_left = fleet
        self.may_spare = problem.settings.drt.has_standards
        self.rng = np.random.default_rng(seed)
        self.memo: dict[str, Any] = {}
        self.first_tile_scores: Floats | None = None  # the loop notes them, if there are any
        self._buses = np.zeros(len(problem.areas), np.int64)
        self._open = np.ones(len(problem.areas), bool)

    @property
    def city(self) -> City:
        return self.problem.city

    @property
    def population(self) -> Floats:
        """[M] in the order of `city.tiles`."""
        return _read_only(self.problem.population)

    @property
    def accessibility(self) -> Floats:
        """[M] with the buses placed so far."""
        return _read_only(self.equilibrium.accessibility)

    @property
    def area_tiles(self) -> Ints:
        """[A, K] each candidate's tiles in visiting order; -1 for an empty cell, or
        one it lacks."""
        return _read_only(self.problem.areas.tiles)

    @property
    def buses(self) -> Ints:
        """[A]"""
        return _read_only(self._buses)

    @property
    def open(self) -> Bools:
        """[A] the candidates that may get the next bus: served and not full, or clear of those."""
        return _read_only(self._open)

    def area_means(self, tile_scores: Floats) -> Floats:
        """[A] Eq. 16, over the tiles that each area holds."""
        return _area_means(self.problem.areas.tiles, tile_scores)

    @property
    def is_done(self) -> bool:
        return not (self.buses_left and self._open.any())

    def place(self, area: int, buses: int = 1) -> int:
        """The one step of a plan: give buses to an open area, and solve the lower level for it.

        Returns how many it took. Under a standard that may be fewer, or the more that it needs.
        A scorer only reads the state; the loop or an `Env` takes this step.
        """
        if not (0 <= area < len(self._open) and self._open[area] and 0 < buses <= self.buses_left):
            raise SettingError(
                f"Cannot give {buses} buses to area {area}: it must be open, and "
                f"{self.buses_left} buses are left."
            )
        if self.may_spare:
            return self._offer(area, buses)
        self._add(area, buses)
        return buses

    def _add(self, area: int, buses: int) -> None:
        serve(self.problem.arrays, self.equilibrium, area, int(self._buses[area] + buses), 0.0)
        self._book(area, buses)

    def _offer(self, area: int, buses: int) -> int:
        """As `_add`, but as many buses as the standards need and allow, and none that do harm.

        Returns how many were taken. An area that does not take all is closed.
        """
        problem, had, taken = self.problem, int(self._buses[area]), buses
        fewest = 1
        if needs_enough_buses(problem.standards) and not had:
            fewest = fewest_for(
                problem.standards, problem.arrays, self.equilibrium, area, self.buses_left
            )
            taken = max(taken, fewest) * (fewest <= self.buses_left)
        while taken >= fewest:
            trial = copied(self.equilibrium)
            serve(problem.arrays, trial, area, had + taken, 0.0)
            allowed = most_buses(problem, trial, np.array([area]), np.array([had + taken])).item()
            if allowed >= had + taken:
                break
            taken = max(allowed - had, taken // 2, min(fewest, taken - 1))
        if taken >= fewest and problem.cost(trial) <= problem.cost(self.equilibrium):
            for mine, new in zip(self.equilibrium, trial, strict=True):
                mine[:] = new  # type: ignore[index]
            self._book(area, taken)
        self._open[area] = self._buses[area] >= had + buses
        return int(self._buses[area]) - had

    def _book(self, area: int, buses: int) -> None:
        if not self._buses[area]:
            areas = self.problem.areas
            mark_covering(areas.by_cell, areas.cells[area], self._open, False)
            self._open[area] = True
        self._buses[area] += buses
        self.buses_left -= buses


@runtime_checkable
class TileScorer(Protocol):
    def score_tiles(self, state: PlanState) -> ArrayLike:
        """One number per tile. The open area with the highest mean gets the next bus."""


@runtime_checkable
class AreaScorer(Protocol):
    def score_areas(self, state: PlanState) -> ArrayLike:
        """One number per candidate area. The highest open one gets the next bus."""


# Either may also have buses_for(state, area), to say how many further buses the best area gets.
# A tile scorer may have area_terms(state): [A] numbers that are added to the areas' means.
Scorer = TileScorer | AreaScorer


def _read_only(array: NDArray[Scalar]) -> NDArray[Scalar]:
    view = array.view()
    view.flags.writeable = False
    return view


@kernel
def _area_means(area_tiles: Ints, tile_scores: Floats) -> Floats:
    means = np.empty(len(area_tiles))
    for area in range(len(area_tiles)):
        total, held = 0.0, 0
        for k in range(area_tiles.shape[1]):
            if area_tiles[area, k] >= 0:
                total += tile_scores[area_tiles[area, k]]
                held += 1
        means[area] = total / held
    return means
