from dataclasses import replace

import numpy as np
import pytest

from networks import awkward
from noma_baselines import approximate_powers
from noma_env import Network, allocate


def test_equal_minimum_rates_give_remark_2s_shares():
    network = Network(gain=[[3, 1, 2]], cell=[0, 0, 0], max_power=32, noise=1, min_rate=2)
    # Of 16 W: 3/4 to the weakest, 3/16 to the next, and 1/16 to the head.
    assert approximate_powers(network, [0.5]) == pytest.approx([1, 12, 3])
    assert approximate_powers(network, [0.5], order=[0, 1, 2]) == pytest.approx([12, 3, 1])


@pytest.mark.parametrize("seed", range(4))
def test_they_are_the_exact_powers_at_high_sinr(seed):
    network = awkward(seed, 3, most_users=4)
    own = network.cell == np.arange(3)[:, None]
    network = replace(network, gain=network.gain * np.where(own, 1e12, 1))
    alpha = np.random.default_rng(seed).uniform(0.1, 1, (len(network), 3))
    assert approximate_powers(network, alpha) == pytest.approx(allocate(network, alpha).power, rel=1e-6)
