"""Train Stable-Baselines3's PPO through `gym.make`, and score it against the optimum.

python examples/train_sb3.py [STEPS]
"""

import sys

import gymnasium as gym
import torch
from stable_baselines3 import PPO

import noma_env  # noqa: F401 (Importing it registers the environment.)
from noma_lab import evaluate

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
torch.set_num_threads(1)  # More threads only slow so small a network.

# Good powers span several decades, so actions are in dB. An action never changes the next network, so gamma is 0.
env = gym.make("MultiCellNOMA-v0", action="db")
model = PPO(
    "MlpPolicy", env, gamma=0.0, learning_rate=1e-3, batch_size=256, policy_kwargs={"log_std_init": -1}, seed=0
)
model.learn(steps)

print(evaluate({"ppo": model, "jspa": "jspa", "distributed": "distributed"}, "paper", draws=10_000))
