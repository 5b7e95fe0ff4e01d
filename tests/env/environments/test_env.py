import copy
import json
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from networks import DATA
from noma_baselines import solve
from noma_env import action_to_alpha, allocate, alpha_to_action, make_recording, make_scenario, rates, repair

ID = "MultiCellNOMA-v0"
KINDS = [
    {},
    {"action": "db", "repair": True, "users": [3, 1]},
    {"episode_length": 1},
    {"scenario": "mobile", "csi_error_db": 2},
    {"scenario": "hex", "cells": 3, "speed_mps": 30, "csi_delay": 3},
    {"scenario": "hetnet", "cells": 1, "users": 1},
]


def play(env, steps=30, seed=None):
    record = [] if seed is None else [env.reset(seed=seed)[0].tolist()]
    for step in range(steps):
        action = np.linspace(0.02 * (step % 9), 1, env.action_space.shape[0])
        observation, reward, terminated, truncated, _ = env.step(action)
        record.append((observation.tolist(), reward))
        if terminated or truncated:
            record.append(env.reset()[0].tolist())
    return record


@pytest.mark.parametrize("settings", KINDS)
def test_gymnasiums_checker_passes_with_no_warning(settings):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(ID, **settings).unwrapped, skip_render_check=bool(settings))


def test_stable_baselines_checker_passes_with_db_actions():
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        checker.check_env(gym.make(ID, action="db"))


@pytest.mark.parametrize(
    "method", ["jspa", "jspa-grid", "semi-centralized", "semi-centralized-grid", "distributed", "min-power"]
)
def test_a_solvers_alpha_earns_its_sum_rate(method):
    env = gym.make(ID, users=(3, 2), min_rate=(0.5, 1.0), episode_length=10**6)
    env.reset(seed=0)
    for _ in range(2000):
        network = env.unwrapped.network
        best = solve(network, method)
        _, reward, _, _, info = env.step(best.alpha)
        assert info["outage"] != best.feasible
        assert abs(reward - best.sum_rate) < 1e-9 if best.feasible else reward < 0


@pytest.mark.parametrize("penalty", [0, 2.5])
def test_an_outage_costs_the_shortfall(penalty):
    env = gym.make(ID, outage_penalty=penalty, min_rate=(1, 3))
    env.reset(seed=0)
    outages = 0
    for _ in range(50):
        network = env.unwrapped.network
        _, reward, _, _, info = env.step([1, 0.5])
        rate = rates(network, info["power"], info["order"])
        shortfall = np.maximum([1, 1, 3, 3] - rate, 0).sum()
        assert reward == pytest.approx(-penalty * shortfall if info["outage"] else rate.sum())
        assert info["sum_rate"] == (0 if info["outage"] else reward)
        outages += info["outage"]
    assert 0 < outages < 50


def test_the_observation_is_the_scaled_snr_of_the_network():
    env = gym.make(ID, tiers={"macro": {"max_power_dbm": 100, "radius_m": 300}, "femto": {"max_power_dbm": -20}})
    seen = []
    for seed in range(20):
        observation, _ = env.reset(seed=seed)
        network = env.unwrapped.network
        snr_db = 10 * np.log10(network.gain * network.max_power[:, None] / network.noise)
        assert observation == pytest.approx(np.clip((snr_db.ravel() - 40) / 20, -4, 4), abs=1e-6)
        assert np.array_equal(observation, env.unwrapped.report.observation)
        seen.append(observation)
    assert (np.min(seen), np.max(seen)) == (-4, 4)


def test_actions_are_clipped_and_db_actions_span_sixty_decibels():
    for form, action, alpha in [("linear", [-3, 7], [0, 1]), ("db", [0, 2], [1e-3, 1]), ("db", [-9, 1], [1e-6, 1])]:
        env = gym.make(ID, action=form)
        env.reset(seed=0)
        assert env.step(action)[4]["alpha"] == pytest.approx(alpha, rel=1e-12)
        assert action_to_alpha(alpha_to_action(alpha, form), form) == pytest.approx(alpha, rel=1e-12)


