import tracemalloc

import gymnasium as gym
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from noma_baselines import solve
from noma_baselines.tasks.carriers import climbing, seating
from noma_baselines.tasks.queues import search
from noma_env import MultiCarrierNetwork, Network, allocate, make_objective, make_scenario
from noma_env.tasks.carriers.assignment import assign_by_scores
from noma_lab import evaluate
from noma_lab.evaluation.draws import tuning_episodes


def crowded(seed, cells, users, draws=6):
    """Cells of many shuffled users, with minimum rates that run from none to barely feasible as the seed rises."""
    rng = np.random.default_rng(seed)
    cell = rng.permutation(np.arange(cells).repeat(users))
    decades = rng.normal(2, 0.5, (draws, cells, cell.size)) + (np.arange(cells)[:, None] == cell)
    min_rate = rng.random(cell.size) * [0, 0.1, 1, 3][seed % 4] / users
    gain = 10 ** (np.round(decades) if seed > 3 else decades)
    return Network(gain=gain, cell=cell, max_power=1, noise=1, min_rate=min_rate)


def best_on_edges(network, stations, objective=None):
    """Return each draw's best value on a fine grid, where one of these stations varies and the others are at 1."""
    shares = np.append(0, np.logspace(-5, 0, 600))[:, None]
    alpha = np.vstack([np.where(np.arange(network.num_cells) == b, shares, 1) for b in stations])
    return np.array([allocate(draw, alpha, objective=objective).value.max() for draw in network])


def carriers(users, draws=1, **settings):
    return make_scenario("carriers", users=users, min_rate=0.002 / users, **settings).sample(draws, seed=0)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    ("method", "cells", "users"), [("jspa", 2, 12), ("jspa", 2, 60), ("semi-centralized", 3, 40)]
)
def test_no_point_of_a_grid_beats_the_search_of_large_cells(method, cells, users, seed):
    network = crowded(seed, cells, users)
    found = solve(network, method)
    assert (found.sum_rate >= best_on_edges(network, [0, 1] if method == "jspa" else [0]) - 1e-8).all()
    assert found.feasible.any() or cells == 3


@pytest.mark.parametrize("seed", range(4))
def test_the_weighted_search_of_large_cells_brackets_the_optimum(seed):
    network, goal = crowded(seed, 2, 40), make_objective("weighted-sum-rate", weight=np.linspace(0.5, 1, 80))
    found = solve(network, "jspa", objective=goal)
    assert np.array_equal(found.feasible, solve(network, "min-power").feasible)
    assert (best_on_edges(network, [0, 1], goal) <= found.upper_bound).all()
    assert set(found.status[found.feasible]) == {"optimal"}


def test_a_large_cell_is_decoded_by_falling_floor_with_ties_by_index():
    gain = np.random.default_rng(0).integers(1, 500, 3000)
    network = Network(gain=[gain], cell=np.zeros(3000, int), max_power=1, noise=1, min_rate=0)
    assert np.array_equal(np.argsort(allocate(network, [1]).order), np.argsort(gain, kind="stable"))


def test_a_large_cell_takes_its_pairs_by_falling_score():
    network = carriers(50, carriers=4)
    scores = np.random.default_rng(0).integers(0, 4, (3, 100, 4)).astype(float)
    for row, found in zip(scores, assign_by_scores(network, scores), strict=True):
        expected = np.full(100, -1)
        for user, carrier in sorted(np.ndindex(100, 4), key=lambda pair: -row[pair]):
            if expected[user] < 0 and np.sum(expected[network.cell == network.cell[user]] == carrier) < 13:
                expected[user] = carrier
        assert np.array_equal(found, expected)


@pytest.mark.parametrize(("users", "count", "seats"), [(40, 2, 20), (61, 7, 9), (60, 6, 10), (30, 3, 30)])
@pytest.mark.parametrize("kind", ["spread", "tied", "flat"])
def test_seating_users_one_by_one_is_as_good_as_a_matching(monkeypatch, users, count, seats, kind):
    monkeypatch.setattr(seating, "_MOST_PAIRS", 0)
    strength = np.random.default_rng(users).normal(np.linspace(0, 2, count), 1, (users, count))
    strength = {"spread": strength, "tied": np.round(strength), "flat": strength[:, [0] * count]}[kind]
    found = seating.best_seating(strength, seats)
    best = linear_sum_assignment(strength.repeat(seats, axis=1), maximize=True)[1] // seats
    assert np.bincount(found).max() <= seats
    assert strength[range(users), found].sum() == pytest.approx(strength[range(users), best].sum())
    assert kind == "tied" or np.array_equal(found, best)


