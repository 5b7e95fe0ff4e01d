"""A model's wrappers and masks are applied, are harmless, or are refused by name."""

import threading

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

from noma_env import action_to_alpha
from noma_lab import evaluate, from_policy
from noma_lab.evaluation.draws import plan_draws

sb3 = pytest.importorskip("stable_baselines3")
noma_agents = pytest.importorskip("noma_agents", exc_type=ImportError)
vec_env = sb3.common.vec_env

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def single(**settings):
    return gym.make("noma_env:MultiCellNOMA-v0", **settings)


def ppo(env):
    return sb3.PPO("MlpPolicy", env, n_steps=8, batch_size=8, n_epochs=1, seed=0)


def alpha_of(model):
    return evaluate({"model": model}, draws=10).per_draw("model")["alpha"]


class Mirror(gym.ObservationWrapper):
    def observation(self, observation):
        return -observation


class Floor(gym.Wrapper):
    def step(self, action):
        return self.env.step(np.maximum(action, 1e-4))


class InPlace(gym.Wrapper):
    def step(self, action):
        result = self.env.step(action)
        result[0][0] = 0
        return result


class Shaper(gym.Wrapper):
    def __init__(self, env):
        super().__init__(env)
        self.log = []

    def step(self, action):
        observation, reward, *ends, info = self.env.step(action)
        self.log.append(self.unwrapped.network.gain.max())
        return observation, reward - info["outage"] + self.np_random.normal(), *ends, info


class VecShaper(vec_env.VecEnvWrapper):
    steps = 0

    def reset(self):
        return self.venv.reset()

    def step_wait(self):
        observations, rewards, dones, infos = self.venv.step_wait()
        self.steps += 1
        return observations, rewards - [info["outage"] for info in infos], dones, infos


class VecMirror(VecShaper):
    def step_wait(self):
        observations, *rest = self.venv.step_wait()
        return -observations, *rest


class VecSquare(VecShaper):
    def step_async(self, actions):
        self.venv.step_async(actions**2)


@pytest.mark.parametrize(
    ("wrap", "message"),
    [
        (Mirror, "observations.*Mirror"),
        (InPlace, "observations.*InPlace"),
        (lambda env: wrappers.TransformObservation(env, np.tanh, env.observation_space), "observations"),
        (lambda env: wrappers.DelayObservation(env, 1), "observations.*DelayObservation"),
        (lambda env: Shaper(Floor(env)), "actions.*Floor"),
        (lambda env: wrappers.TransformAction(env, np.square, env.action_space), "actions"),
        (lambda env: wrappers.StickyAction(env, 0.25), "actions.*StickyAction"),
        (lambda env: vec_env.DummyVecEnv([single, lambda: Mirror(env)]), "observations.*Mirror"),
        (lambda env: VecMirror(vec_env.DummyVecEnv([lambda: env])), "observations.*VecMirror"),
        (lambda env: vec_env.VecNormalize(VecSquare(noma_agents.make_vec_env(2))), "actions.*VecSquare"),
        (lambda env: vec_env.VecNormalize(vec_env.VecNormalize(noma_agents.make_vec_env(2))), "observations"),
    ],
)
def test_a_wrapper_that_keeps_the_spaces_and_changes_what_passes_is_refused(wrap, message, tmp_path):
    model = ppo(wrap(single()))
    model.save(tmp_path / "model.zip")
    for each in (model, sb3.PPO.load(tmp_path / "model.zip", env=wrap(single()))):
        with pytest.raises(ValueError, match=f"{message}.*from_policy"):
            evaluate(each, draws=5)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda env: wrappers.RecordEpisodeStatistics(wrappers.TimeLimit(env, 3)),
        lambda env: wrappers.NormalizeReward(wrappers.ClipReward(env, 0, 5)),
        lambda env: wrappers.FlattenObservation(wrappers.DtypeObservation(env, np.float32)),
        lambda env: Shaper(single(episode_length=1)),
        lambda env: vec_env.VecCheckNan(vec_env.VecMonitor(VecShaper(noma_agents.make_vec_env(2)))),
        lambda env: vec_env.VecNormalize(vec_env.DummyVecEnv([lambda: env]), norm_obs=False),
    ],
)
def test_wrappers_that_record_or_change_the_reward_leave_the_score_alone(wrap):
    model = ppo(wrap(single())).learn(8)
    action, _ = model.predict(plan_draws("paper", 10, 0).chunk(0).report.observation, deterministic=True)
    assert alpha_of(model) == pytest.approx(action_to_alpha(action, "linear"))


