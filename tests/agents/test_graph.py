"""The compiled parts of the graph agent against the plain ones."""

import numpy as np
import pytest
import torch

import noma_agents
from networks import awkward
from noma_agents.closed_form import Model
from noma_agents.measures import LEAST_PRICE, measure
from noma_agents.quick_repair import quick_repair
from noma_baselines import solve
from noma_env import Network, Report, allocate, make_scenario, repair


@pytest.mark.parametrize("name", ["paper", "hex", "mobile"])
@pytest.mark.parametrize("cells", [1, 2, 9])
def test_acting_computes_what_training_does(name, cells):
    network, policy = awkward(cells, cells, draws=300), noma_agents.load(name)._policy
    report = Report(network, network.gain * np.random.default_rng(0).exponential(size=network.gain.shape))
    assert np.log(policy.propose(report)) == pytest.approx(policy(report).detach().numpy(), abs=5e-3)


def test_worth_less_price_is_the_slope_of_the_sum_rate():
    network = make_scenario("hex").sample(200, seed=0)
    network = network[allocate(network, np.ones(7)).feasible]
    alpha, step = np.ones((len(network), 7)), 1e-7
    price, price_over_worth = measure(Model(network), torch.tensor(alpha), torch.zeros(alpha.shape))[:2].numpy()
    for b in range(7):
        lowered = np.where(np.arange(7) == b, np.exp(-step), 1)
        slope = np.log(2) * (allocate(network, alpha).sum_rate - allocate(network, lowered).sum_rate) / step
        # Both carry the same small offset, which cancels.
        assert (price / price_over_worth - price)[:, b] == pytest.approx(slope, rel=1e-4, abs=LEAST_PRICE / 10)


@pytest.mark.parametrize(
    "network",
    [
        *(awkward(seed, 1 + seed, draws=2000) for seed in range(8)),
        make_scenario("hex", cells=19).sample(500, seed=0),
    ],
)
def test_quick_repair_is_feasible_exactly_where_the_network_is(network):
    proposal = 10 ** np.random.default_rng(0).uniform(-3, 0, (len(network), network.num_cells))
    proposal /= proposal.max(axis=1, keepdims=True)
    alpha = quick_repair(network, proposal)
    result, before = allocate(network, alpha), allocate(network, proposal)
    assert np.array_equal(result.feasible, solve(network, "min-power").feasible)
    assert (result.sum_rate >= before.sum_rate - 1e-9).all()
    assert np.array_equal(alpha[~result.feasible], proposal[~result.feasible])
    assert result.sum_rate.sum() >= 0.995 * allocate(network, repair(network, proposal)).sum_rate.sum()


@pytest.mark.parametrize("gap", [1e-1, 1e-3, 1e-5, 1e-7])
def test_quick_repair_tells_the_two_sides_of_the_edge_of_feasibility(gap):
    # With an SINR target of 1, each station needs cross · α_other + 0.01, so the edge is at cross = 0.99.
    gain = [[[1, cross], [cross, 1]] for cross in (0.99 - gap, 0.99 + max(gap, 1e-5))]
    network = Network(gain=gain, cell=[0, 1], max_power=1, noise=0.01, min_rate=1)
    assert allocate(network, quick_repair(network, np.array([[1, 0.1]] * 2))).feasible.tolist() == [True, False]
