from dataclasses import replace

import numpy as np
import pytest

from networks import awkward, references, trial_alphas
from noma_baselines import solve
from noma_env import Network, allocate, cnr_order, make_scenario, rates

OPTIMAL_ORDER = ["jspa", "jspa-grid", "semi-centralized", "semi-centralized-grid", "distributed", "min-power"]
METHODS = [*OPTIMAL_ORDER, "jrpa", "frpa", "frpa-grid"]
EDGE = np.unique(np.concatenate([np.linspace(0, 1, 4001), np.logspace(-7, 0, 4001)]))


def test_every_method_matches_the_reference_values():
    for network, record in references("two_cells"):
        for method, value in record["sum_rate"].items():
            assert solve(network, method).sum_rate == pytest.approx(value, abs=1e-6), method
        least = solve(network, "min-power")
        assert least.feasible == (record["min_alpha"] is not None)
        if least.feasible:
            assert least.alpha == pytest.approx(record["min_alpha"], rel=1e-6)


@pytest.mark.parametrize(
    ("users", "method", "sum_rate", "outage"),
    [
        (2, "jspa", 13.41, 0.210),
        (2, "jspa-grid", 12.84, 0.248),
        (2, "semi-centralized", 13.24, 0.222),
        (2, "distributed", 5.76, 0.698),
        (3, "jspa", 11.77, 0.388),
        (3, "semi-centralized", 11.65, 0.394),
        (3, "distributed", 3.01, 0.860),
    ],
)
def test_the_paper_scenario_has_the_reference_means(users, method, sum_rate, outage):
    draws = 10_000 if method == "jspa-grid" else 100_000
    result = solve(make_scenario("paper", users=users).sample(draws, seed=0), method)
    # The reference has standard errors of 0.03 and 0.0015 from 100,000 draws. Allow 3.5 of the difference's.
    errors = 3.5 * np.sqrt(1 + 100_000 / draws)
    assert result.sum_rate.mean() == pytest.approx(sum_rate, abs=0.03 * errors)
    assert 1 - result.feasible.mean() == pytest.approx(outage, abs=0.0015 * errors)


@pytest.mark.parametrize("method", METHODS)
def test_answers_hold_under_the_rate_definition_and_in_float32(method):
    network = make_scenario("paper", users=(3, 2)).sample(3000, seed=1)
    result = solve(network, method)
    assert rates(network, result.power, result.order) == pytest.approx(result.rate, abs=1e-9)
    assert (result.rate[result.feasible] >= 1 - 1e-9).all()  # The allowance is not spent.
    assert np.array_equal(result.status == "infeasible", ~result.feasible)
    order = None if method in OPTIMAL_ORDER else result.order
    assert allocate(network, result.alpha.astype(np.float32), order=order).feasible[result.feasible].all()


@pytest.mark.parametrize("seed", range(12))
def test_jspa_is_in_outage_exactly_when_min_power_is(seed):
    network = awkward(seed, 2, 5000, most_users=4)
    best, least = solve(network, "jspa"), solve(network, "min-power")
    assert np.array_equal(best.feasible, least.feasible)
    assert (least.alpha <= best.alpha * (1 + 1e-9)).all()
    assert least.rate[least.feasible] == pytest.approx(
        np.tile(network.min_rate, (least.feasible.sum(), 1)), abs=1e-9
    )


@pytest.mark.parametrize("cells", [1, 2])
@pytest.mark.parametrize("seed", range(10))
def test_no_alpha_beats_the_exact_methods(seed, cells):
    ones = np.ones_like(EDGE)
    edges = np.concatenate([np.stack([EDGE, ones], 1), np.stack([ones, EDGE], 1)])[:, :cells]
    alpha = np.concatenate([edges, trial_alphas(seed, cells)])
    rng = np.random.default_rng(seed)
    for network in awkward(seed, cells, 12, most_users=4):
        order = cnr_order(replace(network, noise=rng.random(network.num_users) ** 8))  # Often not the CNR order.
        free, fixed = allocate(network, alpha), allocate(network, alpha, order=order)
        keeps_order = (free.order == order).all(axis=1)
        for found, best in (
            (free.sum_rate, solve(network, "jspa")),
            (fixed.sum_rate, solve(network, "jrpa", order=order)),
            (fixed.sum_rate * keeps_order, solve(network, "frpa", order=order)),
        ):
            assert found.max() <= best.sum_rate + 1e-9
            assert best.upper_bound == best.sum_rate


@pytest.mark.parametrize("cells", [1, 2, 3, 6])
@pytest.mark.parametrize("seed", range(4))
def test_semi_centralized_is_the_best_point_of_its_line(seed, cells):
    alpha = np.ones((EDGE.size, cells))
    alpha[:, 0] = EDGE
    for network in awkward(seed, cells, 30):
        best = solve(network, "semi-centralized")
        assert allocate(network, alpha).sum_rate.max() <= best.sum_rate + 1e-8
        assert (best.alpha[1:] == 1).all()


