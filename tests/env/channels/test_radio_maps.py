"""Scenarios on radio maps: where users fall, what they hear, how they move, and what is refused."""

import json
import pickle

import gymnasium as gym
import numpy as np
import pytest
from scipy import special, stats

from noma_env import Scenario, make_scenario
from noma_env.channels import radio_map
from noma_env.channels.streams import open_stream

# Two stations over 2 × 4 pixels. At equal budgets the pixels are served as [[0, 0, 1, -], [0, 1, 1, 1]].
GAIN = 1e-10 * np.array([[[9, 8, 2, 0], [7, 3, 0, 0.01]], [[0, 1, 4, 0], [2, 5, 6, 7]]])
TWO_TIERS = {
    "tiers": {"small": {"max_power_dbm": 40}},
    "stations": [{"tier": "macro", "x_m": 0, "y_m": 0}, {"tier": "small", "x_m": 40, "y_m": 20}],
}


def on_map(gain=GAIN, **overrides):
    return make_scenario("city", **{"radio_map": gain, "pixel_m": 10} | overrides)


def pixels(position, pixel_m=10):
    column, row = np.moveaxis(position // pixel_m, -1, 0).astype(int)
    return row, column


def history(scenario, slots, count):
    rng = np.random.default_rng(0)
    stream = open_stream(scenario, rng, count)
    found = [stream.slot]
    for _ in range(slots - 1):
        stream.advance(rng)
        found.append(stream.slot)
    return found


@pytest.mark.parametrize(
    ("overrides", "served"),
    [
        ({}, [[0, 1, 4], [2, 5, 6, 7]]),
        # 6 dB less is a quarter: station 1 loses pixel 2 (1 against 2) and pixel 5 (1.25 against 3).
        (TWO_TIERS, [[0, 1, 2, 4, 5], [6, 7]]),
    ],
)
@pytest.mark.parametrize("motion", [{}, {"speed_mps": 300}])
def test_users_are_uniform_over_the_pixels_that_their_station_serves(overrides, served, motion):
    position = history(on_map(users=(1, 2), **overrides, **motion), 30, 3000)[-1].position
    row, column = pixels(position)
    for user, cell in enumerate((0, 1, 1)):
        found, counts = np.unique(4 * row[:, user] + column[:, user], return_counts=True)
        assert found.tolist() == served[cell]
        assert stats.chisquare(counts).pvalue > 1e-3
    assert stats.kstest(position.ravel() % 10 / 10, "uniform").pvalue > 1e-3


@pytest.mark.parametrize("seed", range(5))
def test_on_any_map_a_user_has_its_pixels_gains_and_hears_its_own_station_loudest(seed):
    rng = np.random.default_rng(seed)
    shape = (3, *rng.integers(8, 20, size=2))
    gain = 1e-9 * rng.random(shape) * (rng.random(shape) < 0.4)
    scenario = on_map(gain, pixel_m=0.7, users=(1, 3, 2), fading="none", speed_mps=40)
    for slot in history(scenario, 20, 10):
        assert np.array_equal(slot.gain, gain[:, *pixels(slot.position, 0.7)].swapaxes(0, 1))
        assert (slot.gain.argmax(axis=1) == scenario.template.cell).all()
        assert slot.gain.max(axis=1).min() > 0


def test_fading_is_rayleigh_and_independent_for_each_link_and_a_missing_link_stays_missing():
    slot = on_map(users=1)._layers.draw(np.random.default_rng(0), 4000)
    long_term = GAIN[:, *pixels(slot.position)].swapaxes(0, 1)
    assert np.array_equal(slot.gain > 0, long_term > 0)
    heard = (long_term > 0).all(axis=(1, 2))
    fading = (slot.gain[heard] / long_term[heard]).reshape(-1, 4)
    assert stats.kstest(fading.ravel(), "expon").pvalue > 1e-3
    assert np.corrcoef(fading.T) == pytest.approx(np.eye(4), abs=0.08)


def test_sample_has_the_mean_gain_of_each_stations_pixels():
    # Station 0 gives (9 + 8 + 7) / 3 on its own pixels, and (2 + 3 + 0 + 0.01) / 4 on station 1's.
    mean = on_map(users=1).sample(40_000, seed=0).gain.mean(axis=0)
    assert 1e10 * mean == pytest.approx(np.array([[8, 1.2525], [1, 5.5]]), rel=0.03)


def test_users_walk_at_their_speed_and_fading_has_jakes_correlation():
    before, after = history(on_map(np.full((1, 3, 3), 1e-9), speed_mps=2), 2, 10_000)
    step = np.linalg.norm(after.position - before.position, axis=-1)
    assert step[step > 0] == pytest.approx(2 * 0.01)
    assert (step > 0).mean() > 0.99
    amplitude = special.j0(2 * np.pi * 2 * 0.01 * 3.5e9 / 299_792_458)
    assert np.corrcoef(before.gain.ravel(), after.gain.ravel())[0, 1] == pytest.approx(amplitude**2, abs=0.03)


def test_reports_are_stale_and_noisy_as_asked():
    old, _, new = history(on_map(speed_mps=300, csi_delay=2, csi_error_db=3), 3, 2000)
    assert np.array_equal(new.long_term, GAIN[:, *pixels(old.position)].swapaxes(0, 1))
    heard = old.gain > 0
    assert np.std(10 * np.log10(new.reported[heard] / old.gain[heard])) == pytest.approx(3, rel=0.03)
    assert np.isfinite(new.observation).all()


def test_restarting_one_episode_leaves_the_others_users_in_place():
    env = gym.make_vec("MultiCellNOMA-v0", 2, scenario="city", radio_map=GAIN, pixel_m=10, speed_mps=3).unwrapped
    env.reset(seed=0)
    before = env.positions
    env.reset(options={"reset_mask": np.array([False, True])})
    assert (env.positions == before).all(axis=(1, 2)).tolist() == [True, False]


def test_the_shipped_city_has_seven_stations_on_its_map():
    scenario = make_scenario("city")
    assert (scenario.radio_map.gain.shape, scenario.pixel_m) == ((7, 160, 160), 5)
    assert scenario.radio_map.digest.startswith("bc820e2d0d7c2c5f")  # Published results depend on these gains.
    for gain, station in zip(scenario.radio_map.gain, scenario.stations, strict=True):
        # Reflections add little to free space. With the axes swapped or flipped, this ratio passes 100.
        y, x = 5 * (np.indices(gain.shape) + 0.5)
        free_space = (299_792_458 / 3.5e9 / (4 * np.pi * np.hypot(x - station.x_m, y - station.y_m))) ** 2
        assert np.percentile(gain / free_space, 99.9) < 4


@pytest.mark.parametrize("scenario", [make_scenario("city"), on_map(), on_map(GAIN / 2, **TWO_TIERS)])
def test_a_map_survives_json_and_pickling(scenario):
    for twin in (make_scenario(json.loads(json.dumps(scenario.settings()))), pickle.loads(pickle.dumps(scenario))):
        assert (twin, hash(twin), twin.settings()) == (scenario, hash(scenario), scenario.settings())
        assert twin.sample(5, seed=0) == scenario.sample(5, seed=0) != scenario.sample(5, seed=1)


def test_the_scenario_keeps_its_own_read_only_copy_of_an_array():
    gain = GAIN / 3
    scenario = on_map(gain)
    gain[:] = 0
    for holder in (scenario, pickle.loads(pickle.dumps(scenario))):
        assert np.array_equal(holder.radio_map.gain, GAIN / 3)
        assert not holder.radio_map.gain.flags.writeable


def test_stations_stand_at_their_peaks_and_follow_the_map_and_its_scale():
    def places(scenario):
        return [(station.x_m, station.y_m) for station in scenario.stations]

    assert places(on_map()) == [(5, 5), (35, 15)]
    assert places(make_scenario(on_map(), pixel_m=2)) == [(1, 1), (7, 3)]
    assert make_scenario(on_map(), radio_map=GAIN[::-1]) == on_map(GAIN[::-1])
    assert make_scenario(on_map(), radio_map="munich") == make_scenario("city")


def test_another_map_may_have_another_number_of_stations():
    assert make_scenario(make_scenario("city", users=3), radio_map=GAIN, pixel_m=10) == on_map(users=3)


def test_another_map_does_not_guess_its_stations_tiers():
    small = on_map(tiers=TWO_TIERS["tiers"], stations=[TWO_TIERS["stations"][1]] * 2)
    with pytest.raises(ValueError, match="With the tiers macro, small, give stations too"):
        make_scenario(small, radio_map=GAIN[::-1])


@pytest.mark.parametrize(
    ("gain", "message"),
    [
        (np.full((2, 2, 4), -90.0), r"from 0 to 1, got -90 at \[0, 0, 0\]\. If these are dB"),
        (np.where(GAIN > 0, 1e-9, -np.inf), r"got -inf at \[0, 0, 3\]\. If these are dB"),
        (np.full((2, 2, 4), 90), "If these are losses in dB"),
        (np.where(GAIN > 0, GAIN, np.nan), r"got nan at \[0, 0, 3\].*nan_to_num"),
        (GAIN * 1j, r"abs\(radio_map\) \*\* 2"),
        (np.ma.masked_equal(GAIN, 0), r"masked.*filled\(0\)"),
        (GAIN[0], r"\(station, y, x\), got shape \(2, 4\).*np\.stack"),
        (GAIN[None], r"got shape \(1, 2, 2, 4\)"),
        (GAIN[:, :0], r"got shape \(2, 0, 4\)"),
        (np.full((9, 9, 2), 1e-9), "If the stations come last"),
        ([[[1e-9], []]], "rectangular"),
        (5, "a file's path or an array"),
        (0 * GAIN, "covers no pixel"),
        (np.stack([*GAIN, GAIN[0] / 2]), "station 2 as its strongest"),
        (np.broadcast_to(1e-9, (7, 10**5, 10**5)), "at most 50,000,000 gains"),
        (np.full((1001, 1, 1), 1e-9), "stations in radio_map must be a whole number from 1 to 1,000"),
    ],
)
def test_a_bad_map_is_explained(gain, message):
    with pytest.raises(ValueError, match=message):
        on_map(gain)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"shadowing_db": 8}, "shadowing_db has no meaning on a radio map"),
        ({"shadowing_distance_m": 20}, "shadowing_distance_m has no meaning"),
        ({"association": "disc"}, "association has no meaning"),
        ({"wrap_m": np.array([100, 0])}, "wrap_m has no meaning"),
        ({"tiers": {"macro": {"radius_m": 100}}}, r"tiers\.macro\.radius_m has no meaning"),
        ({"cells": 3}, "Unknown setting of 'city' 'cells'"),
        ({"pixel_m": None}, "needs pixel_m"),
        ({"pixel_m": 0}, "pixel_m must be above 0"),
        ({"stations": TWO_TIERS["stations"][:1]}, "stations must list the 2 of radio_map, got 1"),
        (TWO_TIERS | {"tiers": {"small": {"max_power_dbm": 0}}, "radio_map": GAIN + 1e-12}, "station 1 as its"),
    ],
)
def test_a_setting_that_does_not_fit_a_map_is_named(overrides, message):
    with pytest.raises(ValueError, match=message):
        on_map(**overrides)


def test_a_maps_settings_are_refused_elsewhere():
    for other in ("hex", make_scenario("paper")):
        with pytest.raises(ValueError, match="start from the preset 'city'"):
            make_scenario(other, radio_map=GAIN, pixel_m=10)
    with pytest.raises(ValueError, match="Give radio_map too"):
        make_scenario("hex", pixel_m=5)
    with pytest.raises(ValueError, match="Give it to make_scenario"):
        Scenario(tiers=(), stations=(), radio_map=GAIN)


def test_the_limit_on_size_counts_stations_times_pixels(monkeypatch):
    monkeypatch.setattr(radio_map, "MAX_MAP_GAINS", GAIN.size)
    assert on_map().num_cells == 2
    monkeypatch.setattr(radio_map, "MAX_MAP_GAINS", GAIN.size - 1)
    with pytest.raises(ValueError, match="at most 15 gains"):
        on_map()
