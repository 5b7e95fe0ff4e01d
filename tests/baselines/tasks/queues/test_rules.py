import itertools
from dataclasses import replace

import numpy as np
import pytest

from networks import awkward, trial_alphas
from noma_baselines import solve
from noma_baselines.tasks.queues import rules
from noma_baselines.tasks.queues.task import SCHEDULERS as OFFERED
from noma_env import Network, allocate_powers
from noma_env.model.capped import split_capped
from noma_env.model.network import pack
from noma_lab import evaluate
from noma_lab.evaluation.draws import plan_draws

# Two cells that drown each other, so the best slot serves one of them: log2(1 + 15) = 4 bits.
RIVALS = Network(gain=[[[15, 1e6], [1e6, 15]]], cell=[0, 1], max_power=1, noise=1, min_rate=0)


def problem(seed, cells, draws):
    network = replace(awkward(seed, cells, draws), min_rate=0)
    rng = np.random.default_rng(seed)
    return network, rng.choice([0, 0, 0.3, 1, 4], (draws, network.num_users, 3))


def best_of(network, alphas, weight, cap):
    """Return each draw's greatest value over a list of α."""

    def values(n):
        rows = (np.tile(each[n], (len(alphas), 1)) for each in (weight, cap))
        return split_capped(*pack(network[n]), alphas, *rows).value

    return np.array([values(n).max() for n in range(len(network))])


@pytest.mark.parametrize("cells", [1, 2, 4])
@pytest.mark.parametrize("name", OFFERED.table)
def test_a_value_is_what_the_rate_definition_gives_the_decision(name, cells):
    network, backlog = problem(cells, cells, 20)
    backlog[0] = 0
    waiting, average = backlog.sum(axis=2), np.random.default_rng(0).uniform(0.1, 5, backlog.shape[:2])
    slots_left = np.select([backlog[..., 2] > 0, backlog[..., 1] > 0], [0, 1], 2)
    weight, options = {
        "greedy": (1, {}),
        "proportional-fair": (1 / average, {"average": average}),
        "deadline": (0.5**slots_left, {"base": 0.5}),
        "m-lwdf": ((3 - slots_left) / average, {"average": average}),
    }.get(name, (waiting, {}))
    solution = solve(network, name, backlog=backlog, **options)
    scored = allocate_powers(network, solution.power, order=solution.order)
    assert solution.value == pytest.approx((weight * np.minimum(scored.rate, waiting)).sum(axis=1), abs=1e-9)
    assert solution.alpha == pytest.approx(scored.alpha)
    assert name != "distributed" or (solution.alpha == 1).all()


@pytest.mark.parametrize("seed", range(3))
def test_no_point_of_a_grid_beats_two_cells_or_their_bound(seed):
    network, backlog = problem(seed, 2, 30)
    edge = np.column_stack([np.ones(3000), np.append(0, np.logspace(-7, 0, 2999))])
    inside = np.array(list(itertools.product(np.append(0, np.logspace(-5, 0, 40)), repeat=2)))
    alphas, waiting = np.concatenate([edge, edge[:, ::-1], inside]), backlog.sum(axis=2)
    for rule, weight in ((rules.greedy, np.ones_like(waiting)), (rules.max_weight, waiting)):
        solution, best = rule(network, backlog=backlog), best_of(network, alphas, weight, waiting)
        assert (solution.value >= best * (1 - 1e-6)).all()
        assert (solution.upper_bound >= best * (1 - 1e-12)).all()


@pytest.mark.parametrize("cells", [3, 5])
def test_more_cells_do_as_well_as_thousands_of_random_alphas(cells):
    network, backlog = problem(7, cells, 30)
    waiting, solution = backlog.sum(axis=2), rules.max_weight(network, backlog=backlog)
    share = solution.value / best_of(network, trial_alphas(0, cells, 4000), waiting, waiting)
    assert share.min() > 0.97 and share.mean() >= 1  # The search is local, so it may miss in a rare draw.
    assert (solution.value >= rules.distributed(network, backlog=backlog).value - 1e-9).all()
    assert solution.upper_bound is None