@pytest.mark.parametrize("settings", [{}, {"action": "db"}, {"scenario": "mobile", "csi_error_db": 3}])
def test_a_lone_repaired_step_is_exactly_that_of_the_general_path(settings):
    quick, general = (gym.make(ID, repair=True, **settings) for _ in range(2))
    quick.reset(seed=0), general.reset(seed=0)
    for action in np.random.default_rng(0).uniform(-1.2, 1.2, (90, 2)):
        np.testing.assert_equal(quick.step(action), general.step(action.tolist()))  # A list takes the general path.
    with pytest.raises(ValueError, match="finite"):
        quick.step(np.array([0.5, np.nan]))


def test_working_space_is_writable_after_unpickling_into_read_only_arrays():
    env, buffers = gym.make(ID), []
    env.reset(seed=0)
    pickled = pickle.dumps(env, protocol=5, buffer_callback=buffers.append)
    twin = pickle.loads(pickled, buffers=[bytes(buffer.raw()) for buffer in buffers])
    assert not twin.unwrapped._simulator.stream.block.observation.flags.writeable
    assert all(array.flags.writeable for array in twin.unwrapped._simulator._space)


def test_repair_comes_before_scoring():
    env = gym.make(ID, repair=True)
    env.reset(seed=0)
    for _ in range(30):
        network = env.unwrapped.network
        assert env.step([0.5, 0.5])[4]["sum_rate"] == allocate(network, repair(network, [0.5, 0.5])).sum_rate


@pytest.mark.parametrize(("length", "flags"), [(1, (True, False)), (3, (False, True))])
def test_an_episode_ends_in_truncation_unless_it_has_one_step(length, flags):
    env = gym.make(ID, episode_length=length)
    env.reset(seed=0)
    assert [env.step([1, 1])[2:4] for _ in range(length)] == [(False, False)] * (length - 1) + [flags]


@pytest.mark.parametrize("settings", KINDS)
def test_one_seed_gives_one_trajectory(settings):
    env = gym.make(ID, **settings)
    first = play(env, 300, seed=2**64 - 1)
    assert play(env, 300, seed=2**64 - 1) == first
    assert play(gym.make(env.spec.from_json(env.spec.to_json())), 300, seed=2**64 - 1) == first
    assert play(env, 300, seed=np.int64(1)) != first


@pytest.mark.parametrize("settings", KINDS)
def test_a_copy_made_mid_episode_continues_identically(settings):
    env = gym.make(ID, **settings)
    play(env, 7, seed=0)
    copies = copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    assert play(copies[0], 300) == play(copies[1], 300) == play(env, 300)


@pytest.mark.parametrize("settings", KINDS)
def test_returned_arrays_are_the_callers_own(settings):
    env, twin = gym.make(ID, **settings), gym.make(ID, **settings)
    env.reset(seed=0)[0][:] = 9
    twin.reset(seed=0)
    action, kept = np.full(env.action_space.shape, 0.5), []
    for _ in range(5):
        observation, _, _, _, info = env.step(action)
        expected = copy.deepcopy(twin.step(action))
        assert gym.utils.env_checker.data_equivalence((observation, info), (expected[0], expected[4]), exact=True)
        kept += [observation, info["alpha"], info["power"], info["rate"], info["order"]]
        for array in kept[-5:]:
            array[:] = 9
    assert all((array == 9).all() for array in kept)
    assert (action == 0.5).all()


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (np.array([np.nan, 1], np.float32), r"action must be finite.* at \[0\]"),
        ([1, np.inf], "action must be finite"),
        (np.ones(3), r"shape \(2,\)"),
        (0.5, r"shape \(2,\)"),
        (None, "action must be numeric"),
    ],
)
def test_a_bad_action_is_named_and_changes_nothing(action, message):
    env, twin = gym.make(ID), gym.make(ID)
    assert play(env, 2, seed=0) == play(twin, 2, seed=0)
    with pytest.raises(ValueError, match=message):
        env.step(action)
    assert play(env, 120) == play(twin, 120)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"repiar": True}, "Did you mean 'repair'"),
        ({"repair": "false"}, "repair must be true or false"),
        ({"action": "dB"}, "Did you mean 'db'"),
        ({"outage_penalty": -1}, "outage_penalty must be"),
        ({"episode_length": 0}, "episode_length must be"),
        ({"scenario": "hex", "channels": "a.npz"}, "Give only one"),
    ],
)
def test_a_bad_keyword_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        gym.make(ID, **settings)


