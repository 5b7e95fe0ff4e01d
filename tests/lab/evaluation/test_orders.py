"""A controller's own powers are scored in the order that it gives."""

import numpy as np
import pytest

from noma_baselines import solve
from noma_env import Network, make_scenario, rates
from noma_lab import Powers, evaluate, evaluation_draws


def test_powers_are_decoded_in_their_own_order():
    network = Network(gain=[[[1, 2]]], cell=[0, 0], max_power=4, noise=1, min_rate=0)
    result = evaluate(
        {"given": lambda _: Powers([1, 3], order=[1, 0]), "default": lambda _: Powers([1, 3])}, network
    )
    # User 1 first: user 0 must decode it too, at 3 / (1 + 1), and then has 1 / 1.
    assert result.per_draw("given")["rate"][0] == pytest.approx(np.log2([1 + 1, 1 + 3 / 2]))
    # User 0 first, at 1 / (3 + 1). User 1 then has 2 · 3 / 1.
    assert result.per_draw("default")["rate"][0] == pytest.approx(np.log2([1 + 1 / 4, 1 + 6]))


def test_a_fixed_order_solver_scores_by_the_definition_through_powers():
    order = np.zeros(4, int)

    def function(network):
        solution = solve(network, "jrpa")
        order[:] = solution.order  # Each answer is written into the same array.
        return Powers(solution.power, order=order)

    class Decider:
        def decide(self, report):
            solution = solve(report.network, "jrpa")
            return Powers(solution.power, solution.order)

    result, truth = evaluate([function, Decider()], draws=130), evaluation_draws(draws=130)
    best = solve(truth, "jrpa")
    for name in result.methods:
        assert result.per_draw(name)["rate"] == pytest.approx(rates(truth, best.power, best.order))


def test_with_queues_the_order_decides_what_is_delivered():
    watts, order, scenario = [0.3, 0.1, 0.5, 0.4], [1, 0, 0, 1], make_scenario("queues", load=1e4)

    class Decider:
        def decide(self, report):
            return Powers(np.tile(watts, (len(report.network), 1)), order=order)

    controllers = {"function": lambda _: Powers(watts, order=order), "object": Decider()}
    result = evaluate(controllers, scenario, draws=200, reference="distributed")
    expected = rates(evaluation_draws(scenario, draws=200), watts, order)
    late = np.arange(200) % 100 > 50  # By then every queue holds more than a slot can carry.
    for name in controllers:
        assert result.per_draw(name)["delivered"][late] == pytest.approx(expected[late])


def test_a_bad_order_is_refused_with_the_controllers_name():
    with pytest.raises(ValueError, match="mine: order must number each cell's users"):
        evaluate({"mine": lambda _: Powers([0.1] * 4, order=[0, 1, 2, 3])}, draws=2)
    orders = iter([None, [0, 1, 0, 1]])
    with pytest.raises(ValueError, match="an order for some networks and not for others"):
        evaluate(lambda _: Powers([0.1] * 4, order=next(orders)), draws=2)
