"""The native Stable-Baselines3 vector environment."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor

import noma_agents
from noma_agents import make_vec_env
from noma_env import action_to_alpha, allocate, make_scenario, repair


@pytest.mark.parametrize(
    "ending",
    [
        {"episode_length": 1},
        {"episode_length": 3},
        {"max_episode_steps": 2, "reset_info": True},
        {"max_episode_steps": 1, "episode_length": 1},
    ],
)
@pytest.mark.parametrize("scenario", ["paper", "mobile"])
def test_keys_types_and_reset_timing_match_dummy_vec_env(scenario, ending):
    settings = {"scenario": scenario} | ending
    native, dummy = make_vec_env(3, **settings), DummyVecEnv([lambda: gym.make("MultiCellNOMA-v0", **settings)] * 3)
    assert (native.observation_space, native.action_space) == (dummy.observation_space, dummy.action_space)
    assert native.reset().shape == dummy.reset().shape
    for _ in range(7):
        (*ours, our_infos), (*theirs, their_infos) = (env.step(np.full((3, 2), 0.5)) for env in (native, dummy))
        assert [(a.shape, a.dtype) for a in ours] == [(a.shape, a.dtype) for a in theirs]
        assert np.array_equal(ours[2], theirs[2])
        np.testing.assert_equal(native.reset_infos, dummy.reset_infos)
        for our, their in zip(our_infos, their_infos, strict=True):
            assert {k: (type(v), np.shape(v)) for k, v in our.items()} == {
                k: (type(v), np.shape(v)) for k, v in their.items()
            }
            assert our["TimeLimit.truncated"] == their["TimeLimit.truncated"]


def test_each_copy_is_scored_on_the_network_that_it_observed():
    env = make_vec_env(20, seed=0, users=(3, 2), action="db", repair=True, outage_penalty=0, episode_length=2)
    observations, rng = env.reset(), np.random.default_rng(0)
    for _ in range(5):
        reports, actions = env.get_attr("report"), rng.uniform(-1, 1, (20, 2))
        assert np.array_equal(observations, [report.observation for report in reports])
        observations, rewards, _, infos = env.step(actions)
        for report, action, reward, info in zip(reports, actions, rewards, infos, strict=True):
            expected = allocate(report.network, repair(report.network, action_to_alpha(action, "db")))
            assert reward == pytest.approx(expected.sum_rate, rel=1e-6)
            assert info["rate"] == pytest.approx(expected.rate)
            assert info["outage"] == (not expected.feasible)


def test_a_seed_gives_one_trajectory_and_nothing_returned_changes_later():
    def run(seed):
        env = make_vec_env(2, seed=seed, episode_length=2)
        env.reset()
        steps, copies = [], []
        for _ in range(5):
            steps.append(env.step(np.ones((2, 2))))
            copies.append(copy.deepcopy(steps[-1]))
        np.testing.assert_equal(steps, copies)
        return np.array([step[0] for step in steps])

    assert np.array_equal(run(0), run(0))
    assert not np.isin(run(0), run(1)).any()


def test_it_works_with_sb3s_monitor_and_evaluation():
    env = VecMonitor(make_vec_env(50, seed=0, episode_length=20, outage_penalty=0))
    mean, _ = evaluate_policy(noma_agents.load("paper"), env, n_eval_episodes=50, warn=False)
    # The optimum's mean is 13.41 with a deviation of about 9, so 1,000 steps give it to about 0.3.
    assert mean / 20 == pytest.approx(13.41, abs=1)


def test_attributes_and_pictures():
    env = make_vec_env(2, seed=0, render_mode="rgb_array")
    env.reset()
    assert env.get_attr("scenario", 0) == [make_scenario()]
    assert not env.has_attr("nothing")
    assert [image.shape[2] for image in env.get_images()] == [3, 3]
    with pytest.raises(AttributeError, match="settings are fixed"):
        env.set_attr("repair", True)
    with pytest.raises(ValueError, match="Did you mean 'repair'"):
        make_vec_env(2, repiar=True)


@pytest.mark.parametrize("scenario", ["paper", "mobile"])
def test_the_terminal_observation_is_what_a_longer_episode_would_have_seen_next(scenario):
    short, long = (make_vec_env(3, seed=0, scenario=scenario, episode_length=length) for length in (2, 9))
    assert np.array_equal(short.reset(), long.reset())
    for _ in range(2):
        (first_of_next, _, dones, infos), (following, *_) = (env.step(np.ones((3, 2))) for env in (short, long))
    assert dones.all()
    assert np.array_equal([info["terminal_observation"] for info in infos], following)
    assert np.array_equal(first_of_next, [report.observation for report in short.get_attr("report")])
    assert not (first_of_next == following).all(axis=1).any()


def test_each_copy_has_its_own_positions_and_a_recording_has_none():
    env, batch = make_vec_env(3, seed=0), gym.make_vec("MultiCellNOMA-v0", 3)
    replay = make_vec_env(2, channels=make_scenario().sample(5, seed=0))
    env.reset(), batch.reset(seed=0), replay.reset()
    assert np.array_equal(env.get_attr("positions", [2, 0]), batch.positions[[2, 0]])
    assert replay.get_attr("positions") == [None, None]


def test_an_unknown_keyword_is_a_type_error_too():
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'"):
        make_vec_env(2, frameskip=1)


def test_an_option_to_reset_only_some_copies_brings_a_warning_and_all_begin():
    env, twin = make_vec_env(2, seed=0), make_vec_env(2, seed=0)
    env.set_options({"reset_mask": np.array([True, False])})
    with pytest.warns(UserWarning, match="reset_mask is not used"):
        assert np.array_equal(env.reset(), twin.reset())