def test_replay_keeps_training_and_evaluation_draws_apart():
    network = make_scenario("paper").sample(10, seed=0)
    for settings, rows in [({}, range(8)), ({"split": "evaluation"}, (8, 9)), ({"split": "all"}, range(10))]:
        env = gym.make(ID, channels=network, **settings)
        env.reset(seed=0)
        seen = set()
        for _ in range(99):
            seen.add(list(network).index(env.unwrapped.network))
            env.step([1, 1])
        assert seen == set(rows)
    with pytest.raises(ValueError, match="at least 2 draws"):
        make_recording(network[0], split="train")


@pytest.mark.parametrize("stored", json.loads((DATA / "trajectories.json").read_text()), ids=lambda s: s["name"])
def test_the_stored_trajectories_still_hold(stored):
    # A change here changes what MultiCellNOMA-v0 observes or rewards, and so needs a new id.
    env = gym.make(ID, **stored["settings"])
    observation, _ = env.reset(seed=stored["seed"])
    for step in range(stored["steps"][-1]["step"] + 1):
        seen = observation
        observation, reward, terminated, truncated, _ = env.step(stored["action"])
        for expected in (entry for entry in stored["steps"] if entry["step"] == step):
            assert seen[:16] == pytest.approx(expected["observation"], abs=1e-5)
            assert reward == pytest.approx(expected["reward"], abs=1e-7)
        if terminated or truncated:
            observation, _ = env.reset()


@pytest.mark.parametrize(("name", "hint"), [("frameskip", ""), ("count", ""), ("repiar", "Did you mean 'repair'")])
def test_an_unknown_keyword_is_both_pythons_type_error_and_a_value_error(name, hint):
    with pytest.raises(TypeError, match=f"unexpected keyword argument '{name}'.*{hint}") as caught:
        gym.make(ID, **{name: 1})
    assert isinstance(pickle.loads(pickle.dumps(caught.value)), ValueError)


def test_reset_info_has_the_keys_and_types_of_a_step_and_changes_no_trajectory():
    plain, keyed = gym.make(ID, users=(3, 2)), gym.make(ID, users=(3, 2), reset_info=True)
    assert plain.reset()[1] == {}
    blank, scored = keyed.reset()[1], keyed.step(np.ones(2))[4]
    assert blank.keys() == scored.keys()
    for key, value in blank.items():
        assert (type(value), np.shape(value)) == (type(scored[key]), np.shape(scored[key]))
        assert np.asarray(value).dtype == np.asarray(scored[key]).dtype
        assert not np.any(value)
    assert play(plain, seed=0) == play(keyed, seed=0)


def test_positions_are_in_metres_and_cannot_change_the_simulation():
    env, twin = (gym.make(ID, scenario="mobile", speed_mps=10, slot_s=0.01).unwrapped for _ in range(2))
    env.reset(seed=0), twin.reset(seed=0)
    before = twin.positions
    env.positions[:] = 0
    assert play(env, 1) == play(twin, 1)
    assert np.linalg.norm(env.positions - before, axis=1) == pytest.approx(10 * 0.01)
    replay = gym.make(ID, channels=make_scenario().sample(5, seed=0)).unwrapped
    replay.reset()
    assert replay.positions is None


def test_positions_are_those_of_the_observed_network():
    env = gym.make(ID, scenario="hex", cells=1, users=8, fading="none", shadowing_db=0).unwrapped
    env.reset(seed=0)
    for _ in range(3):  # With path loss alone, the gain falls with the distance from the station at the origin.
        assert np.array_equal(np.linalg.norm(env.positions, axis=1).argsort(), (-env.network.gain[0]).argsort())
        env.step(np.ones(1))


def test_the_spaces_carry_their_settings_and_still_equal_plain_ones():
    recording = make_recording(make_scenario(users=(2, 1), min_rate=0.5).sample(5, seed=0), split="train")
    env = gym.make(ID, scenario=recording, action="db")
    for space in pickle.loads(pickle.dumps((env.action_space, env.observation_space))):
        assert space == gym.spaces.Box(space.low, space.high)
        assert json.loads(json.dumps(space.noma_settings)) == {
            "objective": {"name": "sum-rate"},
            "task": "MultiCellNOMA-v0",
            "action": "db",
            "repair": False,
            "name": "network",
            "cell": [0, 0, 1],
            "min_rate": [0.5] * 3,
            "perfect_csi": True,
            "seen": recording.marks(),
        }
    assert gym.make(ID).action_space.noma_settings["seen"] is None
