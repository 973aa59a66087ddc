"""The planner's decision as a Gymnasium environment."""

from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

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
_LIMIT = 20.0  # of any value in an observation
_MOST_REFUSED = 1000  # actions in a row that the mask forbids; then the episode is cut short


class Env(gymnasium.Env[Any, Any]):
    """An action is a candidate area, which gets one bus; `action_masks()` gives the open ones.

    A reward is the fall in the objective's cost. The last also holds what settling the whole city
    changes, so an episode's rewards add up to the fall in the settled objective. A masked action
    does nothing. `state` is the `PlanState` that a scorer sees.

    city: a City, a name or a folder; or a function from a numpy Generator to a City, which is
        called at each reset.
    fleet: buses; by default one per 10,000 residents.
    settings, objective, focus: as in `plan`.
    observation: "arrays", as `Env.arrays` gives them, or "graph", as `learn.build_graph` does.
    max_tiles, max_areas: the rows to which arrays and actions are padded. By default they are
        those of the city, or twice those of a function's first city.
    """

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
    ) -> None:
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
        self.action_space = spaces.Discrete(self._rows["areas"])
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
            self._problem = self._new_problem(self.np_random)
        self._begin()
        return self._observation(), {"action_mask": self.action_masks()}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        state, problem, area = self.state, self._problem, int(action)
        if self._is_over:
            raise SettingError("The episode has ended; call reset().")
        allowed = 0 <= area < len(state.buses) and state.open[area] and state.buses_left > 0
        info: dict[str, Any] = {"buses_placed": state.place(area) if allowed else 0}
        self._refused = 0 if allowed else self._refused + 1
        terminated, truncated = state.is_done, not state.is_done and self._refused >= _MOST_REFUSED
        equilibrium, self._is_over = state.equilibrium, terminated or truncated
        if self._is_over:
            info["buses"], equilibrium = settle_to_standards(problem, state.buses, state.fleet)
            info["measures"] = problem.measures(equilibrium.accessibility)
        before, self._cost = self._cost, problem.cost(equilibrium)
        info["action_mask"] = self.action_masks()
        return self._observation(), before - self._cost, terminated, truncated, info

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
            access_min = problem.arrays.access_min[: len(state.buses)]
            fixed: list[Any] = [
                state.area_means(people),
                np.log1p(access_min),
                problem.candidates.cells.size / 6,
            ]
            state.memo["area columns"] = fixed
        residents, access, cells = state.memo["area columns"]
        by_residents = state.area_means(people * relative) / residents.clip(1e-9)
        columns: dict[str, list[Any]] = {
            "tiles": [np.log1p(people), relative, state.equilibrium.area >= 0],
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
