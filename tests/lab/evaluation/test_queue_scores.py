"""With queues, a scheduler decides on the report, and all controllers and the bound are scored on the truth."""

import numpy as np
import pytest

from noma_baselines import solve
from noma_env import make_scenario
from noma_lab import Powers, evaluate, evaluation_draws


def test_a_scheduler_decides_on_the_report_with_the_option_that_it_is_given():
    class ByHand:
        def decide(self, report):
            return Powers(solve(report.network, "deadline", backlog=report.backlog, base=0.3).power)

    scenario = make_scenario("queues", csi_delay=1)
    result = evaluate({"named": "deadline:base=0.3", "by hand": ByHand()}, scenario, draws=60, reference="greedy")
    assert result.per_draw("named")["delivered"] == pytest.approx(result.per_draw("by hand")["delivered"])


def test_alpha_is_scored_on_the_truth_and_its_power_is_that_of_all_stations():
    scenario = make_scenario("queues", users=1, deadline=1, load=40, packet=1, csi_error_db=6)
    network = evaluation_draws(scenario, draws=50)
    result = evaluate({"mine": lambda network: [0.1, 0.5]}, scenario, draws=50, reference="greedy")
    watts = np.array([0.1, 0.5]) * network.max_power
    received = network.gain * watts[:, None]
    signal, interference = received[:, [0, 1], [0, 1]], received[:, [1, 0], [0, 1]]
    rate = np.log2(1 + signal / (interference + network.noise))
    assert (rate < result.per_draw("mine")["due"]).all()  # So no user runs out of data.
    assert result.per_draw("mine")["delivered"] == pytest.approx(rate)
    assert result["mine"].power_w == pytest.approx(watts.sum())


def test_the_bound_of_a_lone_link_is_what_its_true_capacity_leaves_unserved():
    scenario = make_scenario("hex", cells=1, users=1, deadline=1, load=15, csi_error_db=6)
    network, result = evaluation_draws(scenario, draws=100), evaluate("distributed", scenario, draws=100)
    capacity = np.log2(1 + network.max_power * network.gain[:, 0] / network.noise)
    due = result.per_draw("distributed")["due"]
    assert result.reference.loss == pytest.approx(np.maximum(due - capacity, 0).sum() / due.sum(), abs=1e-3)


def test_a_bound_with_no_search_stays_below_the_least_loss():
    # With a deadline of 1 and more data than any link can carry, the least loss is left by the best sum rate.
    scenario = make_scenario("hex", cells=5, users=1, deadline=1, load=60, packet=1)
    best = solve(evaluation_draws(scenario, draws=20), "jspa").sum_rate.sum()
    result = evaluate({"rough": "hindsight:max_nodes=0"}, scenario, draws=20, reference="hindsight")
    due = result.per_draw("rough")["due"].sum()
    assert result.reference.loss == pytest.approx(1 - best / due, abs=1e-3)
    # A point that a search has found proves nothing, and with no nodes the proof is far from that point.
    assert 0 < result["rough"].loss < 1 - best / due - 2e-3