@pytest.mark.parametrize("method", ["near-far", "random", "strongest-gain"])
def test_the_usual_assignments_take_ten_thousand_users_a_cell_in_little_memory(method):
    network = carriers(10_000)
    solve(carriers(40), method)
    tracemalloc.start()
    found = solve(network, method)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50 * network.gain.nbytes
    assert found.feasible.all() and (found.rate >= network.min_rate * (1 - 1e-6)).all()
    assert found.sum_rate > allocate(network, np.ones((2, 2)), carrier=found.carrier).sum_rate


def test_the_environment_steps_with_ten_thousand_users_a_cell():
    env = gym.make("MultiCarrierNOMA-v0", users=10_000, min_rate=0)
    env.reset(seed=0)
    _, reward, _, _, info = env.step(np.zeros(env.action_space.shape, np.float32))
    assert np.array_equal(info["carrier"], np.tile(np.arange(2).repeat(5000), 2))
    assert reward == pytest.approx(info["rate"].sum()) and reward > 0


@pytest.mark.parametrize(("method", "most"), [("local", 394), ("swap-matching", 788)])
def test_a_climb_is_refused_just_past_its_stated_limit(method, most):
    assert not len(solve(carriers(most)[:0], method).sum_rate)
    with pytest.raises(ValueError, match=rf"{method} cannot search .* {2 * most + 2:,} users.*5e\+10.*'near-far'"):
        solve(carriers(most + 1), method)


@pytest.mark.parametrize(("method", "most"), [("local", 1268), ("swap-matching", 3056)])
def test_a_lone_cell_may_climb_with_more_users(method, most):
    def lone(users):
        gain, cell = np.ones((1, 2, 1, users)), np.zeros(users, int)
        return MultiCarrierNetwork(gain=gain, cell=cell, max_power=1, noise=1, min_rate=0)

    assert not len(solve(lone(most)[:0], method).sum_rate)
    with pytest.raises(ValueError, match=f"{most + 1:,} users in 1 cell "):
        solve(lone(most + 1), method)


def test_moves_that_are_judged_a_few_at_a_time_give_the_same_climb(monkeypatch):
    network = carriers(6, draws=2, carriers=3)
    whole = solve(network, "swap-matching")
    monkeypatch.setattr(climbing, "_LINKS_AT_ONCE", 60)
    assert np.array_equal(solve(network, "swap-matching").carrier, whole.carrier)


@pytest.mark.parametrize(
    ("name", "method", "refused"), [("carriers", "near-far", "local"), ("queues", "greedy", "hindsight")]
)
def test_an_evaluation_whose_reference_is_too_large_is_refused(name, method, refused):
    with pytest.raises(ValueError, match=f"{refused} cannot"):
        evaluate([method], make_scenario(name, users=10_000, min_rate=0), draws=100)


def test_a_scheduler_of_many_users_decides_as_it_does_in_one_kernel(monkeypatch):
    network = make_scenario("queues", users=1001).sample(2, seed=0)
    backlog = np.random.default_rng(0).poisson(1, (2, 2002, 5))
    stepwise = solve(network, "max-weight", backlog=backlog)
    monkeypatch.setattr(search, "_MANY_USERS", 10**6)
    whole = solve(network, "max-weight", backlog=backlog)
    assert stepwise.alpha == pytest.approx(whole.alpha, rel=1e-12)
    assert stepwise.upper_bound == pytest.approx(whole.upper_bound, rel=1e-12)


def test_tuning_takes_all_its_episodes_of_many_users():
    assert len(tuning_episodes(make_scenario("queues", users=251), 200)) == 200 * 100


def test_tuning_is_refused_just_past_its_stated_limit():
    scenario = make_scenario("queues", users=3126)
    with pytest.raises(ValueError, match=r"deadline cannot be tuned on 6,252 users.*deadline:base=0\.85"):
        evaluate(["deadline"], scenario, draws=100, reference="greedy")
