from dataclasses import replace

import numpy as np
import pytest

from networks import awkward
from noma_baselines import solve
from noma_env import Network, cnr_order, make_scenario


@pytest.mark.parametrize("max_nodes", [0, 30, 5000])
@pytest.mark.parametrize("seed", range(5))
def test_the_answer_and_the_bound_bracket_frpa(seed, max_nodes):
    network = awkward(seed, 1 + (seed > 0), 12) if seed < 4 else make_scenario("paper").sample(12, seed=0)
    order = cnr_order(replace(network, noise=network.noise * np.linspace(1, 1 + seed % 2, network.num_users)))
    exact, found = (
        solve(network, "frpa", order=order),
        solve(network, "frpa-monotonic", order=order, max_nodes=max_nodes),
    )
    assert np.array_equal(found.feasible, exact.feasible)
    assert (found.sum_rate <= exact.sum_rate + 1e-8).all()
    assert (exact.sum_rate <= found.upper_bound + 1e-8).all()
    assert np.array_equal(found.status == "gap-open", found.upper_bound - found.sum_rate > 0.1 + 1e-9)


def test_the_gap_closes_on_three_cells():
    network = awkward(1, 3, 8, most_users=1)
    found, grid = solve(network, "frpa-monotonic", tolerance=0.05), solve(network, "frpa-grid", step=0.02)
    assert set(found.status[found.feasible]) == {"optimal"}
    assert (grid.sum_rate <= found.upper_bound + 1e-9).all()


def test_a_dead_link_and_an_empty_batch():
    network = Network(gain=[[[0, 7]]], cell=[0, 0], max_power=1, noise=1, min_rate=[0, 1])
    assert solve(network, "frpa-monotonic").sum_rate == pytest.approx([3])
    assert solve(network[:0], "frpa-monotonic").alpha.shape == (0, 1)


def test_a_large_network_is_refused():
    with pytest.raises(ValueError, match="at most 6 users in all, got 14"):
        solve(make_scenario("hex").sample(1, seed=0), "frpa-monotonic")


@pytest.mark.parametrize("tie", [1e-9, 1e-11, 1e-13, 1e-15, 0])
def test_nearly_tied_users_have_the_same_sic_condition_in_every_search(tie):
    rng = np.random.default_rng(0)
    gain = (10 ** (rng.normal(0.5, 0.5, (30, 2, 2)) + np.eye(2))).repeat(2, axis=2)
    gain *= 1 + tie * rng.normal(size=gain.shape)
    network = Network(gain=gain, cell=[0, 0, 1, 1], max_power=1, noise=1, min_rate=0.1)
    exact, found = solve(network, "frpa"), solve(network, "frpa-monotonic", max_nodes=300)
    assert exact.feasible.sum() > 20
    assert (found.sum_rate <= exact.upper_bound + 1e-8).all()
    assert (exact.sum_rate <= found.upper_bound + 1e-8).all()
    assert (solve(network, "frpa-grid").sum_rate <= exact.upper_bound + 1e-8).all()
