import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from networks import awkward
from noma_baselines.tasks.queues import hindsight as module
from noma_baselines.tasks.queues import rules
from noma_baselines.tasks.queues.hindsight import hindsight
from noma_env import Network, allocate_powers
from noma_env.tasks.queues.service import serve


def episodes(seed, cells, count, slots, most_users=2):
    network = replace(awkward(seed, cells, count * slots, most_users), min_rate=0)
    network = replace(network, noise=30 * network.noise)  # so that some data cannot be served
    return network, 3.0 * np.random.default_rng(seed).poisson(1.3, (count, slots, network.num_users))


def dropped_by(arrivals, deadline, rate_of):
    """Play episodes, where `rate_of(slot, backlog)` gives each slot's rates."""
    backlog, dropped = np.zeros((len(arrivals), arrivals.shape[2], deadline)), 0
    for slot in range(arrivals.shape[1]):
        backlog[..., 0] = arrivals[:, slot]
        service = serve(backlog, rate_of(slot, backlog))
        backlog, dropped = service.left, dropped + service.dropped.sum(axis=1)
    return dropped


def rates_on_grid(network, levels):
    """Return `(slots, decisions, U)` rates, with each user's power at each of some shares of its budget."""
    power = np.array(list(itertools.product(levels, repeat=network.num_users))) * network.max_power[network.cell]
    return np.array([allocate_powers(each, power).rate for each in network])


def test_an_episode_worked_by_hand():
    network = Network(gain=[[[3]], [[1]], [[7]], [[1]]], cell=[0], max_power=1, noise=1, min_rate=0)
    # The rates are 2, 1, 3 and 1. The first 5 get 2 + 1, the next 1 is served in slot 2, and the 9 are not due.
    bound = hindsight(network, [[[5], [1], [0], [9]]], 2)
    assert [*bound.due, *bound.dropped, *bound.reached] == pytest.approx([6, 2, 2], abs=0.006)
    assert bound.prices[0, :, 0] == pytest.approx([1, 1, 0, 0])


@pytest.mark.parametrize(("cells", "deadline"), [(1, 2), (2, 1), (2, 3), (2, 12), (3, 3)])
def test_no_scheduler_or_random_policy_drops_less(cells, deadline):
    network, arrivals = episodes(cells + deadline, cells, 4, 12)
    bound, rng = hindsight(network, arrivals, deadline), np.random.default_rng(0)

    def at_random(now, backlog):
        return allocate_powers(now, now.max_power[now.cell] * 10 ** rng.uniform(-3, 0, backlog.shape[:2]))

    def fair(now, backlog):
        return rules.proportional_fair(now, backlog=backlog, average=rng.random(backlog.shape[:2]))

    for rule in (rules.distributed, rules.greedy, rules.max_weight, rules.deadline, fair, at_random):

        def rate_of(slot, backlog, rule=rule):
            decision = rule(network[slot::12], backlog=backlog)
            return allocate_powers(network[slot::12], decision.power, order=decision.order).rate

        assert (dropped_by(arrivals, deadline, rate_of) >= bound.dropped).all()
    assert (bound.reached >= bound.dropped).all()
    assert (bound.reached - bound.dropped <= (0.001 if cells <= 2 else 0.01) * bound.due).all()
    assert bound.dropped.any() or deadline == 12
    assert (~np.signbit(bound.prices) & (bound.prices <= 1)).all()


@pytest.mark.parametrize("seed", range(8))
def test_no_sequence_of_decisions_in_a_tiny_episode_drops_less(seed):
    network, arrivals = episodes(seed, 2, 1, 3, most_users=1)
    arrivals += 8
    rate = rates_on_grid(network, [0, 0.003, 0.03, 0.1, 0.3, 1])
    choices = np.indices([rate.shape[1]] * 3).reshape(3, -1)
    dropped = dropped_by(arrivals.repeat(choices.shape[1], axis=0), 2, lambda slot, _: rate[slot, choices[slot]])
    assert dropped.min() >= hindsight(network, arrivals, 2).dropped[0] > 0


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_is_that_of_a_program_over_packets_and_a_grid_of_powers(seed):
    slots, deadline = 5, 3
    network, arrivals = episodes(seed, 2, 1, slots, most_users=1)
    arrivals += 10
    rate = rates_on_grid(network, np.append(0, np.logspace(-4, 0, 40)))
    # One variable is the data of one packet that one slot serves. The others are the shares of each decision.
    sends = list(itertools.product(range(slots - deadline + 1), range(2), range(deadline)))
    shares = np.kron(np.eye(slots), np.ones(rate.shape[1]))
    rows = [(np.append(np.zeros(len(sends)), row), 1) for row in shares]
    for t, u in np.ndindex(slots, 2):
        of_packet = [(came, user) == (t, u) for came, user, _ in sends]
        in_slot = [(came + age, user) == (t, u) for came, user, age in sends]
        rows.append((np.append(of_packet, 0 * shares[t]), arrivals[0, t, u]))
        rows.append((np.append(in_slot, -shares[t] * rate[..., u].ravel()), 0))
    most = -linprog(np.append(-np.ones(len(sends)), 0 * shares[0]), *zip(*rows, strict=True)).fun
    bound = hindsight(network, arrivals, deadline, tolerance=1e-5)
    assert 0 < bound.dropped[0] <= bound.due[0] - most <= bound.dropped[0] + 0.001 * bound.due[0]


