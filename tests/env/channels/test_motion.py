import copy

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from noma_baselines import solve
from noma_env import allocate, make_scenario
from noma_env.channels.propagation import draw_normals
from noma_env.channels.streams import open_stream
from noma_env.model.network import frozen, with_gain

ID = "MultiCellNOMA-v0"
FLAT = {tier: {"path_loss_db": 0, "path_loss_slope_db": 0} for tier in ("macro", "femto")}


def history(scenario, slots, count=2000):
    rng = np.random.default_rng(0)
    stream = open_stream(scenario, rng, count)
    return [stream.slot] + [stream.advance(rng) or stream.slot for _ in range(slots - 1)]


def correlation(a, b):
    return np.corrcoef(np.ravel(a), np.ravel(b))[0, 1]


@pytest.mark.parametrize(("speed", "jakes"), [(3, 0.6421), (10, -0.3781)])
def test_fading_has_unit_power_and_jakes_correlation(speed, jakes):
    # J0(2π · speed · 2 GHz / c · 10 ms), from tables. The powers' correlation is its square.
    scenario = make_scenario("mobile", speed_mps=speed, shadowing_db=0, tiers=FLAT)
    slots = history(scenario, 30, 5000)
    assert stats.kstest(slots[-1].gain.ravel(), "expon").pvalue > 0.001
    assert slots[0].gain.mean() == pytest.approx(1, abs=0.02)
    assert correlation(slots[-2].gain, slots[-1].gain) == pytest.approx(jakes**2, abs=0.02)
    motion = scenario._layers.channels.begin(rng := np.random.default_rng(0), 5000)
    before = motion._amplitude.copy()
    motion.advance(rng)
    assert correlation(before, motion._amplitude) == pytest.approx(jakes, abs=0.01)


@pytest.mark.parametrize("count", [24, 50_000])
def test_normal_numbers_are_numpys_whichever_way_they_are_drawn(count):
    ours, theirs = np.random.default_rng(0), np.random.default_rng(0)
    assert np.array_equal(draw_normals(ours, count), theirs.standard_normal(count))
    assert ours.random() == theirs.random()


@pytest.mark.parametrize("name", ["mobile", "hex", "city"])
def test_a_slot_stays_as_it_was_while_the_networks_move_on(name):
    scenario, rng = make_scenario(name, speed_mps=30, csi_delay=1), np.random.default_rng(0)
    stream = open_stream(scenario, rng, 2)
    slot, kept = stream.slot, copy.deepcopy(stream.slot)
    stream.advance(rng)
    stream.restart(rng, np.array([True, False]))
    stream.advance(rng)
    np.testing.assert_equal(tuple(slot), tuple(kept))
    twin = copy.deepcopy(stream)
    twin.advance(rng)
    assert not any(gains.flags.writeable for gains in (slot.gain, stream.slot.reported, twin.slot.reported))


def test_shadowing_keeps_its_deviation_and_decorrelation_distance():
    scenario = make_scenario("mobile", speed_mps=50, shadowing_distance_m=20, fading="none", tiers=FLAT)
    db = [10 * np.log10(slot.gain) for slot in history(scenario, 41)]  # 40 slots of 0.5 m
    assert [db[0].std(), db[40].std()] == pytest.approx([8, 8], abs=0.15)
    assert correlation(db[0], db[40]) == pytest.approx(1 / np.e, abs=0.025)


def test_users_move_at_their_speed_and_stay_uniform_in_their_cells():
    position = np.array([slot.position for slot in history(make_scenario("mobile", speed_mps=100), 200)])
    strides = np.linalg.norm(np.diff(position, axis=0), axis=-1)
    assert (np.isclose(strides, 1) | (strides == 0)).all()
    assert strides.mean() > 0.98
    squared = ((position[:, :, 2:] - [200, 0]) ** 2).sum(axis=-1)
    assert 2**2 <= squared.min() < squared.max() <= 40**2
    assert stats.kstest((squared[-1].ravel() - 4) / 1596, "uniform").pvalue > 0.001


def test_moving_hex_users_keep_their_station_and_their_distribution():
    scenario = make_scenario("hex", speed_mps=500, fading="none")  # 60 slots are six decorrelation distances.
    first, *_, last = history(scenario, 60, 200)
    assert (last.gain.argmax(axis=1) == scenario.template.cell).all()
    own = [np.log(slot.gain.max(axis=1)).ravel() for slot in (first, last)]
    assert stats.ks_2samp(*own).pvalue > 0.001
    assert correlation(*own) < 0.5


@pytest.mark.parametrize("name", ["mobile", "hex", "hetnet"])
def test_a_report_is_the_true_channel_of_some_slots_ago(name):
    slots = history(make_scenario(name, speed_mps=3, csi_delay=2), 5, 3)
    assert not np.isin(slots[0].reported, slots[0].gain).any()
    for earlier, later in zip(slots, slots[2:], strict=False):
        assert np.array_equal(later.reported, earlier.gain)


def test_a_restarted_copy_forgets_its_past_and_the_others_keep_theirs():
    stream = open_stream(make_scenario("mobile", csi_delay=2), rng := np.random.default_rng(0), 2)
    old = stream.slot.gain
    stream.restart(rng, np.array([True, False]))
    new = stream.slot.gain
    stream.advance(rng)
    stream.advance(rng)
    assert np.array_equal(stream.slot.reported, [new[0], old[1]])
    assert not np.isin(new[0], old).any()


def test_report_errors_have_their_deviation_and_long_term_gains_have_no_fading():
    (slot,) = history(make_scenario("paper", csi_error_db=3), 1, 5000)
    assert stats.kstest(10 * np.log10(slot.reported / slot.gain).ravel() / 3, "norm").pvalue > 0.001
    assert stats.kstest((slot.gain / slot.long_term).ravel(), "expon").pvalue > 0.001


def test_with_no_delay_and_no_error_reward_and_solver_agree():
    env = gym.make(ID, scenario="mobile", csi_delay=0)
    assert env.reset(seed=0)[0].shape == (8,)
    for _ in range(99):
        best = solve(env.unwrapped.network, "jspa")
        assert env.step(best.alpha)[4]["sum_rate"] == best.sum_rate


def test_the_hidden_channel_reaches_the_reward_and_nothing_else():
    env = gym.make(ID, scenario="mobile", repair=True, csi_error_db=1).unwrapped
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    stream = twin._simulator.stream
    hidden = frozen(stream.slot.gain * [[30], [0.1]])
    stream.block = stream.slot._replace(gain=hidden)
    assert twin.network == env.network
    assert np.array_equal(twin.report.observation, env.report.observation)
    truth = with_gain(twin.network, hidden[0])
    ours, theirs = env.step([0.5, 0.5])[4], twin.step([0.5, 0.5])[4]
    assert np.array_equal(ours["alpha"], theirs["alpha"])
    assert np.array_equal(theirs["rate"], allocate(truth, theirs["alpha"]).rate)
    assert not np.array_equal(ours["rate"], theirs["rate"])


def test_an_observation_holds_nothing_of_the_slot_that_it_is_for():
    env = gym.make(ID, scenario="mobile").unwrapped
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    twin.np_random = np.random.default_rng(1)  # From here on, the true channels differ.
    assert np.array_equal(env.step([1, 1])[0], twin.step([1, 1])[0])
    assert not np.array_equal(env._simulator.stream.slot.gain, twin._simulator.stream.slot.gain)
