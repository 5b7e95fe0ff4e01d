from dataclasses import replace

import numpy as np
import pytest

from networks import awkward
from noma_baselines import solve
from noma_env import Network, allocate, make_objective, make_scenario
from noma_lab import evaluate


def rayleigh(draws, links):
    gain = np.random.default_rng(0).exponential(size=(draws, links, links))
    return Network(gain=gain, cell=np.arange(links), max_power=1, noise=1, min_rate=0)


def weighted(weight):
    return make_objective("weighted-sum-rate", weight=weight)


def wmmse_step(gain, power, noise, priority):
    amplitude, channel = np.sqrt(power), np.sqrt(np.diag(gain))
    receiver = channel * amplitude / (power @ gain + noise)
    weight = priority / (1 - receiver * channel * amplitude)
    return (weight * receiver * channel / (gain @ (weight * receiver**2))) ** 2


def fp_step(gain, power, noise, priority):
    signal, heard = np.diag(gain) * power, power @ gain + noise
    sinr = signal / (heard - signal)
    auxiliary = np.sqrt(priority * (1 + sinr) * signal) / heard
    return auxiliary**2 * priority * (1 + sinr) * np.diag(gain) / (gain @ auxiliary**2) ** 2


@pytest.mark.parametrize(("method", "step"), [("wmmse", wmmse_step), ("fp", fp_step)])
@pytest.mark.parametrize("weight", [None, [3, 0.5, 1, 2], [0, 7, 1, 0.01]])
def test_the_iterates_are_the_textbooks(method, step, weight):
    goal, priority = (weighted(weight), np.array(weight)) if weight else (None, 1)
    for network in replace(rayleigh(5, 4), max_power=[1, 2, 5, 10], noise=[1, 0.5, 2, 0.1]):
        found, power = solve(network, method, objective=goal, tolerance=0, max_iterations=12), network.max_power
        for rates in found.history:
            assert rates == pytest.approx(allocate(network, power / network.max_power).rate, abs=1e-9)
            power = np.minimum(step(network.gain, power, network.noise, priority), network.max_power)


@pytest.mark.parametrize("method", ["wmmse", "fp"])
@pytest.mark.parametrize("name", ["rayleigh", "paper", "hex"])
@pytest.mark.parametrize("has_weights", [False, True])
def test_the_objective_rises_to_a_stationary_point_under_the_bound(method, name, has_weights):
    if name == "rayleigh":
        network = rayleigh(20, 4)
    else:
        settings, draws = ({"cells": 4}, 30) if name == "hex" else ({}, 200)
        network = make_scenario(name, users=1, min_rate=0, **settings).sample(draws, seed=0)
    weight = np.random.default_rng(0).uniform(0 if has_weights else 1, 1, (len(network), network.num_users))
    goal = weighted(weight) if has_weights else None
    found = solve(network, method, objective=goal, recorded=2000)
    assert np.diff((found.history * weight[:, None]).sum(axis=2)).min() > -1e-12
    assert found.history[:, -1] == pytest.approx(found.rate, abs=1e-9)
    assert (found.status == "feasible").all()
    assert (found.value <= solve(network, "jspa", objective=goal).upper_bound + 1e-9).all()
    for station in np.eye(network.num_cells):
        for move in (-1e-4, 1e-4):
            moved = allocate(network, np.minimum(found.alpha * (1 + move * station), 1), objective=goal)
            assert (moved.value - found.value).max() / 1e-4 < 3e-4


def test_a_cells_link_goes_to_its_user_of_greatest_weighted_rate():
    network = Network(
        gain=[[3, 15]], cell=[0, 0], max_power=1, noise=1, min_rate=0
    )  # Alone, they get 2 and 4 bits.
    assert solve(network, "wmmse", objective=weighted([2.1, 1])).history[-1] == pytest.approx([2, 0])
    assert solve(network, "wmmse", objective=weighted([1.9, 1])).history[-1] == pytest.approx([0, 4])


@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_the_unit_of_the_weights_changes_nothing(scale):
    network, weight = rayleigh(20, 4), np.array([3, 0.5, 1, 2])
    usual, scaled = (solve(network, "wmmse", objective=weighted(each)) for each in (weight, scale * weight))
    assert scaled.alpha == pytest.approx(usual.alpha)
    assert scaled.value / scale == pytest.approx(usual.value)


def test_links_with_no_weight_give_way():
    # Station 0 drowns user 1, and station 2 harms nobody. Alone, user 1 gets log2(1 + 7).
    network = Network(gain=[[99, 99, 0], [1, 7, 0], [0, 0, 1]], cell=[0, 1, 2], max_power=1, noise=1, min_rate=0)
    assert solve(network, "wmmse", objective=weighted([0, 2, 0])).value == pytest.approx(2 * 3)
    assert solve(network, "wmmse", objective=weighted([0, 0, 0])).alpha.tolist() == [1, 1, 1]


@pytest.mark.parametrize("method", ["wmmse", "fp"])
def test_a_report_says_that_they_aim_at_the_sum_rate_only_where_they_do(method):
    for goal, is_aimed in ((weighted([3, 1, 1, 1]), True), ("max-min", False), ("energy-efficiency", False)):
        table = evaluate(method, "paper", draws=5, objective=goal).table()
        assert (f"{method} aims at the sum rate" not in table) == is_aimed


def test_ten_rayleigh_links_average_the_published_rate():
    assert solve(rayleigh(1000, 10), "wmmse").sum_rate.mean() == pytest.approx(2.8, abs=0.08)


def test_minimum_rates_change_the_score_but_not_alpha():
    network = awkward(1, 3, 50)
    found, free = solve(network, "wmmse"), solve(replace(network, min_rate=0), "wmmse")
    assert np.array_equal(found.alpha, free.alpha)
    assert np.array_equal(found.sum_rate, allocate(network, found.alpha).sum_rate)
    assert (~found.feasible & solve(network, "min-power").feasible).any()
    # The links go to the users who are decoded last at full power.
    heads = allocate(network, [1, 1, 1]).order == np.bincount(network.cell)[network.cell] - 1
    assert np.array_equal(found.history[:, 0] > 0, heads)


def test_an_early_stop_is_labelled_and_a_huge_history_refused():
    assert solve(rayleigh(1, 10)[0], "wmmse", max_iterations=2).status == "iteration-limit"
    with pytest.raises(ValueError, match="Lower the option recorded"):
        solve(rayleigh(2000, 10), "wmmse", recorded=20_000)
