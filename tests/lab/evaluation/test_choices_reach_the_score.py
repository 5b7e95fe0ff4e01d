"""The seed, the objective and the kind of report each reach every kind of controller."""

import numpy as np
import pytest

from noma_baselines import solve
from noma_env import allocate, assignment_to_action, make_scenario
from noma_lab import Powers, evaluate, evaluation_draws, from_policy


def test_an_assignment_gets_its_powers_from_the_report():
    pytest.importorskip("noma_agents", exc_type=ImportError)
    scenario, carrier = make_scenario("mobile", carriers=2, min_rate=0.2), [0, 1, 1, 0]
    truth = evaluation_draws(scenario, draws=30)
    action = assignment_to_action(truth[0], carrier)
    controllers = {
        "function": lambda network: carrier,
        "policy": from_policy(lambda seen: np.tile(action, (len(seen), 1)), action="scores"),
        "agent": "pretrained",
    }
    with pytest.warns(UserWarning, match="trained on perfect reports"):
        result = evaluate(controllers, scenario, draws=30)
    for name in controllers:
        found = result.per_draw(name)
        assigned = found["carrier"][1:]
        alpha = solve(truth[:-1], "local", carrier=assigned).alpha  # Reports are one slot old.
        assert found["sum_rate"][1:] == pytest.approx(allocate(truth[1:], alpha, carrier=assigned).sum_rate), name


@pytest.mark.parametrize("controller", ["jspa", "ftpa:decay=0.5", lambda network: Powers([0.3, 0.1, 0.5, 0.4])])
def test_on_stale_reports_max_min_scores_the_least_rate(controller):
    scenario = make_scenario("mobile", min_rate=0)
    found = evaluate({"it": controller}, scenario, draws=20, objective="max-min").per_draw("it")
    assert found["value"] == pytest.approx(found["rate"].min(axis=1))
    assert found["value"].all()


def test_a_random_controller_follows_the_seed():
    first, again, other = (evaluate("random", draws=20, seed=seed).per_draw("random") for seed in (1, 1, 2))
    assert np.array_equal(first["alpha"], again["alpha"])
    assert not np.isin(other["alpha"], first["alpha"]).any()


def test_random_assignments_of_two_seeds_agree_only_by_chance():
    result = evaluate({seed: f"random:seed={seed}" for seed in "12"}, "carriers", draws=50, reference="local")
    same = result.per_draw("1")["carrier"] == result.per_draw("2")["carrier"]
    assert same.mean() == pytest.approx(1 / 2, abs=0.15)  # There are two carriers.