def test_trying_the_wrappers_leaves_them_and_their_environment_as_they_were(tmp_path):
    shaper = Shaper(sb3.common.monitor.Monitor(single(episode_length=2), str(tmp_path / "monitor.csv")))
    outer = VecShaper(vec_env.DummyVecEnv([lambda: shaper]))
    model = ppo(outer).learn(8)
    log, gain = (tmp_path / "monitor.csv").read_text(), shaper.unwrapped.network.gain.copy()
    alpha_of(model)
    outer.close()
    assert (len(shaper.log), outer.steps, (tmp_path / "monitor.csv").read_text()) == (8, 8, log)
    assert np.array_equal(shaper.unwrapped.network.gain, gain)


def test_a_wrapper_that_cannot_be_tried_brings_a_warning():
    env = Shaper(single())
    env.lock = threading.Lock()
    with pytest.warns(UserWarning, match="Shaper.*from_policy"):
        alpha_of(ppo(env))


@pytest.mark.parametrize("mode", ["a", "w"])
def test_trying_a_recorder_leaves_the_file_that_it_opens_by_name_as_it_was(mode, tmp_path):
    path = tmp_path / "rewards.txt"

    class Recorder(gym.Wrapper):
        def step(self, action):
            result = self.env.step(action)
            with path.open(mode) as file:
                print(result[1], file=file)
            return result

    model = ppo(Recorder(single())).learn(8)
    log = path.read_text()
    with pytest.warns(UserWarning, match="Recorder.*from_policy"):
        alpha_of(model)
    assert path.read_text() == log
    model.learn(8)
    assert path.read_text() != log


def test_wrappers_in_workers_are_tried_there_until_the_workers_are_closed():
    mirrored, shaped = (
        ppo(vec_env.SubprocVecEnv([lambda wrap=wrap: wrap(single())], "fork")).learn(8) for wrap in (Mirror, Shaper)
    )
    try:
        with pytest.raises(ValueError, match=r"observations.*Mirror"):
            alpha_of(mirrored)
        alpha_of(shaped)
    finally:
        mirrored.env.close()
        shaped.env.close()
    with pytest.warns(UserWarning, match="closed workers"):
        alpha_of(mirrored)


@pytest.mark.parametrize("powers", ["local", "agent"])
@pytest.mark.parametrize("batched", [False, True])
def test_a_maskable_model_acts_under_its_environments_masks(powers, batched):
    contrib, settings = pytest.importorskip("sb3_contrib"), {"action": "masked", "powers": powers}
    env = gym.make("MultiCarrierNOMA-v0", **settings)
    masks = env.unwrapped.action_masks()
    if batched:
        env = noma_agents.make_vec_env(2, scenario="carriers", **settings)
    else:
        masker = pytest.importorskip("sb3_contrib.common.wrappers").ActionMasker
        env = masker(env, lambda inner: inner.unwrapped.action_masks())
    model = contrib.MaskablePPO("MlpPolicy", env, n_steps=8, batch_size=8, n_epochs=1, seed=0).learn(8)

    def one_by_one(masks):
        def act(seen):
            return np.array([model.predict(row, deterministic=True, action_masks=masks)[0] for row in seen])

        return from_policy(act, **settings)

    result = evaluate({"model": model, "masked": one_by_one(masks), "bare": one_by_one(None)}, "carriers", draws=30)
    assert np.array_equal(result.per_draw("model")["carrier"], result.per_draw("masked")["carrier"])
    assert not np.array_equal(result.per_draw("model")["carrier"], result.per_draw("bare")["carrier"])


def test_masks_of_the_users_own_are_refused_where_the_model_takes_them():
    contrib, maskers = pytest.importorskip("sb3_contrib"), pytest.importorskip("sb3_contrib.common.wrappers")
    env = maskers.ActionMasker(single(action="discrete", levels=3), lambda _: np.arange(9) > 3)
    with pytest.raises(ValueError, match=r"action masks.*ActionMasker.*from_policy"):
        alpha_of(contrib.MaskablePPO("MlpPolicy", env, seed=0))
    assert alpha_of(ppo(env)).shape == (10, 2)
