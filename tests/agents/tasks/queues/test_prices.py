"""The policy that prices waiting data."""

import numpy as np
import pytest
import torch

from noma_agents.tasks.queues.layout import QueueLayout
from noma_agents.tasks.queues.price_learner import displaced_value
from noma_agents.tasks.queues.prices import PricePolicy, best_service, by_urgency
from noma_env import Network, allocate_powers, make_scenario
from noma_env.model.network import pack
from noma_env.tasks.queues.service import serve


def untrained():
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(0)
        return PricePolicy(QueueLayout.of(make_scenario("queues")), width=8, rounds=2, cells=2)


def value_of(network, power, prices, data):
    """Serve the urgency classes in turn, at the rates that the definition gives these powers."""
    left = serve(np.pad(data[..., ::-1], ((0, 0), (0, 0), (0, 1))), allocate_powers(network, power).rate).left
    return (prices * (data - left[..., :0:-1])).sum(axis=(1, 2))


def test_urgency_classes_group_data_by_the_slots_that_it_has_left():
    assert by_urgency(np.array([[[1.0, 2, 4]]])).tolist() == [[[4, 2, 1]]]
    # With one unit at each of 20 ages, the later classes hold 4-5, 6-8, 9-13 and 14-19 slots left.
    assert by_urgency(np.ones((1, 1, 20))).tolist() == [[[1, 1, 1, 1, 2, 3, 5, 6]]]


def test_a_lone_user_displaces_its_own_cheapest_data():
    # An SNR of 7 carries 3 bits: all of the first class, and 2 of the second, at a price of 0.5.
    network = Network(gain=[[7.0]], cell=[0], max_power=1, noise=1, min_rate=0)
    problem = *pack(network), np.array([[[1, 0.5, 0.2]]]), np.array([[[1.0, 4, 4]]])
    power, value = best_service(*problem)
    assert (power.item(), value.item()) == pytest.approx((1, 2))
    assert displaced_value(*problem, np.random.default_rng(0)).item() == pytest.approx(0.5)


def test_the_powers_earn_the_stated_value_and_random_ones_earn_no_more():
    rng, draws = np.random.default_rng(0), 20
    gain = 10 ** rng.uniform(-1, 4, (draws, 2, 4))
    gain[0, :, 2] = gain[0, :, 0]  # Two users of a cell tie.
    network = Network(gain=gain, cell=[1, 0, 1, 0], max_power=[2, 5], noise=[1, 2, 1, 3], min_rate=0)
    prices, data = rng.uniform(0.5, 1, (draws, 4, 3)).cumprod(axis=2), rng.poisson(1.5, (draws, 4, 3)) * 1.0
    power, value = best_service(*pack(network), prices, data)
    assert value_of(network, power, prices, data) == pytest.approx(value, rel=1e-6)
    for _ in range(200):
        other = 10 ** rng.uniform(-3, 0, power.shape) * network.max_power[network.cell] / 2
        assert (value_of(network, other, prices, data) <= value * (1 + 1e-6)).all()


@pytest.mark.parametrize("deadline", [1, 5, 30])
def test_prices_fall_from_one_and_follow_the_users_when_all_are_relabelled(deadline):
    rng, policy = np.random.default_rng(deadline), untrained()
    gain, backlog = 10 ** rng.uniform(0, 5, (4, 3, 6)), rng.poisson(2, (4, 6, deadline)) * 1.0
    cell, users, stations = np.array([0, 1, 1, 2, 2, 2]), rng.permutation(6), np.array([2, 0, 1])
    shared = {"max_power": 1, "noise": 1, "min_rate": 0}
    prices = policy.prices(*pack(Network(gain=gain, cell=cell, **shared)), backlog)
    assert (prices[..., 0] == 1).all()
    assert (np.diff(prices) < 0).all()
    moved = Network(gain=gain[:, stations][..., users], cell=np.argsort(stations)[cell[users]], **shared)
    assert policy.prices(*pack(moved), backlog[:, users]) == pytest.approx(prices[:, users], rel=1e-4)
