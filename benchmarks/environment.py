"""Steps a second of `accesseq.Env`, under random actions that the mask allows.

python -m benchmarks.environment
"""

import time
from functools import partial

import numpy as np

import accesseq
from benchmarks.tables import markdown


def steps_per_s(env: accesseq.Env, seconds: float = 5.0) -> float:
    """Resets, and the settling at each episode's end, are counted in."""
    rng, steps, start = np.random.default_rng(0), 0, time.process_time()
    while (spent := time.process_time() - start) < seconds:
        env.reset()
        over = False
        while not over:
            over = env.step(rng.choice(np.flatnonzero(env.action_masks())))[2]
            steps += 1
    return steps / spent


def _invented(rng: np.random.Generator, tiles: int) -> accesseq.City:
    return accesseq.synthetic_city("radial", 2**32 + int(rng.integers(2**30)), tiles)


def main() -> None:
    rows = []
    for tiles in (120, 1000):
        city, row = accesseq.synthetic_city("radial", 1, tiles), [f"{tiles:,}"]
        for observation in ("arrays", "graph"):
            env = accesseq.Env(city, fleet=50, observation=observation)
            steps_per_s(env, 0.01)  # compiles the loops
            row.append(f"{steps_per_s(env):,.0f}")
        invented = partial(_invented, tiles=tiles)
        for pool in (32, 0):
            env = accesseq.Env(invented, fleet=50, pool=pool)
            for _ in range(pool):
                env.reset()
            row.append(f"{steps_per_s(env):,.0f}")
        rows.append(row)
    print(markdown(("Tiles", "arrays", "graph", "arrays, new cities", "the same, pool=0"), rows))


if __name__ == "__main__":
    main()
