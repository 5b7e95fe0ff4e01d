from dataclasses import replace

import numpy as np
import pytest

from networks import awkward, trial_alphas
from noma_baselines import solve
from noma_env import Network, allocate, make_scenario, repair
from noma_env.model.network import pack
from noma_env.model.repairing import repair_draws


def check_repair(network, alpha):
    before, after = allocate(network, alpha), allocate(network, repair(network, alpha))
    assert np.array_equal(after.feasible, solve(network, "min-power").feasible)
    assert (after.sum_rate >= before.sum_rate - 1e-12).all()
    assert np.array_equal(after.alpha[~after.feasible], before.alpha[~after.feasible])
    assert (after.alpha[after.feasible].max(axis=1) == 1).all()
    assert np.array_equal(allocate(network, after.alpha.astype(np.float32)).feasible, after.feasible)
    return after.feasible.mean() - before.feasible.mean()


@pytest.mark.parametrize("cells", [1, 2, 3, 6])
@pytest.mark.parametrize("seed", range(3))
def test_repair_is_feasible_whenever_the_network_is_and_never_worse(seed, cells):
    alpha = trial_alphas(seed, cells, 600)
    alpha[:20], alpha[20:40], alpha[40:80, 0] = 0, 1, 0
    check_repair(awkward(seed, cells, 600), alpha)


@pytest.mark.parametrize(("name", "cells"), [("hetnet", 7), ("hex", 7), ("hex", 57)])
def test_repair_rescues_the_large_scenarios(name, cells):
    network = make_scenario(name, cells=cells).sample(100, seed=0)
    assert check_repair(network, trial_alphas(0, cells, 100)) > 0.1


def test_a_short_cell_is_raised_exactly_to_its_need():
    network = Network(gain=[[10, 0], [1, 10]], cell=[0, 1], max_power=1, noise=1, min_rate=1)
    # With station 1 at full power, cell 0 needs (1 + 1) / 10.
    assert repair(network, [0.01, 0.5]) == pytest.approx([0.2, 1])


def test_a_proposal_is_scaled_down_no_more_than_it_must_be():
    network = Network(gain=[[10, 0], [900, 1000]], cell=[0, 1], max_power=1, noise=1, min_rate=1)
    # At its own full power, cell 0 bears 10 = 1 + 900α.
    assert repair(network, [1, 1]) == pytest.approx([1, 0.01])


@pytest.mark.parametrize("seed", range(8))
def test_networks_on_the_very_edge_of_feasibility_are_decided(seed):
    # With little noise the edge is set by interference, where plain iteration crawls.
    network = awkward(seed, 4, 1)[0]
    network = replace(network, gain=network.gain + 0.01, noise=1e-7, min_rate=network.min_rate + 0.1)
    low, high = 0.0, 20.0
    for _ in range(40):
        middle = (low + high) / 2
        feasible = solve(replace(network, min_rate=middle * network.min_rate), "min-power").feasible
        low, high = (middle, high) if feasible else (low, middle)
    edge = replace(network, min_rate=low * (1 - 1e-5) * network.min_rate)
    assert allocate(edge, repair(edge, trial_alphas(seed, 4, 20))).feasible.all()
    # At the true edge the least α reaches a budget. A test that gave up early would stop short of it.
    assert solve(replace(network, min_rate=low * network.min_rate), "min-power").alpha.max() > 0.9


def repair_past_need(network, proposal, overshoot):
    alpha = np.array(proposal)
    repair_draws(*pack(network), alpha, overshoot)
    return alpha


@pytest.mark.parametrize(
    "network",
    [
        *(awkward(seed, 1 + seed, draws=2000) for seed in range(8)),
        make_scenario("hex", cells=19).sample(500, seed=0),
    ],
)
def test_an_overshooting_repair_is_feasible_exactly_where_the_network_is(network):
    proposal = 10 ** np.random.default_rng(0).uniform(-3, 0, (len(network), network.num_cells))
    proposal /= proposal.max(axis=1, keepdims=True)
    alpha = repair_past_need(network, proposal, 1 + 1e-6)
    result, before = allocate(network, alpha), allocate(network, proposal)
    assert np.array_equal(result.feasible, solve(network, "min-power").feasible)
    assert (result.sum_rate >= before.sum_rate - 1e-9).all()
    assert np.array_equal(alpha[~result.feasible], proposal[~result.feasible])
    assert result.sum_rate.sum() >= 0.995 * allocate(network, repair(network, proposal)).sum_rate.sum()


@pytest.mark.parametrize("overshoot", [1.0, 1 + 1e-6])
@pytest.mark.parametrize("gap", [1e-1, 1e-3, 1e-5, 1e-7])
def test_repair_tells_the_two_sides_of_the_edge_of_feasibility(gap, overshoot):
    # With an SINR target of 1, each station needs cross · α_other + 0.01, so the edge is at cross = 0.99.
    gain = [[[1, cross], [cross, 1]] for cross in (0.99 - gap, 0.99 + max(gap, 1e-5))]
    network = Network(gain=gain, cell=[0, 1], max_power=1, noise=0.01, min_rate=1)
    assert allocate(network, repair_past_need(network, [[1, 0.1]] * 2, overshoot)).feasible.tolist() == [
        True,
        False,
    ]


def test_the_numbering_of_the_cells_changes_few_repairs_and_only_a_little():
    network = make_scenario("hex", cells=7).sample(20_000, seed=0)
    backwards = replace(network, gain=network.gain[:, ::-1], cell=6 - network.cell)
    proposal = 10 ** np.random.default_rng(0).uniform(-3, 0, (len(network), 7))
    one, other = repair(network, proposal), repair(backwards, proposal[:, ::-1])[:, ::-1]
    change = np.abs(one / other - 1).max(axis=1)
    assert 0 < np.mean(change > 1e-6) < 0.002 and change.max() < 0.02
    assert np.array_equal(allocate(network, one).feasible, allocate(network, other).feasible)


@pytest.mark.parametrize(
    ("miss", "solved", "repaired"), [(-5e-7, True, True), (5e-7, True, False), (2e-6, False, False)]
)
def test_repair_does_not_search_the_allowance_of_a_network_that_just_misses(miss, solved, repaired):
    # Each station needs (α_other + 1) / 2 + miss, so only shares near full power can serve.
    network = Network(gain=[[1, 0.5], [0.5, 1]], cell=[0, 1], max_power=1, noise=0.5 + miss, min_rate=1)
    assert solve(network, "jspa").status == ("optimal" if solved else "infeasible")
    assert allocate(network, repair(network, [1, 0.1])).feasible == repaired
