import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

from networks import DATA
from noma_env import make_objective, make_scenario


def first_step(env):
    env.reset(seed=0)
    return env.step(np.full(env.action_space.shape, 0.5))[:2]


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
@pytest.mark.parametrize(
    "settings",
    [
        {"objective": make_objective("max-min")},
        {"objective": make_objective("energy-efficiency", static_power_w=[3, 1])},
        {"objective": make_objective("weighted-sum-rate", weight=np.array([4, 3, 2, 1]))},
        {"objective": {"name": "weighted-sum-rate", "weight": np.array([4, 3, 2, 1])}},
        {"users": np.array([3, 1]), "min_rate": np.float32(0.25)},
        {"users": range(2, 4)},
        {"scenario": make_scenario("hex", cells=3)},
        {"scenario": make_scenario("city")},
        {"scenario": DATA / "formats" / "scenario-v1.toml"},
        {"channels": DATA / "release-0.1.0" / "channels.npz"},
    ],
)
def test_a_spec_comes_back_from_json_as_the_same_environment(make, settings):
    env = make("MultiCellNOMA-v0", **settings)
    again = make(EnvSpec.from_json(env.spec.to_json()))
    for made, remade in zip(first_step(env), first_step(again), strict=True):
        assert np.array_equal(made, remade)


def test_gymnasiums_own_autoreset_mode_survives_json():
    env = gym.make_vec("MultiCellNOMA-v0", 2, autoreset_mode=gym.vector.AutoresetMode.SAME_STEP)
    assert gym.make_vec(EnvSpec.from_json(env.spec.to_json())).autoreset_mode is env.autoreset_mode
