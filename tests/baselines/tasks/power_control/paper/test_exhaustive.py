import itertools

import numpy as np
import pytest

from networks import awkward
from noma_baselines import solve
from noma_env import Network, make_scenario, rates


@pytest.mark.parametrize(
    "network", [make_scenario(users=(4, 3)).sample(5000, seed=0), *(awkward(seed, 2, 500) for seed in range(5))]
)
def test_each_restriction_can_only_lower_the_optimum(network):
    jspa, jrpa, frpa = (solve(network, method).sum_rate for method in ("jspa", "jrpa", "frpa"))
    assert (jspa >= jrpa - 1e-9).all()
    assert (jrpa >= frpa - 1e-9).all()
    assert (frpa[:100] >= solve(network[:100], "frpa-grid").sum_rate - 1e-9).all()


def test_finer_grids_approach_jspa_from_below():
    gain = 10 ** np.random.default_rng(0).uniform(-1, 0, (8, 2, 3)) * [[10, 1, 10], [1, 10, 1]]
    network = Network(gain=gain, cell=[0, 1, 0], max_power=[2, 1], noise=1, min_rate=0.5)
    best = solve(network, "jspa").sum_rate
    gaps = np.array([best - solve(network, "exhaustive", step=step).sum_rate for step in (1 / 4, 1 / 16, 1 / 64)])
    assert best.all()
    assert (gaps >= -1e-9).all()
    assert (np.diff(gaps, axis=0) <= 1e-12).all()
    assert gaps[-1].max() < 0.05 < gaps[0].max()


def test_it_finds_the_best_of_a_grid_written_out_in_full():
    network = awkward(1, 2, draws=5)
    found = solve(network, "exhaustive", step=0.2)
    steps = np.array(list(itertools.product(range(6), repeat=network.num_users)))
    steps = steps[(steps[:, network.cell == 0].sum(axis=1) <= 5) & (steps[:, network.cell == 1].sum(axis=1) <= 5)]
    ranks = np.array(list(itertools.permutations(range(network.num_users))))
    orders = np.unique(
        ((ranks[:, :, None] > ranks[:, None]) & (network.cell[:, None] == network.cell)).sum(2), axis=0
    )
    for n, draw in enumerate(network):
        rate = np.concatenate([rates(draw, steps / 5 * draw.max_power[draw.cell], order) for order in orders])
        assert found.sum_rate[n] == pytest.approx((rate.sum(axis=1) * (rate >= draw.min_rate).all(axis=1)).max())
    assert found.feasible.any()
    assert found.rate == pytest.approx(rates(network, found.power, found.order))


def test_a_grid_with_no_feasible_point_says_so():
    # 6.5 W is feasible only as about 5.3 + 1.2, which halves miss.
    network = Network(gain=[[1 / 4, 1]], cell=[0, 0], max_power=6.5, noise=1, min_rate=1)
    assert solve(network, "exhaustive", step=0.5).status == "infeasible"
    assert solve(network, "exhaustive", step=0.01).status == "feasible"


@pytest.mark.parametrize(("users", "draws", "step"), [(6, 1, 0.05), (2, 1, 1e-300), (2, 10**5, 0.05), (5000, 1, 1)])
def test_a_job_that_is_too_large_is_refused(users, draws, step):
    with pytest.raises(ValueError, match="too large"):
        solve(make_scenario(users=users, min_rate=0).sample(draws, seed=0), "exhaustive", step=step)
