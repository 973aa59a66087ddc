"""Masked PPO from `sb3-contrib` on `accesseq.Env`, and its policy as a scorer in unseen cities.

python -m benchmarks.masked_ppo

One small network scores every area alike, so the policy carries over to cities of any size.
"""

from collections.abc import Callable, Iterator
from typing import Any

import gymnasium
import numpy as np
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from torch import nn

import accesseq
from accesseq.support.arrays import Floats
from benchmarks.tables import markdown

TILES, FLEET, AREA_COLUMNS, STEPS = 80, 16, 6, 2048


class Policy(MaskableActorCriticPolicy):
    def _build(self, lr_schedule: Callable[[float], float]) -> None:
        super()._build(lr_schedule)
        self.of_area = nn.Sequential(nn.Linear(AREA_COLUMNS, 32), nn.Tanh(), nn.Linear(32, 1))
        rows = nn.Unflatten(1, (-1, AREA_COLUMNS))
        self.action_net = nn.Sequential(rows, self.of_area, nn.Flatten())
        self.optimizer = torch.optim.Adam(self.parameters(), lr=lr_schedule(1))

    def score_areas(self, state: accesseq.PlanState) -> Floats:
        areas = torch.from_numpy(accesseq.Env.arrays(state)["areas"])
        return np.asarray(self.of_area(areas).detach().flatten())


def training_city(rng: np.random.Generator) -> accesseq.City:
    """Seeds from 2**32 up are those that no test city has."""
    return accesseq.synthetic_city("radial", 2**32 + int(rng.integers(1000)), TILES)


def mean_gain(scorer: Any) -> float:
    """The relative fall of the Atkinson index, in ten unseen cities."""
    unseen = [accesseq.synthetic_city("radial", seed, TILES) for seed in range(200, 210)]
    plans = [accesseq.plan(city, fleet=FLEET, scorer=scorer) for city in unseen]
    return float(np.mean([1 - plan.after["atkinson"] / plan.before["atkinson"] for plan in plans]))


def gains_in_training(rounds: int) -> Iterator[float]:
    """The policy's `mean_gain` at first, and after each round of STEPS."""
    whole: Any = accesseq.Env(training_city, fleet=FLEET)
    areas: gymnasium.Env[Any, Any] = gymnasium.wrappers.TransformObservation(
        whole, lambda observation: observation["areas"], whole.observation_space["areas"]
    )
    agent = MaskablePPO(
        Policy,
        gymnasium.wrappers.TransformReward(areas, lambda reward: 1000 * float(reward)),
        policy_kwargs={"net_arch": {"pi": [], "vf": [32]}},
        n_steps=256,
        n_epochs=4,
        gamma=0.3,
        learning_rate=0.01,
        seed=0,
    )
    yield mean_gain(agent.policy)
    for _ in range(rounds):
        agent.learn(STEPS, reset_num_timesteps=False)
        yield mean_gain(agent.policy)


def main() -> None:
    gains = {f"scorer={name}": mean_gain(name) for name in ("paper", "checked")}
    gains |= {f"PPO, {n * STEPS:,} steps": gain for n, gain in enumerate(gains_in_training(3))}
    print(markdown(("Method", "Gain"), [(name, f"{gain:.1%}") for name, gain in gains.items()]))


if __name__ == "__main__":
    main()
