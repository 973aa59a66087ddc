"""The planner's decision as a Gymnasium environment."""

from collections import deque
from collections.abc import Callable
from copy import deepcopy
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import batch_space

from accesseq.api import check_options, default_fleet
from accesseq.city import City
from accesseq.errors import SettingError
from accesseq.inputs.problems import problem_to_plan
from accesseq.model.problem import Problem
from accesseq.planning.standards import settle_to_standards
from accesseq.planning.state import PlanState
from accesseq.settings import Settings
from accesseq.support.arrays import Bools, Floats32, Ints
from accesseq.support.checks import check_choice, check_whole
from accesseq.support.storage import PathLike
from accesseq.support.targets import locate

TILE_COLUMNS = ("residents", "accessibility", "served")
AREA_COLUMNS = ("residents", "accessibility", "access_min", "cells", "buses", "open")
_NEW_CITY_EVERY = 20
_PIXELS = 12  # along a tile
_LIMIT = 20.0  # of any value in an observation
MOST_REFUSED = 1000  # actions in a row that the mask forbids; then the episode is cut short


class Actions(spaces.Discrete):
    """Its `sample` also takes a mask of bool, which can index an array. Gymnasium's needs int8."""

    def sample(self, mask: Any = None, *others: Any, **named: Any) -> Any:
        return super().sample(None if mask is None else np.asarray(mask, np.int8), *others, **named)


class _VectorActions(spaces.MultiDiscrete):
    def sample(self, mask: Any = None, *others: Any, **named: Any) -> Any:
        masks = None if mask is None else tuple(np.asarray(row, np.int8) for row in mask)
        return super().sample(masks, *others, **named)


@batch_space.register(Actions)
def _batched(space: Actions, n: int = 1) -> _VectorActions:
    return _VectorActions(np.full(n, space.n), seed=deepcopy(space.np_random))


