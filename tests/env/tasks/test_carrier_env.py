"""`MultiCarrierNOMA-v0`, and scenarios with carriers."""

import itertools
import json

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import noma_env
from noma_baselines import solve
from noma_env import allocate, assignment_to_action, make_scenario
from noma_env.files.scenarios import scenario_text

ID = "MultiCarrierNOMA-v0"
FORMS = list(itertools.product(["scores", "masked"], ["local", "agent"]))


@pytest.mark.parametrize("preset", ["paper", "hex", "mobile", "city"])
def test_one_carrier_gives_the_draws_and_rewards_of_the_released_task(preset):
    one = make_scenario(preset, carriers=1)
    assert np.array_equal(one.sample(20, seed=1).gain[:, 0], make_scenario(preset).sample(20, seed=1).gain)
    new, old = (
        gym.make(ID, scenario=one, powers="agent"),
        gym.make("MultiCellNOMA-v0", scenario=preset, action="db"),
    )
    assert np.array_equal(new.reset(seed=0)[0], old.reset(seed=0)[0])
    for action in np.random.default_rng(0).uniform(-1, 1, (10, one.num_cells)):
        ours, theirs = new.step(np.r_[np.zeros(one.num_users), action]), old.step(action)
        assert np.array_equal(ours[0], theirs[0])
        assert ours[1] == pytest.approx(theirs[1], abs=1e-12)


@pytest.mark.parametrize("settings", [{}, {"speed_mps": 3, "csi_delay": 1}])
def test_carriers_share_path_loss_and_shadowing_and_fade_apart(settings):
    env = gym.make_vec(ID, 4000, csi_error_db=1e-9, **settings)
    env.reset(seed=0)
    report = env.unwrapped.report
    fading = (report.network.gain / report.long_term).transpose(1, 0, 2, 3).reshape(2, -1)
    assert np.array_equal(report.long_term[:, 0], report.long_term[:, 1])
    assert (*fading.mean(1), *fading.std(1)) == pytest.approx([1] * 4, abs=0.03)  # Exponential, of mean 1.
    assert abs(np.corrcoef(fading)[0, 1]) < 0.02


@pytest.mark.parametrize("form", ["scores", "masked"])
def test_stepping_with_the_optimum_earns_its_value(form):
    single, vector = gym.make(ID, users=(4, 3), action=form), gym.make_vec(ID, 50, users=(4, 3), action=form)
    for env in (single, vector):
        observation, _ = env.reset(seed=0)
        network = env.unwrapped.network
        assert np.array_equal(observation, env.unwrapped.report.observation)
        best = solve(network, "jspa")
        _, reward, _, _, info = env.step(assignment_to_action(network, best.carrier, form=form))
        assert np.maximum(reward, 0) == pytest.approx(best.value, abs=1e-9)
        assert np.array_equal(info["carrier"], best.carrier)
    assert 0 < best.feasible.sum() < 50 and (reward[~best.feasible] < 0).all()


@pytest.mark.parametrize("form", ["scores", "masked"])
def test_the_agent_may_set_alpha_too(form):
    env = gym.make(ID, action=form, powers="agent", min_rate=0.01, scenario="mobile", carriers=2, csi_delay=0)
    env.reset(seed=0)
    network, carrier, alpha = env.unwrapped.network, [1, 0, 0, 1], np.array([[1e-2, 1], [1e-1, 10**-0.5]])
    _, reward, _, _, info = env.step(assignment_to_action(network, carrier, alpha, form=form))
    assert info["alpha"] == pytest.approx(alpha)
    assert reward == pytest.approx(allocate(network, alpha, carrier=carrier).value) and reward > 0


def test_with_stale_reports_the_solver_sees_the_report():
    env = gym.make_vec(ID, 30, scenario="mobile", carriers=2, min_rate=0.2)
    env.reset(seed=0)
    reported, carrier = env.unwrapped.network, np.tile([0, 1, 1, 0], (30, 1))
    *_, info = env.step(assignment_to_action(reported, carrier))
    truth = env.unwrapped.network  # Reports are one slot old.
    alpha = solve(reported, "local", carrier=carrier).alpha
    assert info["sum_rate"] == pytest.approx(allocate(truth, alpha, carrier=carrier).sum_rate)


