"""`QueuedNOMA-v0`, and scenarios with queues."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from scipy import stats

import noma_env
from noma_baselines import solve
from noma_env import make_scenario, power_to_action
from noma_env.channels.traffic import draw_arrivals

ID = "QueuedNOMA-v0"


def test_a_small_episode_worked_by_hand(monkeypatch):
    arrivals = iter([5.0, 0.0, 3.0, 0.0, 0.0])
    monkeypatch.setattr("noma_env.channels.traffic.draw_arrivals", lambda *_: np.array([[next(arrivals)]]))
    # A lone user with 1 W, whose path loss of 100 dB gives an SNR of 3 at any distance: 2 bit/s/Hz.
    tier = {"max_power_dbm": 30, "path_loss_db": 100, "path_loss_slope_db": 0}
    noise = {"bandwidth_hz": 1, "noise_dbm_per_hz": -70 - 10 * np.log10(3)}
    lone = {"stations": [{"tier": "macro", "x_m": 0, "y_m": 0}], "tiers": {"macro": tier}, "users": 1}
    env = gym.make(ID, **lone, **noise, fading="none", shadowing_db=0, deadline=2, action="linear")
    observation, _ = env.reset(seed=0)
    assert observation[1:] == pytest.approx([np.log2(6) / 2, 0])
    steps = [env.step([alpha]) for alpha in (1, 1, 1 / 3, 0)]
    # Of the 5, two slots serve 4 and 1 is dropped. Of the 3, a third of the power serves 1, and 2 are dropped.
    assert [step[1] for step in steps] == pytest.approx([2, 2, 1, 0])
    assert [step[4]["dropped"][0] for step in steps] == pytest.approx([0, 1, 0, 2])
    assert [step[4]["waiting"][0] for step in steps] == pytest.approx([3, 0, 2, 0])
    assert steps[0][0][1:] == pytest.approx([0, 1])  # No new data, and 3 units of age 1.


@pytest.mark.parametrize("action", ["powers", "db", "levels"])
@pytest.mark.parametrize("settings", [{}, {"scenario": "hex", "cells": 3, "load": 2, "csi_error_db": 2}])
def test_data_is_conserved_and_episodes_start_empty(settings, action):
    env = gym.make_vec(ID, 6, action=action, max_episode_steps=12, **settings)
    observations, _ = env.reset(seed=0)
    env.action_space.seed(0)
    for _ in range(2):
        report, totals = env.unwrapped.report, dict.fromkeys(("arrived", "delivered", "dropped"), 0.0)
        assert not report.backlog[..., 1:].any() and np.array_equal(observations, report.observation)
        for _ in range(12):
            _, reward, _, _, info = env.step(env.action_space.sample())
            totals = {key: total + info[key] for key, total in totals.items()}
            assert totals["arrived"] == pytest.approx(totals["delivered"] + totals["dropped"] + info["waiting"])
            assert reward == pytest.approx(info["delivered"].sum(axis=1))
            assert (info["delivered"] <= info["rate"] + 1e-12).all()
        assert totals["dropped"].any() and totals["delivered"].any()
        observations = env.step(env.action_space.sample())[0]  # This step resets.


def test_resetting_some_copies_leaves_the_others_queues():
    env = gym.make_vec(ID, 3, load=20)
    env.reset(seed=0)
    env.step(-np.ones((3, 4)))
    before = env.unwrapped.report.backlog
    env.reset(options={"reset_mask": np.array([False, True, False])})
    after = env.unwrapped.report.backlog
    assert np.array_equal(after[[0, 2]], before[[0, 2]]) and not after[1, :, 1:].any() and before[1, :, 1].any()


def test_arrivals_and_channels_do_not_depend_on_the_actions_and_channels_not_on_the_load():
    def run(action, load):
        env = gym.make(ID, load=load)
        env.reset(seed=3)
        steps = [env.step(np.full(4, action)) for _ in range(30)]
        return np.array([step[0][:8] for step in steps]), np.array([step[4]["arrived"] for step in steps])

    loud, quiet, heavy = run(1.0, 5), run(-1.0, 5), run(1.0, 8)
    assert np.array_equal(loud[0], quiet[0]) and np.array_equal(loud[1], quiet[1])
    assert np.array_equal(loud[0], heavy[0]) and (heavy[1] >= loud[1]).all()


@pytest.mark.parametrize(("load", "packet"), [(5, 4), (0.3, 1), (6, 0.01)])
def test_arrivals_are_poisson_packets(load, packet):
    env = gym.make_vec(ID, 5000, load=load, packet=packet)
    env.reset(seed=0)
    packets = np.round(env.unwrapped.report.backlog[..., 0] / packet).ravel()
    counts = np.arange(packets.max())
    assert np.searchsorted(np.sort(packets), counts, "right") / packets.size == pytest.approx(
        stats.poisson.cdf(counts, load / packet), abs=0.012
    )


@pytest.mark.parametrize("mean", [0, 0.01, 1.25, 40, 5000])
def test_each_arrival_is_the_poisson_quantile_of_one_uniform_number(mean):
    uniform = np.random.default_rng(0).random((2000, 4))
    arrivals = draw_arrivals(np.random.default_rng(0), 4 * mean, 4.0, uniform.shape)
    assert np.array_equal(arrivals, 4 * stats.poisson.ppf(uniform, mean))


def test_a_schedulers_decision_earns_its_value_in_either_form():
    for action in ("powers", "linear"):
        env = gym.make(ID, action=action)
        env.reset(seed=1)
        for _ in range(10):
            report = env.unwrapped.report
            plan = solve(report.network, "max-weight", backlog=report.backlog)
            *_, info = env.step(plan.alpha if action == "linear" else power_to_action(report.network, plan.power))
            # In dB a power cannot be below 1e-6 of the budget, which costs a little.
            assert info["delivered"] @ report.backlog.sum(1) == pytest.approx(
                plan.value, rel=1e-9 if action == "linear" else 0.05
            )


@pytest.mark.parametrize("action", ["powers", "db"])
def test_the_libraries_checkers_pass(action):
    check_env(gym.make(ID, action=action, reset_info=True).unwrapped, skip_render_check=True)
    pytest.importorskip("stable_baselines3.common.env_checker").check_env(gym.make(ID, action=action))
    parallel = noma_env.parallel_env if pytest.importorskip("pettingzoo") else None
    pytest.importorskip("pettingzoo.test").parallel_api_test(parallel(scenario="queues", action=action), 120)


def test_each_station_sees_and_can_be_paid_for_its_own_queues():
    pytest.importorskip("pettingzoo")
    env = noma_env.parallel_env(scenario="queues", users=(3, 1), reward="cell", max_episode_steps=2)
    central = gym.make(ID, users=(3, 1))
    seen, state = env.reset(seed=0)[0], central.reset(seed=0)[0]
    assert np.array_equal(seen["bs_1"], state[[7, 3, *range(23, 28)]])
    for last in (False, True):
        _, rewards, _, truncated, infos = env.step({"bs_0": np.zeros(3), "bs_1": np.ones(1)})
        delivered = central.step(np.array([0, 0, 0, 1.0]))[4]["delivered"]
        assert list(rewards.values()) == pytest.approx([delivered[:3].sum(), delivered[3]])
        assert truncated["bs_0"] == last and infos["bs_0"]["waiting"].shape == (3,)


def test_the_picture_shows_the_queues_and_changes_nothing():
    plain, drawn = gym.make(ID), gym.make(ID, render_mode="rgb_array")
    plain.reset(seed=0), drawn.reset(seed=0)
    bare = drawn.render()
    for _ in range(2):
        assert np.array_equal(plain.step(np.zeros(4))[0], drawn.step(np.zeros(4))[0])
    assert not np.array_equal(bare[200:, 480:], drawn.render()[200:, 480:])


def test_any_traffic_setting_turns_queues_on_and_minimum_rates_off():
    scenario = make_scenario(make_scenario("hex"), deadline=3)
    assert (scenario.load, scenario.packet, scenario.deadline, max(scenario.min_rate)) == (5, 4, 3, 0)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"min_rate": 1}, "no minimum rates"),
        ({"load": -1}, "load must be"),
        ({"packet": 0}, "packet must be above 0"),
        ({"deadline": 0}, "deadline must be a whole number"),
        ({"carriers": 2}, "do not go together"),
        ({"scenario": "hex"}, "MultiCellNOMA-v0.*give load="),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        gym.make(ID, **settings)


@pytest.mark.parametrize(("limit", "ends"), [(None, True), (-1, False)])
def test_every_form_reads_the_time_limit_alike(limit, ends):
    copies, stations = (
        gym.make_vec(ID, 2, max_episode_steps=limit),
        noma_env.parallel_env(scenario="queues", max_episode_steps=limit),
    )
    copies.reset(seed=0), stations.reset(seed=0)
    for _ in range(100):
        truncated = copies.step(copies.action_space.sample())[3]
        stations.step({agent: stations.action_space(agent).sample() for agent in stations.agents})
    assert truncated.all() == (not stations.agents) == ends
