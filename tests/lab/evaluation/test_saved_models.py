"""A model that was saved or given another environment is scored as it learned, or a warning says otherwise."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from noma_env import make_scenario
from noma_lab import evaluate

sb3 = pytest.importorskip("stable_baselines3")
noma_agents = pytest.importorskip("noma_agents", exc_type=ImportError)
VecNormalize, DummyVecEnv = sb3.common.vec_env.VecNormalize, sb3.common.vec_env.DummyVecEnv

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FOLDERS = [Path(__file__).parents[2] / "data" / f"models-{version}" for version in ("0.1.0", "0.2.0")]


def singles(**settings):
    return DummyVecEnv([lambda: gym.make("MultiCellNOMA-v0", **settings)])


def learned(env):
    return sb3.PPO("MlpPolicy", env, n_steps=8, batch_size=8, n_epochs=1, seed=0).learn(8)


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
@pytest.mark.parametrize("make", [singles, noma_agents.make_vec_env])
def test_a_releases_model_with_its_loaded_normalizer_acts_as_it_did(folder, make):
    env = VecNormalize.load(folder / "normalizer.pickle", make(action="db", repair=True))
    result = evaluate(sb3.PPO.load(folder / "model.zip", env=env), draws=20, seed=0)
    expected = np.array(json.loads((folder / "alpha.json").read_text()))
    assert result.per_draw("PPO")["alpha"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
@pytest.mark.parametrize("wrap", [lambda env: env, VecNormalize, lambda env: None], ids=["plain", "blank", "none"])
def test_a_normalised_model_without_its_statistics_is_told_how_to_restore_them(folder, wrap):
    model = sb3.PPO.load(folder / "model.zip", env=wrap(singles(action="db", repair=True)))
    with pytest.warns(UserWarning, match=r"trained with VecNormalize.*VecNormalize\.load"):
        evaluate(model, draws=5)


def test_a_model_that_is_loaded_with_its_last_observation_still_shows_that_it_was_normalised():
    model = sb3.PPO.load(FOLDERS[1] / "model.zip", env=singles(action="db", repair=True), force_reset=False)
    with pytest.warns(UserWarning, match=r"VecNormalize\.load"):
        evaluate(model, draws=5)


@pytest.mark.parametrize("resets", [0, 1])
def test_an_off_policy_model_under_a_new_normalizer_is_told_how_to_restore_the_old(resets, tmp_path):
    model = sb3.SAC("MlpPolicy", VecNormalize(singles()), buffer_size=8, seed=0).learn(4)
    model.save(tmp_path / "model.zip")
    model.env.save(tmp_path / "normalizer")
    evaluate(sb3.SAC.load(tmp_path / "model.zip", VecNormalize.load(tmp_path / "normalizer", singles())), draws=5)
    blank = VecNormalize(singles())
    for _ in range(resets):
        blank.reset()
    with pytest.warns(UserWarning, match=r"VecNormalize\.load"):
        evaluate(sb3.SAC.load(tmp_path / "model.zip", blank), draws=5)


def test_the_environment_under_a_loaded_normalizer_decides_on_repair(tmp_path):
    model = learned(VecNormalize(singles()))
    model.save(tmp_path / "model.zip")
    model.env.save(tmp_path / "normalizer")
    env = VecNormalize.load(tmp_path / "normalizer", singles(repair=True))
    assert evaluate(model, draws=100)["PPO"].avoidable_outage > 0
    assert evaluate(sb3.PPO.load(tmp_path / "model.zip", env=env), draws=100)["PPO"].avoidable_outage == 0


@pytest.mark.parametrize("make", [learned, lambda env: sb3.SAC("MlpPolicy", env, buffer_size=8, seed=0).learn(4)])
def test_a_model_that_was_never_normalised_loads_and_scores_the_same_without_a_word(make, tmp_path):
    model = make(singles())
    model.save(tmp_path / "model.zip")
    result = evaluate({"live": model, "loaded": type(model).load(tmp_path / "model.zip", env=singles())}, draws=20)
    assert result["live"].sum_rate == result["loaded"].sum_rate


def test_a_model_that_is_loaded_without_its_repair_brings_a_warning(tmp_path):
    learned(singles(repair=True)).save(tmp_path / "model.zip")
    with pytest.warns(UserWarning, match="trained with repair=True"):
        evaluate(sb3.PPO.load(tmp_path / "model.zip", env=singles()), draws=5)


def test_the_warning_of_minimum_rates_follows_the_environment_that_the_model_last_learned_in(tmp_path):
    model, old, new = learned(singles(min_rate=1)), make_scenario(min_rate=1), make_scenario(min_rate=2)
    model.set_env(singles(min_rate=2))
    with pytest.warns(UserWarning, match=r"trained for min_rate \[1\.0"):
        evaluate(model, new, draws=5)
    evaluate(model.learn(8), new, draws=5)
    with pytest.warns(UserWarning, match=r"trained for min_rate \[2\.0[^[]*scored with \[1\.0"):
        evaluate(model, old, draws=5)
    model.save(tmp_path / "model.zip")  # The file has the first environment's rates alone.
    with pytest.warns(UserWarning, match=r"min_rate \[1\.0.* or, if .* for \[2\.0"):
        evaluate(sb3.PPO.load(tmp_path / "model.zip", env=singles(min_rate=2)), old, draws=5)
