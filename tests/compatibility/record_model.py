"""Save a small Stable-Baselines3 model and its `VecNormalize` with a release, and the α that it gave them.

With the release installed:

    python tests/compatibility/record_model.py tests/data/models-VERSION

A recording is never edited or made again. `tests/lab/evaluation/test_saved_models.py` checks every such folder.
"""

import json
import sys
from pathlib import Path

import gymnasium as gym
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from noma_lab import evaluate


def record(folder):
    folder.mkdir()
    env = VecNormalize(DummyVecEnv([lambda: gym.make("noma_env:MultiCellNOMA-v0", action="db", repair=True)]))
    model = PPO("MlpPolicy", env, n_steps=256, learning_rate=0.01, policy_kwargs={"net_arch": [8]}, seed=0)
    model.learn(1024).save(folder / "model.zip")
    env.save(folder / "normalizer.pickle")
    alpha = evaluate(model, "paper", draws=20, seed=0).per_draw("PPO")["alpha"]
    (folder / "alpha.json").write_text(json.dumps(alpha.tolist()) + "\n", encoding="utf-8")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
