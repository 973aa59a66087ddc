"""`accesseq.Env`."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import accesseq
from accesseq import Drt, Env, SettingError, Settings, synthetic_city
from tests.cities import as_allocation
from tests.test_planning import CITY, gain


def cities(rng):
    return synthetic_city("grid", int(rng.integers(99)), int(rng.integers(40, 70)))


@pytest.mark.parametrize("observation", ["arrays", "graph"])
@pytest.mark.parametrize("city", [CITY, cities], ids=["one city", "many"])
def test_gymnasiums_checker_passes(city, observation):
    check_env(Env(city, fleet=6, observation=observation), skip_render_check=True)


@pytest.mark.parametrize("drt", [Drt(), Drt(min_headway_min=8), Drt(max_wait_min=9)])
@pytest.mark.parametrize("objective", ["atkinson", "mean"])
def test_rewards_add_up_to_the_fall_in_the_settled_objective(drt, objective):
    env, rng = (
        Env(CITY, fleet=40, settings=Settings(drt=drt), objective=objective),
        np.random.default_rng(0),
    )
    total, done = 0.0, env.reset(seed=0) is None
    while not done:
        _, reward, done, cut_short, info = env.step(rng.choice(np.flatnonzero(env.action_masks())))
        total += reward
    served = np.flatnonzero(info["buses"])
    allocation = as_allocation(
        env.state.problem.candidates.on_windows, served, info["buses"][served]
    )
    assert total == pytest.approx(gain(accesseq.evaluate(CITY, allocation), objective), rel=1e-6)
    assert total and not cut_short
    with pytest.raises(SettingError, match="reset"):
        env.step(0)


def test_it_takes_the_greedy_loops_steps():
    env, scorer = Env(CITY, fleet=25), accesseq.PaperScorer()
    env.reset()
    while not env.state.is_done:
        means = env.state.area_means(scorer.score_tiles(env.state))
        info = env.step(np.where(env.action_masks(), means, -np.inf).argmax())[4]
    result = accesseq.plan(CITY, fleet=25)
    assert np.flatnonzero(info["buses"]).tolist() == result.areas["area"].tolist()
    assert info["measures"] == pytest.approx(result.after)


def test_a_masked_action_does_nothing_and_a_city_too_large_is_named():
    env = Env(CITY, fleet=5)
    env.step(0)
    _, reward, done, _, info = env.step(np.flatnonzero(~env.action_masks())[0])
    assert (reward, done, info["buses_placed"], env.state.buses_left) == (0, False, 0, 4)
    with pytest.raises(SettingError, match="larger max_areas"):
        Env(CITY, max_areas=9)


def invented(rng):
    return accesseq.synthetic_city(
        "radial", 2**32 + int(rng.integers(10**6)), int(rng.integers(50, 70))
    )


def test_a_vector_of_environments_goes_on_over_new_cities():
    envs = gymnasium.vector.SyncVectorEnv([lambda: accesseq.Env(invented, fleet=2)] * 3)
    (_, info), ended = envs.reset(seed=0), 0
    for _ in range(9):
        *_, over, _, info = envs.step(envs.action_space.sample(tuple(info["action_mask"])))
        ended += over.sum()
    assert ended == 9


def test_the_pool_spares_19_resets_in_20_and_a_seed_still_decides():
    made = []
    env = accesseq.Env(lambda rng: made.append(1) or invented(rng), fleet=2, pool=3)

    def cities():
        made.clear()
        return [env.reset(seed=None if n else 5) and env.state.city.name for n in range(40)]

    assert cities() == cities() and len(made) == 3 + 2


def test_a_rendering_shows_what_is_served():
    env = accesseq.Env("demo", fleet=2, render_mode="rgb_array")
    env.reset(seed=0)
    before = env.render()
    for area in np.flatnonzero(env.action_masks()):
        if env.step(area)[2]:
            break
    assert before.dtype == np.uint8 and (env.render() != before).any()
    assert accesseq.Env("demo", render_mode=None).render() is None


def test_the_mask_in_info_both_indexes_and_samples():
    def make():
        return accesseq.Env(accesseq.synthetic_city(tiles=60), fleet=9)

    env, envs = make(), gymnasium.vector.SyncVectorEnv([make] * 2)
    mask = env.step(0)[4]["action_mask"]
    assert np.arange(len(mask))[mask].tolist() == np.flatnonzero(env.state.open).tolist()
    assert all(mask[env.action_space.sample(mask=mask)] for _ in range(50)) and not mask.all()
    envs.reset(seed=0)
    masks = envs.step([0, 5])[4]["action_mask"]
    for given in (masks, tuple(masks), tuple(masks.astype(np.int8))) * 20:
        assert masks.dtype == bool and masks[[0, 1], envs.action_space.sample(mask=given)].all()
