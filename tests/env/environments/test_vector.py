import copy
import multiprocessing

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

from noma_baselines import solve
from noma_env.tasks.power_control.env import NomaVectorEnv

ID = "noma_env:MultiCellNOMA-v0"


def both(count, mode, **settings):
    native = gym.make_vec(ID, count, autoreset_mode=mode, **settings)
    sync = gym.make_vec(ID, count, "sync", vector_kwargs={"autoreset_mode": mode}, **settings)
    assert isinstance(native, NomaVectorEnv)
    return native, sync


def run(env, partial_at=None):
    """Return every result of 12 steps, resetting by mask where the mode needs it, and once more if asked."""
    results = [env.reset(seed=3)]
    for step in range(12):
        results.append(env.step(np.tile([0.05, 1.0], (env.num_envs, 1))))
        rows = (results[-1][2] | results[-1][3]) & (env.metadata["autoreset_mode"] is AutoresetMode.DISABLED)
        rows[0] |= step == partial_at
        if rows.any():
            results.append(env.reset(options={"reset_mask": rows}))
    return results


def outline(value):
    """Keep the keys, types, shapes and masks of a result, and drop the random numbers."""
    if isinstance(value, dict):
        return {key: outline(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [outline(item) for item in value]
    if value.dtype == object:
        return [None if item is None else outline(item) for item in value]
    return value.dtype, value.shape


def masks(info):
    return {
        k: masks(v) if isinstance(v, dict) else v.tolist()
        for k, v in info.items()
        if k[0] == "_" or k == "final_info"
    }


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(
    "settings",
    [
        {"episode_length": 1},
        {"episode_length": 4, "scenario": "mobile"},
        {"episode_length": 3},
        {"episode_length": 1, "reset_info": True},
        {"episode_length": 3, "reset_info": True},
        {"max_episode_steps": 1},
        {"max_episode_steps": 3},
        {"max_episode_steps": 5, "episode_length": 2},
        {"max_episode_steps": 2, "episode_length": 5},
        {"max_episode_steps": 1, "episode_length": 1},
        {"max_episode_steps": -1, "episode_length": 3},
    ],
)
def test_keys_masks_and_reset_timing_match_sync_vector_env(mode, settings):
    native, sync = both(3, mode, **settings)
    assert (native.observation_space, native.action_space) == (sync.observation_space, sync.action_space)
    for ours, theirs in zip(run(native, partial_at=1), run(sync, partial_at=1), strict=True):
        assert outline(ours) == outline(theirs)
        assert masks(ours[-1]) == masks(theirs[-1])
        if len(ours) == 5:
            assert np.array_equal([ours[1] == 0, *ours[2:4]], [theirs[1] == 0, *theirs[2:4]])


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(
    "settings", [{"action": "db", "repair": True}, {"scenario": "mobile", "outage_penalty": 2}]
)
def test_one_copy_gives_the_single_environments_numbers(mode, settings):
    native, sync = both(1, mode, episode_length=5, **settings)
    assert data_equivalence(run(native), run(sync), exact=True)


def test_each_copy_is_scored_on_its_own_network():
    env = gym.make_vec(ID, 500, users=(3, 2))
    env.reset(seed=0)
    for _ in range(5):
        best = solve(env.unwrapped.network, "jspa")
        _, reward, _, _, info = env.step(best.alpha)
        assert np.array_equal(np.maximum(reward, 0), best.sum_rate)
        assert np.array_equal(info["outage"], ~best.feasible)


@pytest.mark.parametrize("scenario", ["paper", "mobile"])
def test_a_partial_reset_leaves_the_other_copies_alone(scenario):
    env = gym.make_vec(ID, 3, scenario=scenario)
    before, _ = env.reset(seed=0)
    after, _ = env.reset(options={"reset_mask": np.array([False, True, False])})
    assert (before == after).all(axis=1).tolist() == [True, False, True]
    assert np.array_equal(after, env.unwrapped.report.observation)


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("scenario", ["paper", "mobile"])
def test_no_returned_array_changes_later(mode, scenario):
    env = gym.make_vec(ID, 3, autoreset_mode=mode, episode_length=3, scenario=scenario)
    step, reset, snapshots = env.step, env.reset, []
    env.step = lambda actions: (result := step(actions), snapshots.append(copy.deepcopy(result)))[0]
    env.reset = lambda **keywords: (result := reset(**keywords), snapshots.append(copy.deepcopy(result)))[0]
    assert data_equivalence(run(env, partial_at=1), snapshots, exact=True)


def test_seeds_repeat_and_neighbouring_seeds_share_no_draws():
    env = gym.make_vec(ID, 4)
    assert np.array_equal(env.reset(seed=[1, 2, 3, 4])[0], env.reset(seed=[1, 2, 3, 4])[0])
    assert not np.isin(env.reset(seed=0)[0], env.reset(seed=1)[0]).any()


def test_misuse_is_named():
    env = gym.make_vec(ID, 2, autoreset_mode="Disabled", episode_length=1)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(np.ones((2, 2)))
    env.reset(seed=0)
    with pytest.raises(ValueError, match=r"shape \(2, 2\)"):
        env.step(np.ones(2))
    env.step(np.ones((2, 2)))
    with pytest.raises(gym.error.ResetNeeded, match="reset_mask"):
        env.step(np.ones((2, 2)))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("context", multiprocessing.get_all_start_methods())
def test_environments_work_in_worker_processes(context):
    expected = run(gym.make_vec(ID, 1, "sync", repair=True))
    workers = gym.make_vec(ID, 1, "async", vector_kwargs={"context": context}, repair=True)
    assert data_equivalence(run(workers), expected, exact=True)
    workers.close()


def test_max_episode_steps_may_exceed_the_default_length_and_survives_in_the_spec():
    env = gym.make_vec(gym.make_vec(ID, 2, max_episode_steps=150).spec)
    env.reset(seed=0)
    truncated = [env.step(np.ones((2, 2)))[3].all() for _ in range(151)]
    assert np.flatnonzero(truncated).tolist() == [149]
    with pytest.raises(ValueError, match="max_episode_steps must be a whole number of at least 1"):
        gym.make_vec(ID, 2, max_episode_steps=0)


@pytest.mark.parametrize("mode", AutoresetMode)
def test_reset_info_changes_nothing_but_the_info_of_resets(mode):
    plain, keyed = (
        gym.make_vec(ID, 3, autoreset_mode=mode, episode_length=3, reset_info=on) for on in (False, True)
    )
    for ours, theirs in zip(run(plain, partial_at=1), run(keyed, partial_at=1), strict=True):
        np.testing.assert_equal(ours[:-1], theirs[:-1])
        for key in ("sum_rate", "outage", "alpha", "power", "rate", "order"):
            assert np.all(theirs[-1][key] == ours[-1].get(key, 0))


def test_positions_are_a_copy_with_one_row_a_copy():
    env = gym.make_vec(ID, 3, scenario="mobile")
    env.reset(seed=0)
    before = env.positions.copy()
    env.positions[:] = 0
    env.reset(options={"reset_mask": np.array([False, True, False])})
    assert before.shape == (3, env.scenario.num_users, 2)
    assert (env.positions == before).all(axis=(1, 2)).tolist() == [True, False, True]


def test_an_unknown_keyword_is_a_type_error_too():
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'"):
        gym.make_vec(ID, 2, frameskip=1)
