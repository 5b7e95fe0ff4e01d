import cvxpy as cp
import numpy as np
import pytest

from noma_env import Network, allocate, rates
from noma_env.model.capped import split_capped
from noma_env.model.network import pack
from noma_env.tasks.queues.service import serve


def test_a_slot_worked_by_hand():
    backlog = np.array([[[4.0, 2, 1], [4, 0, 3], [1, 1, 0]]])
    service = serve(backlog, np.array([[4.0, 1, 9]]))
    # The first user is served 1 of age 2, 2 of age 1 and 1 of age 0, with delays of 3, 2 and 1 slots.
    assert service.delivered.tolist() == [[4, 1, 2]]
    assert service.waited.tolist() == [[3 + 4 + 1, 3, 2 + 1]]
    assert service.dropped.tolist() == [[0, 2, 0]]
    assert service.left.tolist() == [[[0, 3, 0], [0, 4, 0], [0, 0, 0]]]
    assert backlog[0, 0].tolist() == [4, 2, 1]


@pytest.mark.parametrize("deadline", [1, 2, 7])
def test_data_is_conserved(deadline):
    rng = np.random.default_rng(deadline)
    backlog, rate = 4.0 * rng.poisson(0.7, (200, 3, deadline)), rng.exponential(2 * deadline, (200, 3))
    service = serve(backlog, rate)
    assert service.delivered + service.dropped + service.left.sum(axis=2) == pytest.approx(backlog.sum(axis=2))
    assert service.delivered == pytest.approx(np.minimum(rate, backlog.sum(axis=2)))
    assert service.dropped == pytest.approx(np.maximum(backlog[..., -1] - rate, 0))
    assert (service.left >= 0).all() and not service.left[..., 0].any()


def test_shapes_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match=r"got \(1, 2, 3\) and \(1, 3\)"):
        serve(np.zeros((1, 2, 3)), np.zeros((1, 3)))
    with pytest.raises(ValueError, match=r"must have shape \(1, 2\)"):
        split_capped(*pack(one_cell([1, 2])), np.ones((1, 1)), np.ones((1, 3)), np.ones((1, 2)))


def one_cell(floor):
    return Network(gain=[1 / np.array(floor)], cell=[0] * len(floor), max_power=1, noise=1, min_rate=0)


def split_one(floor, alpha, weight, cap):
    rows = (np.array([values], float) for values in ([alpha], weight, cap))
    return split_capped(*pack(one_cell(floor)), *rows)


def test_the_weak_user_gets_what_the_head_cannot_use():
    outcome = split_one([0.4, 0.1], 1, [1, 1], [9, 2])
    # Head: 0.3 / 0.1 = 3, so its cap of 2 bits. Weak: 0.7 / (0.3 + 0.4) = 1, so 1 bit.
    assert outcome.power[0] == pytest.approx([0.7, 0.3])
    assert outcome.rate[0] == pytest.approx([1, 2])


def test_power_that_no_queue_can_use_is_still_sent():
    # The caps take 0.35 and 0.15, which is half of α.
    assert split_one([0.2, 0.05], 1, [1, 1], [1, 2]).power[0] == pytest.approx([0.7, 0.3])
    assert split_one([0.2, 0.05], 0.5, [1, 1], [0, 0]).power[0] == pytest.approx([0, 0.5])
    assert split_one([0.2, 0.05], 0, [1, 1], [1, 2]).power[0] == pytest.approx([0, 0])


def test_the_split_matches_a_general_solver():
    rng, users = np.random.default_rng(0), 5
    steps, weights, caps = (cp.Parameter(users, nonneg=True) for _ in range(3))
    rate, budget = cp.Variable(users, nonneg=True), cp.Parameter()
    power = steps @ cp.exp(np.log(2) * cp.cumsum(rate))
    problem = cp.Problem(cp.Maximize(weights @ rate), [power <= budget, rate <= caps])
    for _ in range(150):
        floor = np.sort(rng.choice(10 ** rng.uniform(-3, 0, 6), users))[::-1]  # Choosing makes ties.
        weight = rng.choice([0, *rng.uniform(0, 3, 5)], users)
        cap, alpha = rng.choice([0, 30, *rng.uniform(0, 3, 5)], users), rng.uniform(0.05, 1)
        steps.value, budget.value = -np.diff(floor, append=0), alpha + floor[0]
        weights.value, caps.value = weight, cap
        mixed = rng.permutation(users)
        found = split_one(floor[mixed], alpha, weight[mixed], cap[mixed]).value[0]
        assert found == pytest.approx(problem.solve(solver="CLARABEL"), abs=2e-5)


def test_the_outcome_follows_the_rate_definition_and_sends_alpha():
    rng, cell = np.random.default_rng(1), np.array([2, 0, 1, 0, 2, 2, 1, 2])
    gain = 10 ** rng.uniform(-3, 6, (500, 3, 8)) * (rng.random((500, 3, 8)) > 0.1)
    network = Network(gain=gain, cell=cell, max_power=[1, 5, 20], noise=0.5, min_rate=0)
    alpha, weight = rng.choice([0, 1e-9, 0.3, 1], (500, 3)), rng.choice([0, 1, 2, 2.5], (500, 8))
    cap = rng.choice([0, 1e-15, 0.5, 4, 1e6], (500, 8))
    outcome = split_capped(*pack(network), alpha, weight, cap)
    defined = rates(network, outcome.power, outcome.order)
    assert outcome.rate == pytest.approx(defined, abs=1e-9)
    assert outcome.value == pytest.approx((weight * np.minimum(defined, cap)).sum(axis=1), abs=1e-9)
    assert outcome.power @ (cell[:, None] == np.arange(3)) == pytest.approx(alpha * network.max_power)
    uncapped = split_capped(*pack(network), alpha, weight, np.full((500, 8), np.inf))
    best = allocate(network, alpha, objective={"name": "weighted-sum-rate", "weight": weight})
    assert uncapped.value == pytest.approx(best.value, abs=1e-9)
