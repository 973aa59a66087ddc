"""What a scorer sees of a plan in the making, and what it must provide."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol, TypeVar, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from accesseq.city import City
from accesseq.errors import SettingError
from accesseq.model.problem import Problem
from accesseq.model.trips import copied
from accesseq.planning.standards import admit, serve
from accesseq.support.arrays import Bools, Floats, Ints
from accesseq.support.jit import kernel
from accesseq.support.sets import Sets

Scalar = TypeVar("Scalar", bound=np.generic)
Value = TypeVar("Value")


class PlanState:
    """The allocation so far. Arrays are read-only views that follow the plan as it grows.

    `memo` is the scorer's own, and starts empty for each plan; `rng` follows the run's seed.
    `problem` and `equilibrium` are the model's internals, and may change between releases.
    """

    def __init__(self, problem: Problem, fleet: int, seed: int = 0) -> None:
        self.problem = problem
        self.equilibrium = copied(problem.start)
        self.fleet = fleet
        self.buses_left = fleet
        self.may_spare = problem.settings.has_standards
        self.rng = np.random.default_rng(seed)
        self.memo: dict[str, Any] = {}
        self.first_tile_scores: Floats | None = None  # the loop notes them, if there are any
        self._buses = np.zeros(len(problem.candidates), np.int64)
        self._open = np.ones(len(problem.candidates), bool)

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

    @cached_property
    def area_tiles(self) -> Ints:
        """[A, K] each candidate's tiles in visiting order; -1 for an empty or a lacking cell."""
        return _read_only(self.problem.candidates.tiles.padded(-1))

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
        return _area_means(self.problem.candidates.tiles, tile_scores)

    def once(self, key: str, compute: Callable[[], Value]) -> Value:
        """What `memo` holds under the key, which is computed at the first call."""
        if key not in self.memo:
            self.memo[key] = compute()
        value: Value = self.memo[key]
        return value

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
        if not self.may_spare:
            self._add(area, buses)
            return buses
        had = int(self._buses[area])
        taken = admit(self.problem, self.equilibrium, area, had, buses, self.buses_left)
        if taken:
            self._book(area, taken)
        self._open[area] = taken >= buses  # one that does not take all is full
        return taken

    @classmethod
    def resumed(cls, problem: Problem, fleet: int, buses: Ints) -> "PlanState":
        """With `buses` [A] placed already, area by area, whatever the standards say."""
        state = cls(problem, fleet)
        for area in np.flatnonzero(buses).tolist():
            state._add(area, int(buses[area]))
        return state

    def _add(self, area: int, buses: int) -> None:
        serve(self.problem, self.equilibrium, area, int(self._buses[area] + buses))
        self._book(area, buses)

    def _book(self, area: int, buses: int) -> None:
        if not self._buses[area]:
            self.problem.candidates.mark_overlapping(area, self._open, False)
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
# `adapter.py` has all that a scorer may offer.
Scorer = TileScorer | AreaScorer


def _read_only(array: NDArray[Scalar]) -> NDArray[Scalar]:
    view = array.view()
    view.flags.writeable = False
    return view


@kernel
def _area_means(tiles: Sets, tile_scores: Floats) -> Floats:
    means = np.empty(len(tiles.starts) - 1)
    for area in range(len(means)):
        total, held = 0.0, 0
        for k in range(tiles.starts[area], tiles.starts[area + 1]):
            if tiles.members[k] >= 0:
                total += tile_scores[tiles.members[k]]
                held += 1
        means[area] = total / held
    return means
