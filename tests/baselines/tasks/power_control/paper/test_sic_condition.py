import itertools

import numpy as np
import pytest

from networks import awkward, trial_alphas
from noma_baselines import dependent_pairs, sic_sufficient
from noma_env import Network, allocate, make_scenario


@pytest.mark.parametrize(
    "batch", [make_scenario(users=(4, 4)).sample(40, seed=0), *(awkward(cells, cells, 20) for cells in (2, 3, 5))]
)
def test_a_pair_is_settled_exactly_when_no_alpha_reverses_it(batch):
    cells = batch.num_cells
    alpha = np.concatenate([trial_alphas(0, cells, 500), list(itertools.product([0, 1], repeat=cells))])
    settled, counts = sic_sufficient(batch), dependent_pairs(batch)
    assert settled.any()
    assert counts.any()
    for n, network in enumerate(batch):
        order = allocate(network, alpha).order
        before = (order[:, :, None] < order[:, None]) & (network.cell[:, None] == network.cell)
        assert np.array_equal(settled[n], before.all(axis=0))
        swapped = before.any(axis=0) & ~before.all(axis=0)
        assert list(counts[n]) == [swapped[network.cell == b].sum() / 2 for b in range(cells)]


@pytest.mark.parametrize(("budget", "psi"), [(3, 0), (3.1, 1)])
def test_the_condition_ends_where_the_floors_meet(budget, psi):
    # User 0's floor is 1 + p, and user 1's is 4.
    network = Network(gain=[[1, 1 / 4, 0], [1, 0, 1]], cell=[0, 0, 1], max_power=budget, noise=1, min_rate=1)
    assert list(dependent_pairs(network)) == [psi, 0]
    assert sic_sufficient(network)[1, 0] == (psi == 0)