def test_poor_prices_give_a_lower_bound_and_never_a_higher_one(monkeypatch):
    network, arrivals = episodes(0, 2, 5, 6)
    best, rng = hindsight(network, 3 * arrivals, 2), np.random.default_rng(0)
    monkeypatch.setattr(module, "best_prices", lambda *_: (rng.uniform(0.8, 1, arrivals.shape[1:]), np.inf))
    poor = hindsight(network, 3 * arrivals, 2).dropped
    assert poor.any() and (poor <= best.reached).all()


def test_a_bound_that_a_plan_refutes_is_never_returned(monkeypatch):
    monkeypatch.setattr(module, "_most_value", lambda *_: 0.0)
    with pytest.raises(RuntimeError, match="but a plan drops only"):
        hindsight(*episodes(0, 2, 5, 6), 2)


def test_a_small_work_budget_only_loosens_the_bound():
    network, arrivals = episodes(1, 4, 2, 5)
    rough, fine = (hindsight(network, 2 * arrivals, 2, max_nodes=nodes) for nodes in (0, 500))
    assert (rough.dropped <= fine.dropped).all() and (fine.dropped <= fine.reached).all() and fine.dropped.all()


def test_nothing_is_dropped_where_nothing_is_due():
    network, arrivals = episodes(0, 2, 2, 3)
    for bound in (
        hindsight(network, arrivals, 4),
        hindsight(network, arrivals, 9),
        hindsight(network, 0 * arrivals, 1),
    ):
        assert not (bound.dropped.any() or bound.reached.any() or bound.due.any() or bound.prices.any())
        assert bound.prices.shape == arrivals.shape


def test_bad_input_is_refused_by_name():
    network, arrivals = episodes(0, 2, 2, 3)
    with pytest.raises(ValueError, match="episodes × slots is the 6 draws"):
        hindsight(network, arrivals[:1], 2)
    with pytest.raises(ValueError, match="arrivals must be at least 0"):
        hindsight(network, -1 - arrivals, 2)
    with pytest.raises(ValueError, match="deadline must be a whole number of at least 1"):
        hindsight(network, arrivals, 0)
    with pytest.raises(ValueError, match="min_rate must be 0"):
        hindsight(replace(network, min_rate=1), arrivals, 2)


@pytest.mark.parametrize("cell", [[0, 0, 0], [0, 0, 1, 1]])
@pytest.mark.parametrize("unit", [1e-8, 1e-10, 1e-12])
def test_the_tolerance_is_met_in_small_units_of_data(unit, cell):
    rng = np.random.default_rng(0)
    gain, arrivals = rng.exponential(size=(40, max(cell) + 1, len(cell))), rng.poisson(1.5, (2, 20, len(cell)))
    small, usual = (
        hindsight(Network(gain=scale * gain, cell=cell, max_power=1, noise=1, min_rate=0), scale * arrivals, 3)
        for scale in (unit, 1e-5)
    )
    assert (small.reached - small.dropped <= 0.001 * small.due).all() and small.dropped.all()
    # So far below the noise, rates are in proportion to gains, and the loss does not depend on the unit.
    assert small.dropped / small.due == pytest.approx(usual.dropped / usual.due, abs=0.001)


@pytest.mark.parametrize(("slots", "users", "busy"), [(100, 20_000, 1), (100, 2000, 2000)])
def test_an_episode_that_is_too_large_to_plan_is_refused(slots, users, busy):
    network = Network(gain=np.ones((slots, 1, users)), cell=np.zeros(users, int), max_power=1, noise=1, min_rate=0)
    arrivals = np.zeros((1, slots, users))
    assert not hindsight(network, arrivals, 5).dropped.any()
    arrivals[..., :busy] = 1
    with pytest.raises(ValueError, match=f"100 slots, {users:,} users and {96 * busy:,} arrivals.*'max-weight'"):
        hindsight(network, arrivals, 5)
