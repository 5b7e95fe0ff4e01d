"""`jspa`, `local`, `semi-centralized` and `distributed` under energy efficiency, max-min and weights."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from networks import ROOT, awkward
from noma_baselines import solve
from noma_env import Network, allocate, make_objective, make_scenario
from objective_checks import KINDS, goal_for, published_efficiency

METHODS = ("jspa", "local", "semi-centralized", "distributed")
PUBLISHED = ROOT.parent / "shared" / "reference"


def weighted(weight):
    return make_objective("weighted-sum-rate", weight=weight)


@pytest.mark.parametrize("cells", [1, 2, 4])
@pytest.mark.parametrize("kind", KINDS)
def test_stepping_with_a_solvers_alpha_earns_its_value(kind, cells):
    batch = awkward(cells, cells, draws=20)
    network = batch[solve(batch, "distributed").feasible][0]
    goal = goal_for(kind, batch, 0).for_draws(0)
    env = gym.make("MultiCellNOMA-v0", channels=network, split="all", objective=goal, action="linear")
    for method in METHODS:
        solution = solve(network, method, objective=goal)
        env.reset(seed=0)
        assert env.unwrapped.step(solution.alpha)[1] == pytest.approx(solution.value, abs=1e-9)


@pytest.mark.parametrize("cells", [1, 2, 3, 5])
@pytest.mark.parametrize("kind", KINDS)
def test_the_methods_are_ranked_and_an_infeasible_draw_has_value_and_bound_zero(kind, cells):
    batch = awkward(cells, cells, draws=30)
    batch = replace(batch, gain=batch.gain * np.geomspace(1e-4, 1, 30)[:, None, None])
    goal, feasible = goal_for(kind, batch, cells), solve(batch, "min-power").feasible
    best, local, semi, full = (solve(batch, method, objective=goal) for method in METHODS)
    assert 0 < feasible.sum() < 30
    assert np.array_equal(best.status, np.where(feasible, "optimal", "infeasible"))
    assert np.array_equal(local.status, np.where(feasible, "feasible", "infeasible"))
    assert not (best.value + best.upper_bound)[~feasible].any()
    assert (best.alpha[~feasible] == 1).all()
    assert (best.upper_bound >= local.value).all()
    assert (local.value >= semi.value - 1e-6).all()
    assert (semi.value >= full.value - 1e-8).all()
    assert local.value.sum() >= 0.99 * best.value.sum()
    assert np.array_equal(full.value, allocate(batch, np.ones(cells), objective=goal).value)


@pytest.mark.parametrize("cells", [1, 2, 4])
@pytest.mark.parametrize("kind", KINDS)
def test_semi_centralized_is_not_beaten_by_a_fine_grid(kind, cells):
    batch, trials = awkward(10 + cells, cells, draws=15), np.ones((2000, cells))
    trials[:, 0] = np.r_[np.linspace(0, 1, 1000), np.geomspace(1e-6, 1, 1000)]
    goal = goal_for(kind, batch, cells)
    found = solve(batch, "semi-centralized", objective=goal)
    assert (found.alpha[:, 1:] == 1).all()
    for n, network in enumerate(batch):
        assert found.value[n] >= allocate(network, trials, objective=goal.for_draws(n)).value.max() - 1e-7


@pytest.mark.parametrize("cells", [2, 4])
def test_equal_weights_and_free_power_give_the_sum_rate(cells):
    batch = awkward(3, cells, draws=20)
    plain = solve(batch, "jspa", tolerance=1e-4)
    free_power = make_objective("energy-efficiency", static_power_w=1 / cells, power_slope=0)
    for goal, tolerance in ((weighted(np.ones(batch.num_users)), 1e-4), (free_power, 1e-6)):
        found = solve(batch, "jspa", objective=goal, tolerance=tolerance)
        assert found.value == pytest.approx(plain.sum_rate, abs=1e-4)
        assert found.value == pytest.approx(found.sum_rate, abs=1e-9)
        semi = solve(batch, "semi-centralized", objective=goal)
        assert semi.value == pytest.approx(solve(batch, "semi-centralized").sum_rate, abs=1e-7)


def test_one_link_has_the_efficiency_worked_by_hand():
    # ln(1 + p) / (1 + p) peaks where 1 + p = e.
    goal = make_objective("energy-efficiency", static_power_w=1, power_slope=1)
    link = Network(gain=[[1.0]], cell=[0], max_power=10, noise=1, min_rate=0)
    best = solve(link, "jspa", objective=goal, tolerance=1e-6)
    assert best.value <= np.log2(np.e) / np.e <= best.upper_bound <= best.value * (1 + 1e-6)


@pytest.mark.parametrize(
    ("gain", "min_rate", "sinr"),
    [
        ([[4, 1], [1, 4]], 0, 2),  # Both at full power: 4 / (1 + 1).
        ([[4, 1], [1, 4]], [np.log2(3.5), 0], 1.2),  # User 0 needs 2.5, so 4 / (1 + α) leaves α = 0.6.
        ([[4, 1], [1, 4]], np.log2(3), 2),  # Nothing is spare.
        ([[0, 1], [1, 4]], [0, 1], 0),  # A dead link.
        ([[4, 0], [0, 1]], 0, 1),  # The cells do not hear each other.
        ([[1, 0], [0, 4]], [1, 0], 1),  # A station at its budget just meets its minimum rate.
    ],
)
def test_max_min_worked_by_hand(gain, min_rate, sinr):
    network = Network(gain=gain, cell=[0, 1], max_power=1, noise=1, min_rate=min_rate)
    best = solve(network, "jspa", objective="max-min")
    assert best.status == "optimal"
    assert best.value == pytest.approx(np.log2(1 + sinr), abs=1e-6)
    assert best.upper_bound >= np.log2(1 + sinr)


def test_max_min_is_proven_at_57_cells_and_every_user_has_the_common_rate():
    batch = make_scenario("hex", cells=57, users=4, min_rate=0).sample(3, seed=0)
    best = solve(batch, "jspa", objective="max-min")
    assert (best.status == "optimal").all()
    assert np.ptp(best.rate, axis=1).max() < 1e-6
    for network, bound in zip(batch, best.upper_bound, strict=True):
        assert not solve(replace(network, min_rate=bound), "min-power").feasible


def test_max_min_is_proven_where_a_cells_need_overflows():
    # With one floor for all, 8,000 users share the cell's log2(1 + SNR) evenly.
    crowd = Network(gain=np.full((1, 8000), 2.0**80), cell=[0] * 8000, max_power=1, noise=1, min_rate=0)
    assert solve(crowd, "jspa", objective="max-min").value == pytest.approx(80 / 8000, abs=1e-6)
    assert solve(replace(crowd, min_rate=0.02), "jspa", objective="max-min").status == "infeasible"


@pytest.mark.parametrize(("cells", "usual_gap"), [(2, 1e-4), (3, 0.01)])
@pytest.mark.parametrize(("largest", "factor"), [(1e-9, 1e-9), (1, 1), (20, 1), (1e20, 1e18)])
def test_the_default_gap_follows_very_small_and_very_large_weights(cells, usual_gap, largest, factor):
    batch = awkward(1, cells, draws=10)
    weight = np.linspace(0.2, 1, batch.num_users)
    best, unit = (solve(batch, "jspa", objective=weighted(scale * weight)) for scale in (largest, 1))
    assert (best.status != "gap-open").all()
    assert (best.upper_bound - best.value <= usual_gap * factor).all()
    assert best.value / largest == pytest.approx(unit.value, abs=usual_gap)


def test_a_weight_of_negative_zero_gives_the_bound_of_zero():
    batch = make_scenario("hex", cells=3, min_rate=0).sample(30, seed=0)
    weight = np.random.default_rng(0).integers(0, 2, (30, batch.num_users)).astype(float)
    plain = solve(batch, "jspa", objective=weighted(weight))
    signed = solve(batch, "jspa", objective=weighted(np.where(weight == 0, -0.0, weight)))
    assert np.array_equal(signed.upper_bound, plain.upper_bound)


@pytest.mark.parametrize("cells", [2, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_a_given_tolerance_is_met_and_a_bad_one_is_named(kind, cells):
    batch = awkward(2, cells, draws=10)
    goal = goal_for(kind, batch, 2)
    best = solve(batch, "jspa", objective=goal, tolerance=1e-5)
    assert (best.upper_bound - best.value <= 1e-5 * (best.value if kind == "energy-efficiency" else 1)).all()
    with pytest.raises(ValueError, match="tolerance must be"):
        solve(batch, "jspa", objective=goal, tolerance=0)


@pytest.mark.parametrize("cells", [2, 3])
def test_each_draw_is_solved_with_its_own_weights_whatever_the_batch(cells, monkeypatch):
    monkeypatch.setattr("noma_baselines.two_cells.edges._USERS_AT_ONCE", 20)
    monkeypatch.setattr("noma_baselines.many_cells.local._WORK_AT_ONCE", 1000)
    batch = awkward(4, cells, draws=12)
    goal = goal_for("weighted-sum-rate", batch, 4)
    for method in METHODS:
        alone = [solve(network, method, objective=goal.for_draws(n)).alpha for n, network in enumerate(batch)]
        assert np.array_equal(solve(batch, method, objective=goal).alpha, alone)


@pytest.mark.skipif(not PUBLISHED.exists(), reason="The published optima are not part of the project.")
@pytest.mark.parametrize("links", range(2, 11))
def test_published_optima_of_energy_efficiency(links):
    batch, goal, optimum = published_efficiency(PUBLISHED, links)
    best = solve(batch, "jspa", objective=goal)
    assert (best.status == "optimal").all()
    assert (best.upper_bound >= optimum).all()
    assert (best.value <= optimum + 0.01).all()


@pytest.mark.parametrize("kind", KINDS)
def test_the_margin_baseline_aims_at_the_objective(kind):
    batch = make_scenario().sample(40, seed=0)
    goal = goal_for(kind, batch, 0)
    safe = solve(batch, "jspa-margin", objective=goal, margin=0.5)
    raised = solve(replace(batch, min_rate=1.5), "jspa", objective=goal)
    assert np.array_equal(safe.alpha[raised.feasible], raised.alpha[raised.feasible])
    assert safe.value == pytest.approx(allocate(batch, safe.alpha, objective=goal).value)


@pytest.mark.parametrize(("users", "min_rate"), [(2, 0.1), (3, 0), (4, 0.1)])
def test_equal_weights_on_identical_users_are_certified_at_the_best_sum_rate(users, min_rate):
    gain = (10 ** (np.random.default_rng(0).normal(0.5, 0.5, (4, 3, 3)) + np.eye(3))).repeat(users, axis=2)
    network = Network(gain=gain, cell=np.arange(3).repeat(users), max_power=1, noise=1, min_rate=min_rate)
    goal = make_objective("weighted-sum-rate", weight=np.ones(3 * users))
    weighted, plain = solve(network, "jspa", objective=goal, max_nodes=5000), solve(network, "jspa")
    assert set(weighted.status) == {"optimal"}
    assert (plain.sum_rate <= weighted.upper_bound).all() and (weighted.value <= plain.upper_bound).all()
