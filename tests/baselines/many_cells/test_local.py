"""`local`: near the optimum, never below the simple schemes, and feasible whenever the network is."""

from dataclasses import replace

import numpy as np
import pytest

from networks import awkward, references
from noma_baselines import solve
from noma_baselines.many_cells import local
from noma_baselines.many_cells.patterns import best_patterns
from noma_env import Network, allocate, make_scenario, rates
from noma_env.model.network import pack


@pytest.mark.parametrize("name", ["hetnet", "hex"])
def test_it_averages_within_half_a_percent_of_the_certified_bound_at_seven_cells(name):
    batch = make_scenario(name).sample(60, seed=11)
    assert solve(batch, "local").sum_rate.sum() >= 0.995 * solve(batch, "jspa").upper_bound.sum()


def test_it_is_near_the_reference_values():
    shares = [solve(network, "local").sum_rate / r["sum_rate"]["jspa"] for network, r in references("many_cells")]
    assert 0.995 <= np.mean(shares) <= 1.001


@pytest.mark.parametrize("cells", [1, 2, 3, 4, 6, 12])
@pytest.mark.parametrize("seed", range(3))
def test_it_is_feasible_whenever_the_network_is_and_never_below_the_simple_schemes(cells, seed):
    batch = awkward(seed, cells)
    found, feasible = solve(batch, "local"), solve(batch, "min-power").feasible
    assert found.status.tolist() == np.where(feasible, "feasible", "infeasible").tolist()
    assert found.upper_bound is None
    for method in ("semi-centralized", "distributed"):
        assert (found.sum_rate >= solve(batch, method).sum_rate - 1e-9).all()
    assert (rates(batch, found.power, found.order)[feasible] >= batch.min_rate * (1 - 1e-8)).all()
    assert (allocate(batch, found.alpha.astype(np.float32)).feasible == feasible).all()


def test_it_solves_57_cells_of_4_users():
    batch = make_scenario("hex", cells=57, users=4, min_rate=0.02).sample(4, seed=0)
    found, least = solve(batch, "local"), solve(batch, "min-power")
    assert least.feasible.any()
    assert (found.feasible == least.feasible).all()
    for n in np.flatnonzero(found.feasible):  # It is a local optimum: no one station gains much by a move.
        moved = np.minimum(found.alpha[n] * np.vstack([1 + step * np.eye(57) for step in (-0.1, 0.1)]), 1)
        assert allocate(batch[n], moved).sum_rate.max() <= found.sum_rate[n] + 0.02


def test_it_leaves_only_the_strongest_of_three_clashing_links_on():
    network = Network(
        gain=[[50, 99, 99], [99, 63, 99], [99, 99, 40]], cell=[0, 1, 2], max_power=1, noise=1, min_rate=0
    )
    assert solve(network, "local").sum_rate == pytest.approx(6, abs=0.02)  # log2(1 + 63)


def test_it_is_near_the_optimum_with_no_minimum_rates():
    batch = make_scenario("hex", min_rate=0).sample(100, seed=12)
    share = solve(batch, "local").sum_rate / solve(batch, "jspa").sum_rate
    assert share.mean() >= 0.998
    assert share.min() >= 0.95


@pytest.mark.parametrize("seed", range(4))
def test_the_best_pattern_is_at_least_as_good_as_each_of_its_starts_and_as_the_second(seed):
    batch = replace(awkward(seed, 3 + seed, draws=10), min_rate=0)
    alone = np.eye(batch.num_cells)
    starts = np.vstack([alone.sum(axis=0), *(np.maximum(alone, one) for one in alone)])
    for network, first, second in zip(batch, *best_patterns(*pack(batch), 2), strict=True):
        rivals = allocate(network, np.vstack([starts, second])).sum_rate
        assert rivals.max() <= allocate(network, first).sum_rate + 1e-7


def test_the_patterns_of_many_strong_cells_do_not_overflow():
    network = Network(gain=1e12 * np.eye(40), cell=np.arange(40), max_power=1, noise=1, min_rate=0)
    assert (best_patterns(*pack(network), 1) == 1).all()  # 2^(sum rate) is 1e480.


@pytest.mark.parametrize("min_rate", [0, 0.01])
def test_more_starts_never_lose_and_sometimes_gain(min_rate):
    batch = make_scenario("hex", min_rate=min_rate).sample(100, seed=3)
    one, two, every, beyond = (solve(batch, "local", starts=starts).sum_rate for starts in (1, 2, 8, 10**9))
    assert (one <= two).all() and (two <= every).all() and (every == beyond).all()
    assert one.sum() < two.sum() < every.sum()


def test_a_batch_equals_its_rows_however_it_is_cut_into_blocks(monkeypatch):
    batch = awkward(1, 5, draws=10)
    whole = solve(batch, "local").alpha
    assert (whole == [solve(network, "local").alpha for network in batch]).all()
    monkeypatch.setattr(local, "_WORK_AT_ONCE", 1000)
    assert (whole == solve(batch, "local").alpha).all()


@pytest.mark.parametrize("scale", [1e-10, 1e10])
def test_the_unit_of_power_does_not_matter(scale):
    batch = make_scenario("hetnet").sample(50, seed=4)
    scaled = replace(batch, gain=batch.gain * scale, noise=batch.noise * scale)
    assert solve(scaled, "local").sum_rate == pytest.approx(solve(batch, "local").sum_rate, abs=1e-6)


@pytest.mark.parametrize("starts", [0, 1.5, "2"])
def test_a_bad_number_of_starts_is_named(starts):
    with pytest.raises(ValueError, match="starts must be a whole number of at least 1"):
        solve(awkward(0, 2, draws=1), "local", starts=starts)