def test_each_rule_serves_the_user_that_it_favours():
    backlog = [[[9, 0, 0], [0, 0, 3]]]  # Much new data against a little that is about to be dropped.
    assert rules.greedy(RIVALS, backlog=backlog).rate[0] == pytest.approx([4, 0])
    assert rules.max_weight(RIVALS, backlog=backlog).value == pytest.approx([9 * 4])
    assert rules.deadline(RIVALS, backlog=backlog, base=0.5).rate[0, 1] >= 3 - 1e-6
    assert rules.proportional_fair(RIVALS, backlog=backlog, average=[[2, 1]]).rate[0, 1] >= 3 - 1e-6
    assert rules.proportional_fair(RIVALS, backlog=backlog, average=[[0, 0]]).rate[0] == pytest.approx([4, 0])


def test_m_lwdf_sets_delay_against_the_mean_rate():
    backlog = [[9, 0, 1e-12], [0, 0, 9]]  # Delays of 1 and 3, since the remains of rounding do not count.
    assert solve(RIVALS[0], "m-lwdf", backlog=backlog, average=[1, 2.9]).rate == pytest.approx([0, 4])
    assert solve(RIVALS[0], "m-lwdf", backlog=backlog, average=[1, 3.1]).rate == pytest.approx([4, 0])


def test_an_evaluation_gives_m_lwdf_the_mean_of_what_it_delivered():
    result = evaluate("m-lwdf", "queues", draws=30, reference="greedy").per_draw("m-lwdf")
    draws, backlog, delivered = plan_draws("queues", 30, 0).chunk(0), np.zeros((4, 5)), np.zeros(4)
    for slot, network in enumerate(draws.truth):
        backlog = np.column_stack([draws.arrivals[slot], backlog[:, :-1]])
        rate = solve(network, "m-lwdf", backlog=backlog, average=delivered / max(slot, 1)).rate
        older = backlog.sum(axis=1, keepdims=True) - backlog.cumsum(axis=1)
        served = np.clip(rate[:, None] - older, 0, backlog)
        backlog, delivered = backlog - served, delivered + served.sum(axis=1)
        assert result["delivered"][slot] == pytest.approx(served.sum(axis=1), abs=1e-4)


def test_the_remains_of_rounding_are_not_urgent():
    backlog = [[[9, 0, 1e-12], [0, 9, 0]]]
    assert rules.deadline(RIVALS, backlog=backlog).rate[0] == pytest.approx([0, 4])


def test_the_average_is_the_mean_so_far():
    delivered, average = np.random.default_rng(0).random((6, 2, 3)), np.zeros((2, 3))
    for slot, data in enumerate(delivered):
        average = rules.updated_average(average, data, slot)
    assert average == pytest.approx(delivered.mean(axis=0))


def test_a_lone_draw_needs_no_axis_of_draws():
    assert rules.proportional_fair(RIVALS, backlog=[[9], [0]], average=[2, 1]).value == pytest.approx([4 / 2])


@pytest.mark.parametrize(
    ("rule", "options", "message"),
    [
        (rules.greedy, {"backlog": [[1, 1]]}, r"backlog must have shape \(1, 2, deadline\).*got \(1, 2\)"),
        (rules.greedy, {"backlog": np.ones((2, 2, 3))}, "backlog must have shape"),
        (rules.greedy, {"backlog": np.ones((1, 2, 0))}, "backlog must have shape"),
        (rules.max_weight, {"backlog": [[[1], [-1]]]}, r"backlog must be at least 0, got -1 at \[0, 1, 0\]"),
        (rules.max_weight, {"backlog": [[[1], [1e300]]]}, "backlog must be at most"),
        (rules.distributed, {"backlog": [[[1], [np.nan]]]}, "backlog must be finite"),
        (rules.deadline, {"base": 0}, "base must be above 0"),
        (rules.deadline, {"base": 1.5}, "base must be .* at most 1"),
        (rules.proportional_fair, {}, "proportional-fair needs average"),
        (rules.m_lwdf, {}, "m-lwdf needs average"),
        (rules.proportional_fair, {"average": [1, 2, 3]}, r"average must have shape \(1, 2\)"),
    ],
)
def test_bad_input_is_refused_by_name(rule, options, message):
    with pytest.raises(ValueError, match=message):
        rule(RIVALS, **{"backlog": np.ones((1, 2, 3))} | options)


def test_minimum_rates_are_refused():
    with pytest.raises(ValueError, match="min_rate must be 0 with queues"):
        rules.greedy(replace(RIVALS, min_rate=1), backlog=np.ones((1, 2, 3)))
