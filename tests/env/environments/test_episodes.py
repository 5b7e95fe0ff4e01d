import warnings

import gymnasium as gym
import numpy as np
import pytest

import noma_env

PRESETS = {"MultiCellNOMA-v0": "paper", "MultiCarrierNOMA-v0": "carriers", "QueuedNOMA-v0": "queues"}
each_id = pytest.mark.parametrize("name", PRESETS)


def length(env):
    """Return the step at which the first episode ends, or None if it lasts 160."""
    env.reset(seed=0)
    for step in range(1, 161):
        if hasattr(env, "agents"):
            env.step({agent: env.action_space(agent).sample() for agent in env.agents})
            over = not env.agents
        else:
            over = np.any(env.step(env.action_space.sample())[2:4])
        if over:
            return step
    return None


@each_id
@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, 100),
        ({"episode_length": 7}, 7),
        ({"episode_length": 150}, 150),
        ({"max_episode_steps": 150}, 150),
        ({"max_episode_steps": -1}, None),
        ({"episode_length": 150, "max_episode_steps": 120}, 120),
        ({"episode_length": 5, "max_episode_steps": -1}, 5),
    ],
)
def test_each_keyword_that_is_given_ends_a_batched_or_multi_agent_episode(name, given, expected):
    assert length(gym.make_vec(name, 2, **given)) == expected
    if name != "MultiCarrierNOMA-v0":
        assert length(noma_env.parallel_env(scenario=PRESETS[name], **given)) == expected


@each_id
def test_episode_length_ends_a_single_episode(name):
    assert length(gym.make(name, episode_length=7)) == 7
    assert length(gym.make(name, episode_length=150, max_episode_steps=150)) == 150
    assert length(gym.make(name, episode_length=150, max_episode_steps=-1)) == 150


@pytest.mark.parametrize("name", ["MultiCarrierNOMA-v0", "QueuedNOMA-v0"])
def test_gymnasiums_limit_does_not_overrule_episode_length_in_silence(name):
    env = gym.make(name, episode_length=150)
    assert length(env) == 100
    with pytest.warns(UserWarning, match="episode_length is 150.*max_episode_steps=-1"):
        env.reset()
    usual = gym.make(name)
    assert length(usual) == 100
    with warnings.catch_warnings(action="error"):
        usual.reset()


def test_an_option_of_reset_that_is_not_used_brings_a_warning():
    vector = gym.make_vec("QueuedNOMA-v0", 2)
    for env in (gym.make("QueuedNOMA-v0"), vector, noma_env.parallel_env(scenario="queues")):
        with pytest.warns(UserWarning, match="does not use the option 'load'"):
            env.reset(options={"load": 1})
        with warnings.catch_warnings(action="error"):
            env.reset(options={})
    with warnings.catch_warnings(action="error"):
        vector.reset(options={"reset_mask": np.array([True, False])})