def test_a_grid_is_its_points_and_ends_at_one():
    network = awkward(3, 3, 20)
    points = np.stack(np.meshgrid(*[[0, 0.3, 0.6, 0.9, 1]] * 3), axis=-1).reshape(-1, 3)
    expected = [allocate(single, points).sum_rate.max() for single in network]
    assert solve(network, "jspa-grid", step=0.3).sum_rate == pytest.approx(expected)


@pytest.mark.parametrize("method", [m for m in METHODS if not m.startswith("semi")])
def test_relabelling_only_relabels_the_result(method):
    network = awkward(5, 2, 100)
    users = np.random.default_rng(0).permutation(network.num_users)
    other = Network(
        gain=network.gain[:, ::-1][..., users],
        cell=1 - network.cell[users],
        max_power=network.max_power[::-1],
        noise=network.noise[users],
        min_rate=network.min_rate[users],
    )
    ours, theirs = solve(network, method), solve(other, method)
    assert theirs.alpha[:, ::-1] == pytest.approx(ours.alpha, rel=1e-7)
    assert theirs.rate == pytest.approx(ours.rate[:, users], abs=1e-7)
    assert np.array_equal(theirs.order, ours.order[:, users])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [1e-10, 1e10])
def test_scaling_gains_and_noise_together_changes_nothing(method, scale):
    network = awkward(7, 2, 100)
    scaled = replace(network, gain=network.gain * scale, noise=network.noise * scale)
    assert solve(scaled, method).rate == pytest.approx(solve(network, method).rate, abs=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_a_batch_equals_its_rows(method):
    network = awkward(2, 2, 20)
    batch = solve(network, method)
    for row, single in enumerate(network):
        for field, value in vars(solve(single, method)).items():
            assert np.array_equal(value, getattr(batch[row], field))
    assert solve(network[:0], method).alpha.shape == (0, 2)


@pytest.mark.parametrize("method", [m for m in METHODS if m != "min-power"])
@pytest.mark.parametrize(
    ("gain", "cell", "min_rate", "sum_rate"),
    [
        ([[7]], [0], 1, 3),  # One user: log2(1 + 7).
        ([[7]], [0], 3, 3),  # The same, with nothing to spare.
        ([[7, 0], [0, 3]], [0, 1], 2, 5),  # No cross gains: 3 + 2 bits.
        ([[7, 7, 0], [0, 0, 3]], [0, 0, 1], 1, 5),  # Tied users share 3 bits.
        ([[4, 1], [1, 4]], [0, 1], np.log2(3), 2 * np.log2(3)),  # Only full power is feasible: 4 / (1 + 1).
        ([[7]], [0], 3.1, 0),
        ([[0, 0], [0, 0]], [0, 1], 0, 0),
    ],
)
def test_corner_cases_by_hand(method, gain, cell, min_rate, sum_rate):
    result = solve(Network(gain=gain, cell=cell, max_power=1, noise=1, min_rate=min_rate), method)
    assert result.sum_rate == pytest.approx(sum_rate)
    assert result.feasible == (sum_rate > 0 or min_rate == 0)


def test_with_no_minimum_rates_a_station_may_switch_off():
    network = Network(gain=[[15, 50], [50, 7]], cell=[0, 1], max_power=1, noise=1, min_rate=0)
    best = solve(network, "jspa")
    assert (best.alpha.tolist(), best.sum_rate, best.status) == ([1, 0], pytest.approx(4), "optimal")


def test_a_margin_raises_every_rate_and_falls_back_where_it_cannot():
    network = make_scenario("paper").sample(2000, seed=0)
    result, raised = solve(network, "jspa-margin", margin=2), solve(replace(network, min_rate=3), "jspa")
    assert np.array_equal(result.alpha[raised.feasible], raised.alpha[raised.feasible])
    assert np.array_equal(result.feasible, solve(network, "jspa").feasible)
    assert result.feasible.sum() > raised.feasible.sum() > 0
    eased = solve(replace(network, min_rate=0.75), "jspa")
    rescued = eased.feasible & ~result.feasible
    assert rescued.any()
    assert np.array_equal(result.alpha[rescued], eased.alpha[rescued])


@pytest.mark.parametrize(
    ("cells", "method", "options", "message"),
    [
        (2, "jsap", {}, "Unknown method 'jsap'. Did you mean 'jspa'"),
        (2, "jspa-grid", {"steps": 0.1}, "Did you mean 'step'"),
        (2, "jspa-grid", {"step": 0}, "step must be above 0"),
        (2, "jspa-grid", {"step": 1e-300}, "grid is too large"),
        (7, "jspa-grid", {}, r"101\^7 points"),
        (3, "frpa", {}, "Use frpa-sequential"),
        (2, "jspa", {"tolerance": -1}, "tolerance must be"),
    ],
)
def test_bad_requests_are_named(cells, method, options, message):
    with pytest.raises(ValueError, match=message):
        solve(awkward(0, cells, 1), method, **options)