class Env(gymnasium.Env[Any, Any]):
    """An action is a candidate area, which gets one bus; `action_masks()` gives the open ones.

    A reward is the fall in the objective's cost. The last also holds what settling the whole city
    changes, so an episode's rewards add up to the fall in the settled objective. A masked action
    does nothing. `state` is the `PlanState` that a scorer sees.

    city: a City, a name or a folder; or a function from a numpy Generator to a City, which is
        called for each new city.
    fleet: buses; by default one per 10,000 residents.
    settings, objective, focus: as in `plan`.
    observation: "arrays", as `Env.arrays` gives them, or "graph", as `learn.build_graph` does.
    max_tiles, max_areas: the rows to which arrays and actions are padded. By default they are
        those of the city, or twice those of a function's first city.
    pool: how many of a function's cities are kept, since preparing one takes longer than an
        episode. Once there are so many, 19 resets in 20 draw one of them. With 0, or a reset
        with a seed, the city is always new.
    render_mode: None, or "rgb_array" for `render` to give a map of the tiles.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 4}  # noqa: RUF012

    def __init__(
        self,
        city: City | PathLike | Callable[[np.random.Generator], City],
        *,
        fleet: int | None = None,
        settings: Settings | None = None,
        objective: str = "atkinson",
        focus: str | None = None,
        observation: str = "arrays",
        max_tiles: int | None = None,
        max_areas: int | None = None,
        pool: int = 32,
        render_mode: str | None = None,
    ) -> None:
        check_whole("pool", pool, 0)
        if render_mode is not None:
            check_choice("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode, self._pool, self._resets = render_mode, deque[Problem](maxlen=pool), 0
        check_options(fleet, objective)
        check_choice("observation", observation, ("arrays", "graph"))
        self._city, self._fleet, self._given = city, fleet, (settings, objective, focus)
        self._problem = self._new_problem(np.random.default_rng(0))
        room = 2 if callable(city) else 1
        self._rows = {
            "tiles": room * len(self._problem.population) if max_tiles is None else max_tiles,
            "areas": room * len(self._problem.candidates) if max_areas is None else max_areas,
        }
        for name, rows in self._rows.items():
            check_whole(f"max_{name}", rows, 1)
        self.action_space = Actions(self._rows["areas"])
        self._graphs: Any = None
        if observation == "graph":  # only this needs torch
            self._graphs = locate("learn.graph.observation.GraphSpace", "observation")()
        shapes = {"tiles": len(TILE_COLUMNS), "areas": len(AREA_COLUMNS)}
        boxes = {name: (self._rows[name], columns) for name, columns in shapes.items()} | {
            "fleet": (2,)
        }
        self.observation_space = self._graphs or spaces.Dict(
            {name: spaces.Box(-_LIMIT, _LIMIT, shape) for name, shape in boxes.items()}
        )
        self._begin()

    def _new_problem(self, rng: np.random.Generator) -> Problem:
        city = self._city(rng) if callable(self._city) else self._city
        problem = problem_to_plan(city, *self._given)
        problem.require_defined_objective()
        return problem

    def _begin(self) -> None:
        problem = self._problem
        for name, size in (("tiles", len(problem.population)), ("areas", len(problem.candidates))):
            if size > self._rows[name]:
                raise SettingError(
                    f"{problem.city.name} has {size:,} {name}, and the spaces have room for "
                    f"{self._rows[name]:,}. Give Env a larger max_{name}."
                )
        fleet = default_fleet(problem.city) if self._fleet is None else self._fleet
        self.state = PlanState(problem, fleet, int(self.np_random.integers(2**31)))
        self._cost, self._refused, self._is_over = problem.cost(problem.start), 0, False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        if callable(self._city):
            if seed is not None:  # what follows must depend on the seed alone
                self._pool.clear()
                self._resets = 0
            self._problem = self._next_problem()
        self._begin()
        return self._observation(), {"action_mask": self.action_masks()}

    def _next_problem(self) -> Problem:
        self._resets += 1
        if 0 < len(self._pool) == self._pool.maxlen and self._resets % _NEW_CITY_EVERY:
            return self._pool[int(self.np_random.integers(len(self._pool)))]
        self._pool.append(problem := self._new_problem(self.np_random))
        return problem

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        state, problem, area = self.state, self._problem, int(action)
        if self._is_over:
            raise SettingError("The episode has ended; call reset().")
        allowed = 0 <= area < len(state.buses) and state.open[area] and state.buses_left > 0
        info: dict[str, Any] = {"buses_placed": state.place(area) if allowed else 0}
        self._refused = 0 if allowed else self._refused + 1
        terminated, truncated = state.is_done, not state.is_done and self._refused >= MOST_REFUSED
        equilibrium, self._is_over = state.equilibrium, terminated or truncated
        if self._is_over:
            buses, equilibrium = settle_to_standards(problem, state.buses, state.fleet)
            info["buses"] = _padded(buses, self._rows["areas"])  # vector environments stack these
            info["measures"] = problem.measures(equilibrium.accessibility)
        before, self._cost = self._cost, problem.cost(equilibrium)
        info["action_mask"] = self.action_masks()
        return self._observation(), before - self._cost, terminated, truncated, info

    def render(self) -> Any:
        """[rows, columns, 3] with north up: the more residents the darker, and blue if served."""
        if self.render_mode is None:
            return None
        state, (column, row) = self.state, self.state.city.tile_cells.T
        shade = 0.2 + 0.8 * np.sqrt(state.population / state.population.max())[:, None]
        ink = np.where(state.equilibrium.zone[:, None] >= 0, (255, 141, 77), (190, 190, 190))
        image = np.full((row.max() + 1, column.max() + 1, 3), 255, np.uint8)
        image[row, column] = 255 - shade * ink
        return image[::-1].repeat(_PIXELS, axis=0).repeat(_PIXELS, axis=1)

    def action_masks(self) -> Bools:
        """[max_areas] the actions that are allowed now."""
        return np.asarray(_padded(self.state.open, self._rows["areas"]))

    def _observation(self) -> Any:
        if self._graphs:
            return self._graphs.of(self.state)
        arrays = self.arrays(self.state)
        return {name: _padded(own, self._rows.get(name, 2)) for name, own in arrays.items()}

    @staticmethod
    def arrays(state: PlanState) -> dict[str, Floats32]:
        """The observation of any state, unpadded, so that a scorer can hand it to a policy.

        `tiles` [M, 3] and `areas` [A, 6] have TILE_COLUMNS and AREA_COLUMNS, as logarithms of
        ratios to the city's mean or of counts; `fleet` [2] has the share left and its logarithm.
        """
        problem, people = state.problem, state.population / state.population.mean()
        relative = np.log(
            state.accessibility.clip(1e-9) / (people @ state.accessibility) * len(people)
        )
        if "area columns" not in state.memo:
            fixed: list[Any] = [
                state.area_means(people),
                np.log1p(problem.access_min),
                problem.candidates.cells.size / 6,
            ]
            state.memo["area columns"] = fixed
        residents, access, cells = state.memo["area columns"]
        by_residents = state.area_means(people * relative) / residents.clip(1e-9)
        columns: dict[str, list[Any]] = {
            "tiles": [np.log1p(people), relative, state.equilibrium.zone >= 0],
            "areas": [
                np.log1p(residents),
                by_residents,
                access,
                cells,
                np.log1p(state.buses),
                state.open,
            ],
            "fleet": [state.buses_left / max(state.fleet, 1), np.log1p(state.buses_left)],
        }
        return {
            name: np.array(own, np.float32).T.clip(-_LIMIT, _LIMIT) for name, own in columns.items()
        }


def _padded(values: Bools | Floats32 | Ints, rows: int) -> Any:
    padded = np.zeros((rows, *values.shape[1:]), values.dtype)
    padded[: len(values)] = values
    return padded
