from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import minimize

from networks import awkward
from noma_baselines import solve
from noma_baselines.results.scoring import score_bands
from noma_baselines.tasks.power_control.usual.orthogonal.cell import new_draw, split_draws
from noma_env import Network, make_scenario
from noma_env.model.network import pack, with_gain


def at_alpha(network, alpha):
    """Score the best split of one network at many α."""
    batch = with_gain(network, np.tile(network.gain, (len(alpha), 1, 1)))
    power, band = np.zeros((2, len(alpha), network.num_users))
    gain, cells = pack(batch)
    split_draws(gain, cells, new_draw(cells), np.ascontiguousarray(alpha), power, band)
    return score_bands(batch, power, band)


def test_equal_shares_by_hand():
    # Each user has half of the power and half of the noise: SNRs of 3 and 15, on half of the band.
    found = solve(Network(gain=[[3, 15]], cell=[0, 0], max_power=1, noise=1, min_rate=1), "oma-equal")
    assert (found.rate.tolist(), found.band.tolist()) == (pytest.approx([1, 2]), [0.5, 0.5])


@pytest.mark.parametrize("seed", range(12))
def test_a_cells_split_agrees_with_cvxpy(seed):
    rng = np.random.default_rng(seed)
    users = 2 + seed % 4
    snr, min_rate = 10 ** rng.uniform(0, 2.5, users), rng.choice([0, 0.3, 0.8, 1.5], users)
    found = solve(Network(gain=[snr], cell=[0] * users, max_power=1, noise=1, min_rate=min_rate), "oma")
    band, power = cp.Variable(users, nonneg=True), cp.Variable(users, nonneg=True)
    rate = -cp.rel_entr(band, band + cp.multiply(snr, power)) / np.log(2)
    problem = cp.Problem(cp.Maximize(cp.sum(rate)), [rate >= min_rate, cp.sum(band) <= 1, cp.sum(power) <= 1])
    problem.solve(solver=cp.CLARABEL)
    assert found.feasible == (problem.status == "optimal")
    if found.feasible:
        assert found.sum_rate == pytest.approx(problem.value, abs=1e-5)
        assert found.band == pytest.approx(band.value, abs=1e-3)
        assert found.power == pytest.approx(power.value, abs=1e-3)


@pytest.mark.parametrize(("cells", "draws"), [(1, 300), (2, 300), (3, 20), (4, 10)])
@pytest.mark.parametrize("seed", range(3))
def test_oma_lies_between_equal_shares_and_noma(cells, draws, seed):
    network = awkward(seed, cells, draws)
    best, found, equal = (solve(network, method) for method in ("jspa", "oma", "oma-equal"))
    assert (found.sum_rate <= best.upper_bound + 1e-8).all()
    assert (found.sum_rate >= equal.sum_rate - 1e-8).all()
    assert (found.rate[found.feasible] >= network.min_rate - 1e-8).all()
    assert found.band @ (network.cell[:, None] == np.arange(cells)) == pytest.approx(1, abs=1e-12)
    assert set(found.status) <= {"optimal" if cells <= 2 else "feasible", "infeasible"}
    assert (found.upper_bound is None) == (cells > 2)


@pytest.mark.parametrize("tolerance", [1e-6, 0.3])
def test_no_alpha_of_two_cells_passes_the_bound(tolerance):
    edge = np.concatenate([[0], np.logspace(-6, 0, 300), np.linspace(0, 1, 200)])
    ones, inside = np.ones_like(edge), np.random.default_rng(0).random((100, 2))
    alpha = np.concatenate([np.stack([edge, ones], 1), np.stack([ones, edge], 1), inside])
    for network in [*awkward(1, 2, 20), *awkward(4, 2, 20), *make_scenario("paper").sample(60, seed=0)]:
        found = solve(network, "oma", tolerance=tolerance)
        assert at_alpha(network, alpha).sum_rate.max() <= found.upper_bound + 1e-9
        assert found.upper_bound <= found.sum_rate + tolerance


def test_many_cells_are_feasible_exactly_when_two_are():
    # A third cell that hears and disturbs nobody sends the same problem to the other solver. It adds 1 bit.
    pair = make_scenario("paper").sample(150, seed=0)
    gain = np.pad(pair.gain, ((0, 0), (0, 1), (0, 1)))
    gain[:, 2, 4] = 1
    three = Network(
        gain=gain,
        cell=[*pair.cell, 2],
        max_power=[*pair.max_power, 1],
        noise=[*pair.noise, 1],
        min_rate=[1] * 4 + [0],
    )
    exact, found = solve(pair, "oma"), solve(three, "oma")
    assert np.array_equal(found.feasible, exact.feasible)
    assert 0 < exact.feasible.sum() < 150
    assert found.sum_rate - found.feasible == pytest.approx(exact.sum_rate, abs=0.01)


@pytest.mark.parametrize("cells", [2, 3])
@pytest.mark.parametrize(("excess", "feasible"), [(-1e-7, True), (1e-4, False)])
def test_the_edge_of_feasibility(cells, excess, feasible):
    # Two like users share a cell at no loss, so the most that all can have is half of log2(1 + SINR at full power).
    cell = np.repeat(np.arange(cells), 2)
    gain = np.where(np.arange(cells)[:, None] == cell, 3e3, 1e3)
    gain[0, :2] = 3e3 * (1 + 1e-3)  # With this lead for cell 0, little more than full power's SINR is possible.
    sinr = 3e3 / (1 + 1e3 * (cells - 1))
    least = np.log2(1 + sinr * np.where(cell == 0, 1 + 1e-3, 1)) / 2
    found = solve(Network(gain=gain, cell=cell, max_power=1, noise=1, min_rate=least + excess), "oma")
    assert found.feasible == feasible


def test_a_general_solver_cannot_improve_the_local_optimum():
    batch = replace(awkward(1, 3, 6), min_rate=0.3)
    assert solve(batch, "oma").feasible.sum() >= 3
    for network in batch[solve(batch, "oma").feasible]:
        found, own = solve(network, "oma"), network.cell == np.arange(3)[:, None]

        def rate(logs, network=network, own=own):
            power, band = np.exp(logs).reshape(2, -1)
            heard = network.noise + (own @ power) @ (network.gain * ~own)
            return band * np.log2(1 + power * (network.gain * own).sum(axis=0) / (band * heard))

        def room(logs, network=network, own=own, rate=rate):
            power, band = np.exp(logs).reshape(2, -1)
            return np.concatenate([rate(logs) - 0.3, 1 - own @ power / network.max_power, 1 - own @ band])

        start = np.log([found.power, found.band]).ravel()
        polished = minimize(lambda x, rate=rate: -rate(x).sum(), start, constraints={"type": "ineq", "fun": room})
        assert -polished.fun == pytest.approx(found.sum_rate, abs=0.005)
