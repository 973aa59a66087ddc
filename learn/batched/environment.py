"""`accesseq.Env` for a batch of plans, with tensors."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from accesseq.errors import InputError, SettingError
from accesseq.for_learning import AREA_COLUMNS, MOST_REFUSED, TILE_COLUMNS, Actions, Env, Evaluator
from accesseq.support.checks import check_whole
from learn.batched.evaluator import BatchEvaluator
from learn.batched.state import BatchState

Observation = dict[str, Tensor]


class BatchEnv(VectorEnv[Any, Any, Any]):
    """A Gymnasium vector environment. An action [B] gives a bus to one candidate of each plan.

    `info["action_mask"]` [B, A] has the open ones; any other action does nothing. All episodes end
    together, and the step after that resets them. Until then a plan that is done has only action
    0, which does nothing. The last reward is the settled gain, and all earlier ones are 0.

    An observation has the arrays of `Env.arrays` for each plan. No bus is settled before the end,
    so their accessibility stays that of the city without DRT.

    evaluator: a `BatchEvaluator`, or what that takes. Tensors are on its device.
    num_envs: B. A reset draws each one's city, unless `options={"city": ...}` gives [B] numbers.
    fleet: buses, as one number or one for each city; by default one per 10,000 residents.
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(
        self,
        evaluator: BatchEvaluator | Evaluator | Sequence[Evaluator],
        num_envs: int = 64,
        *,
        fleet: Any = None,
    ) -> None:
        check_whole("num_envs", num_envs, 1)
        if not isinstance(evaluator, BatchEvaluator):
            evaluator = BatchEvaluator(evaluator)
        self.evaluator, self.num_envs, self.device = evaluator, num_envs, evaluator.device
        cities = torch.arange(len(evaluator.evaluators), device=self.device)
        self._fleets = evaluator.checked_fleets(cities, fleet)
        firsts = [Env.arrays(own.state(1)) for own in evaluator.evaluators]
        self._first = {
            name: pad_sequence([torch.tensor(own[name]) for own in firsts], True).to(self.device)
            for name in ("tiles", "areas")
        }
        shapes = {name: tuple(own.shape[1:]) for name, own in self._first.items()} | {"fleet": (2,)}
        self.single_observation_space = spaces.Dict(
            {name: spaces.Box(-np.inf, np.inf, shape) for name, shape in shapes.items()}
        )
        self.single_action_space = Actions(evaluator.max_areas)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._plans = torch.arange(num_envs, device=self.device)
        self._state: BatchState | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        evaluator, given = self.evaluator, dict(options or {})
        drawn = self.np_random.integers(len(self._fleets), size=self.num_envs)
        city = evaluator.checked_cities(given.pop("city", drawn))
        if given or len(city) != self.num_envs:
            raise SettingError(f"options may hold only city, with {self.num_envs} numbers.")
        self._state = state = BatchState(
            evaluator.evaluators,
            evaluator.candidates,
            city,
            self._fleets[city],
            evaluator.max_areas,
        )
        self._served = torch.zeros(self.num_envs, evaluator.max_tiles, device=self.device)
        self._refused, self._is_over = 0, False
        return self._observation(state), self._info(state)

    def step(self, actions: Any) -> tuple[Observation, Tensor, Tensor, Tensor, dict[str, Any]]:
        if (state := self._state) is None:
            raise SettingError("Call reset() before the first step.")
        rewards = torch.zeros(self.num_envs, dtype=torch.float64, device=self.device)
        if self._is_over:
            observation, info = self.reset()
            return observation, rewards, self._all(False), self._all(False), info
        area = torch.as_tensor(actions, device=self.device)
        if area.shape != (self.num_envs,) or area.is_floating_point():
            raise InputError(f"actions must be {self.num_envs} whole numbers, one for each plan.")
        known = area.long().clamp(0, self.evaluator.max_areas - 1)
        plan = self._plans[state.open[self._plans, known] & (area == known) & ~state.is_done]
        state.place(plan, area := known[plan])
        owner, tile = self.evaluator.candidates.tiles(state.city[plan], area)
        self._served[plan[owner], tile] += (state.buses[plan, area] > 0)[owner]
        self._refused = 0 if len(plan) else self._refused + 1

        is_done, info = state.is_done, self._info(state)
        self._is_over = bool(is_done.all()) or self._refused >= MOST_REFUSED
        if self._is_over:
            info["buses"] = state.buses
            rewards = self.evaluator.gains(state.city, state.buses, repair=True)
        over = self._all(self._is_over)
        return self._observation(state), rewards, over & is_done, over & ~is_done, info

    def action_masks(self) -> Tensor:
        """[B, A] the actions that are allowed now."""
        if (state := self._state) is None:
            raise SettingError("Call reset() first.")
        mask = state.open & ~(is_done := state.is_done)[:, None]
        mask[:, 0] |= is_done  # a policy cannot draw from no actions
        return mask

    def _all(self, value: bool) -> Tensor:
        return torch.full((self.num_envs,), value, device=self.device)

    def _info(self, state: BatchState) -> dict[str, Any]:
        return {"action_mask": self.action_masks(), "city": state.city}

    def _observation(self, state: BatchState) -> Observation:
        tiles, areas = self._first["tiles"][state.city], self._first["areas"][state.city]
        tiles[..., TILE_COLUMNS.index("served")] = self._served > 0
        areas[..., AREA_COLUMNS.index("buses")] = state.buses.log1p()
        areas[..., AREA_COLUMNS.index("open")] = state.open
        share_left = state.buses_left / self._fleets[state.city].clamp(min=1)
        fleet = torch.stack([share_left, state.buses_left.log1p()], dim=1)
        return {"tiles": tiles, "areas": areas, "fleet": fleet}
