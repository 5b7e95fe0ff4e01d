"""The reward of an outage on several carriers."""

import gymnasium as gym
import numpy as np
import pytest

from noma_env import MultiCarrierNetwork, assignment_to_action


@pytest.mark.parametrize("penalty", [0, 2.5])
def test_an_outage_costs_the_penalty_times_the_shortfall(penalty):
    # Each carrier has 3 W and a noise of 1 W, so a user alone gets log2(1 + 3 gain) / 2: here 1 and 2, of 3 each.
    gain = np.tile([[[1, 1]], [[5, 5]]], (5, 1, 1, 1))
    network = MultiCarrierNetwork(gain=gain, cell=[0, 0], max_power=6, noise=2, min_rate=3)
    env = gym.make("MultiCarrierNOMA-v0", channels=network, powers="agent", outage_penalty=penalty)
    env.reset(seed=0)
    _, reward, _, _, info = env.step(assignment_to_action(network[0], [0, 1], np.ones((2, 1))))
    assert info["outage"]
    assert reward == pytest.approx(-penalty * (2 + 1))
