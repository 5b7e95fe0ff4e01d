"""The torch copy of the model against the compiled one."""

import numpy as np
import pytest
import torch

from networks import awkward
from noma_agents.tasks.power_control.closed_form import Model
from noma_env import allocate, make_scenario, repair


def proposals(seed, network):
    return 10 ** np.random.default_rng(seed).uniform(-2, 0, (len(network), network.num_cells))


@pytest.mark.parametrize("cells", [1, 2, 5])
def test_the_sum_rate_and_feasibility_are_those_of_allocate(cells):
    network = awkward(cells, cells, draws=400)
    alpha = proposals(0, network)
    expected = allocate(network, alpha)
    sum_rate, need = (part.numpy() for part in Model(network).score(torch.from_numpy(alpha)))
    feasible = (alpha >= need).all(axis=1)
    assert feasible.sum() > 10
    assert np.array_equal(feasible, expected.feasible)
    assert sum_rate * feasible == pytest.approx(expected.sum_rate, rel=1e-10)


@pytest.mark.parametrize("network", [awkward(3, 4, draws=200), make_scenario("hex").sample(200, seed=0)])
def test_the_gradient_through_repair_matches_finite_differences(network):
    proposal = proposals(1, network)
    direction = np.random.default_rng(2).standard_normal(proposal.shape)
    proposal /= 1.1

    def value(step):
        return allocate(network, repair(network, proposal * np.exp(step * direction))).sum_rate

    model, log_proposal = Model(network), torch.tensor(np.log(proposal), requires_grad=True)
    alpha = model.repair(log_proposal.exp())
    model.score(alpha)[0].sum().backward()
    slope = (log_proposal.grad.numpy() * direction).sum(axis=1)
    expected = (value(1e-6) - value(-1e-6)) / 2e-6

    assert alpha.detach().numpy() == pytest.approx(repair(network, proposal), rel=1e-9)
    # Where repair scales the proposal down, it bisects, so its own slope is a staircase. Leave those out.
    scaled_up = proposal / proposal.max(axis=1, keepdims=True)
    kept = (value(0) > 0) & (repair(network, proposal) >= scaled_up * (1 - 1e-9)).all(axis=1)
    kept &= np.isclose(repair(network, proposal), scaled_up).any(axis=1, where=scaled_up == 1)
    raised = (repair(network, proposal) > 1.01 * scaled_up).any(axis=1)
    assert (kept & raised).sum() > 20
    assert slope[kept] == pytest.approx(expected[kept], abs=1e-4)