def test_the_masks_allow_exactly_the_valid_assignments_and_any_action_gives_one():
    env = gym.make(ID, users=(3, 4), carriers=3, action="masked").unwrapped
    masks = np.split(env.action_masks(), [27])
    for size, mask in zip((3, 4), masks, strict=True):
        assert mask.tolist() == [max(np.bincount(way)) <= 2 for way in itertools.product(range(3), repeat=size)]
    env.reset(seed=0), env.action_space.seed(0)
    for _ in range(40):
        action = env.action_space.sample()
        carrier = env.step(action)[4]["carrier"]
        assert np.bincount(env.network.cell * 3 + carrier).max() <= 2
        assert (assignment_to_action(env.network, carrier, form="masked")[1] == action[1]) == masks[1][action[1]]
    with pytest.raises(ValueError, match="every action is valid"):
        gym.make(ID).unwrapped.action_masks()


@pytest.mark.parametrize(("form", "powers"), FORMS)
def test_the_libraries_checkers_pass(form, powers):
    settings = {"action": form, "powers": powers, "reset_info": True}
    check_env(gym.make(ID, **settings).unwrapped, skip_render_check=True)
    pytest.importorskip("stable_baselines3.common.env_checker").check_env(gym.make(ID, **settings))
    env = pytest.importorskip("noma_agents", exc_type=ImportError).make_vec_env(3, scenario="carriers", **settings)
    env.reset()
    infos = env.step(np.stack([env.action_space.sample() for _ in range(3)]))[3]
    assert infos[0].keys() - {"TimeLimit.truncated"} == env.reset_infos[0].keys()
    if form == "masked":
        assert np.shape(env.env_method("action_masks")) == (3, env.action_space.nvec.sum())


@pytest.mark.parametrize("name", [ID, "QueuedNOMA-v0"])
@pytest.mark.parametrize(
    ("given", "length"), [({}, 100), ({"max_episode_steps": 1}, 1), ({"max_episode_steps": 130}, 130)]
)
def test_episodes_follow_gymnasiums_limit(name, given, length):
    more = {"powers": "agent"} if name == ID else {}
    for env in (gym.make(name, **given, **more), gym.make_vec(name, 1, **given, **more)):
        env.reset(seed=0)
        ends = [np.ravel(env.step(env.action_space.sample())[2:4]).tolist() for _ in range(length)]
        assert ends == [[False, False]] * (length - 1) + [[False, True]]


@pytest.mark.parametrize("preset", ["carriers", "queues"])
def test_the_settings_go_through_json_and_toml(preset, tmp_path):
    scenario = make_scenario(preset)
    (tmp_path / "mine.toml").write_text(scenario_text(scenario))
    assert (
        make_scenario(json.loads(json.dumps(scenario.settings())))
        == make_scenario(tmp_path / "mine.toml")
        == scenario
    )


def test_a_batch_can_be_replayed_and_drawn():
    network = make_scenario("carriers").sample(10, seed=0)
    for settings in ({"channels": network}, {}):
        env = gym.make(ID, render_mode="rgb_array", **settings)
        env.reset(seed=0)
        assert (env.unwrapped.network in list(network[:8])) == bool(settings)
        bare = env.render()
        env.step(env.action_space.sample())
        assert bare.shape == (400, 880, 3) and not np.array_equal(bare, env.render())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"users_per_carrier": 1}, "at least 2 to fit"),
        ({"carriers": 0}, "carriers must be a whole number"),
        ({"users": 12, "carriers": 4, "action": "masked"}, r"4\^12 choices.*action='scores'"),
        ({"action": "db"}, "Choose from: scores, masked"),
        ({"scenario": "hex"}, "MultiCellNOMA-v0.*give carriers="),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        gym.make(ID, **settings)
    with pytest.raises(ValueError, match="Give carriers too"):
        noma_env.make_scenario(users_per_carrier=2)
