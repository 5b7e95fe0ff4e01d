import itertools
from dataclasses import replace

import numpy as np
import pytest

from networks import awkward
from noma_baselines import diagnose, solve
from noma_env import Network, make_scenario


def two_links(cross, max_power):
    return Network(gain=[[1, cross], [cross, 1]], cell=[0, 1], max_power=max_power, noise=1, min_rate=1)


def linear_systems(network):
    """Yield (A, c) for every order, where the cells' least watts are x = A x + c."""
    cells = range(network.num_cells)
    for sequences in itertools.product(*(itertools.permutations(np.flatnonzero(network.cell == b)) for b in cells)):
        system = np.zeros((len(cells), len(cells) + 1))
        for b, sequence in enumerate(sequences):
            for user in reversed(sequence):
                heard = np.append(network.gain[:, user], network.noise[user])
                heard[b] = 0
                system[b] += (2 ** network.min_rate[user] - 1) * (system[b] + heard / network.gain[b, user])
        yield system[:, :-1], system[:, -1]


@pytest.mark.parametrize(
    ("cross", "max_power", "cause", "alpha"),
    # Each link needs p = 1 + cross·p, so p = 1 / (1 − cross).
    [(0.5, 4, "feasible", 0.5), (0.5, 1, "power", 2), (0.999, 1, "power", 1000), (2, 1e9, "interference", np.inf)],
)
def test_two_equal_links(cross, max_power, cause, alpha):
    found = diagnose(two_links(cross, max_power))
    assert (found.cause, found.spectral_radius) == (cause, pytest.approx(cross))
    assert found.required_alpha == pytest.approx([alpha, alpha])


@pytest.mark.parametrize(
    "batch",
    [awkward(seed, cells, draws=12) for cells in (1, 2, 3, 4) for seed in range(3)]
    + [make_scenario("hetnet", cells=3, users=(3, 2, 2), min_rate=1.5).sample(40, seed=0)],
)
@pytest.mark.parametrize("demand", [1, 4])
def test_the_answers_are_the_best_over_every_order(batch, demand):
    batch = replace(batch, min_rate=batch.min_rate * demand)
    found = diagnose(batch)
    for n, network in enumerate(batch):
        radius, watts = np.inf, np.full(network.num_cells, np.inf)
        for coupling, base in linear_systems(network):
            this = np.abs(np.linalg.eigvals(coupling)).max()
            radius = min(radius, this)
            if this < 1:
                watts = np.minimum(watts, np.linalg.solve(np.eye(len(base)) - coupling, base))
        alpha = watts / network.max_power
        assert found.spectral_radius[n] == pytest.approx(radius, rel=1e-7, abs=1e-12)
        assert found.required_alpha[n] == pytest.approx(alpha, rel=1e-6, abs=1e-12)
        assert found.cause[n] == ("feasible" if alpha.max() <= 1 else "power" if radius < 1 else "interference")


def test_the_required_power_is_just_enough():
    batch = make_scenario("hetnet", min_rate=0.5, noise_dbm_per_hz=-150).sample(100, seed=1)
    found = diagnose(batch)
    short = np.flatnonzero(found.cause == "power")
    assert short.size > 5
    for n in short:
        enough = batch.max_power * found.required_alpha[n].max()
        assert solve(replace(batch[n], max_power=enough * 1.001), "min-power").feasible
        assert not solve(replace(batch[n], max_power=enough * 0.999), "min-power").feasible


def test_a_dead_link_is_hopeless_only_if_its_user_needs_a_rate():
    network = Network(gain=[[0, 1]], cell=[0, 0], max_power=4, noise=1, min_rate=1)
    found = diagnose(network)
    assert (found.cause, found.spectral_radius, found.required_alpha[0]) == ("interference", np.inf, np.inf)
    found = diagnose(replace(network, min_rate=[0, 1]))
    assert (found.cause, found.spectral_radius, found.required_alpha[0]) == ("feasible", 0, 0.25)
