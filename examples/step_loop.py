"""Step the environment, and see how far a random action is from the optimum."""

import gymnasium as gym

import noma_env  # noqa: F401 (Importing it registers the environment.)
from noma_baselines import solve

env = gym.make("MultiCellNOMA-v0", users=(3, 2), min_rate=(0.5, 1.0))
observation, info = env.reset(seed=0)
env.action_space.seed(0)

for step in range(10):
    best = solve(env.unwrapped.network, "jspa")  # The network that this observation shows.
    observation, reward, terminated, truncated, info = env.step(env.action_space.sample())
    print(f"step {step}: reward {reward:6.2f}, outage {info['outage']!s:5}, optimum {best.sum_rate:5.2f}")
    if terminated or truncated:
        observation, info = env.reset()
