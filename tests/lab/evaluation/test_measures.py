"""What a report measures: objectives, per-user powers, fairness, and any task."""

import csv
import io
import json
import shutil

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from networks import DATA
from noma_baselines import solve
from noma_env import action_to_alpha, action_to_power, allocate, allocate_powers, make_objective, rates, repair
from noma_lab import Powers, evaluate, evaluation_draws, from_policy, load_results, repaired, sweep
from noma_lab.evaluation.draws import plan_draws


def test_the_percentile_jains_index_and_the_power_are_those_of_the_feasible_draws():
    network = evaluation_draws(draws=3500)
    feasible = network[solve(network, "min-power").feasible]
    result, full = evaluate("distributed", draws=3500), allocate(feasible, [1, 1])
    score, jain = result["distributed"], full.rate.sum(1) ** 2 / (4 * (full.rate**2).sum(1))
    assert score.rate_p5 == pytest.approx(np.percentile(full.rate, 5))
    assert (score.jain, score.power_w) == pytest.approx((jain.mean(), 10**1.6 + 1))
    assert result.estimate("distributed", "jain").interval == pytest.approx(
        stats.ttest_1samp(jain, 0).confidence_interval(), rel=1e-5
    )
    assert f"{score.jain:.3f}" in result.table(details=True) and "Jain" not in result.table()
    assert f"over the {len(feasible):,} feasible draws" in result.table("latex", details=True)
    assert json.loads(result.table("json"))["feasible_draws"] == len(feasible)
    assert next(csv.DictReader(io.StringIO(result.table("csv", details=True))))["feasible_draws"] == str(
        len(feasible)
    )


def test_what_is_sent_on_infeasible_draws_does_not_count_in_the_details():
    def silent_if_infeasible(network):
        best = solve(network, "jspa", objective="energy-efficiency")
        return best.alpha * best.feasible

    result = evaluate(["jspa", silent_if_infeasible], draws=60, objective="energy-efficiency")
    best, silent = result.methods.values()
    assert best.outage > 0 and best.rate_p5 == pytest.approx(1)  # Weak users get their minimum rate.
    assert (silent.power_w, silent.jain, silent.rate_p5) == pytest.approx((best.power_w, best.jain, best.rate_p5))


def test_with_no_feasible_draw_there_are_no_details(tmp_path):
    result = sweep("jspa", vary={"min_rate": [1, 40]}, draws=50)
    score = result[40]["jspa"]
    assert (score.rate_p5, score.jain, score.power_w) == (None, None, None)
    assert "At min_rate=40: No draw is feasible" in result.table(details=True)
    result.plot(tmp_path / "power.svg", "power_w")
    assert "on feasible draws" in (tmp_path / "power.svg").read_text(encoding="utf-8")


def test_a_released_folder_has_no_details_and_still_opens(tmp_path):
    result = load_results(shutil.copytree(DATA / "formats" / "results-v1", tmp_path / "results"))
    for score in result.methods.values():
        assert (score.rate_p5, score.jain, score.power_w, score.value) == (None, None, None, score.sum_rate)
    assert all(result.table(form, details=True) for form in ("table", "json", "csv", "latex"))


def test_a_folder_that_two_releases_filled_claims_no_details(tmp_path):
    whole = evaluate("jspa", draws=1500, out=tmp_path)["jspa"]
    last = max(tmp_path.rglob("*.npz"))
    with np.load(last) as stored:
        arrays = {key: stored[key] for key in stored if not key.endswith((".rate", ".power_w"))}
    np.savez(last, **arrays)
    mixed = load_results(tmp_path)["jspa"]
    assert (mixed.rate_p5, mixed.jain, mixed.power_w, mixed.sum_rate) == (None, None, None, whole.sum_rate)


@pytest.mark.parametrize("scenario", ["paper", "mobile"])
def test_a_controllers_own_powers_are_scored_by_the_rate_definition(scenario):
    watts = np.array([0.3, 0.1, 2.0, 2.0])  # The femto cell has 1 W.

    class Decider:
        def decide(self, report):
            return Powers(np.tile(watts, (len(report.network), 1)))

    truth = evaluation_draws(scenario, draws=200)
    result = evaluate({"function": lambda network: Powers(watts), "object": Decider()}, scenario, draws=200)
    sent = np.array([0.3, 0.1, 0.5, 0.5])
    rate = rates(truth, sent, allocate(truth, [0.4 / truth.max_power[0], 1]).order)
    for name in result.methods:
        assert result.per_draw(name)["rate"] == pytest.approx(rate)
        assert result[name].sum_rate == pytest.approx((rate.sum(1) * (rate >= 1).all(1)).mean())
    with pytest.raises(ValueError, match="do not go together"):
        evaluate(repaired(Decider()), draws=5)
    with pytest.raises(ValueError, match=r"return noma_lab\.Powers"):
        evaluate(lambda network: watts, draws=5)


@pytest.mark.parametrize("form", ["levels", "discrete", "powers"])
def test_models_and_policies_act_in_every_form(form, tmp_path):
    sb3, more = pytest.importorskip("stable_baselines3"), {} if form == "powers" else {"levels": 4}
    model = sb3.PPO("MlpPolicy", gym.make("MultiCellNOMA-v0", action=form, **more), seed=0)
    draws = plan_draws("paper", 50, 0).chunk(0)
    action, _ = model.predict(draws.report.observation, deterministic=True)
    if form == "powers":
        expected = allocate_powers(draws.truth, action_to_power(draws.truth, action))
    else:
        expected = allocate(draws.truth, action_to_alpha(action, form, cells=2, **more))
    policy = from_policy(lambda seen: model.predict(seen, deterministic=True)[0], action=form, **more)
    assert evaluate(model, draws=50, out=tmp_path).per_draw("PPO")["rate"] == pytest.approx(expected.rate)
    assert evaluate({"policy": policy}, draws=50).per_draw("policy")["rate"] == pytest.approx(expected.rate)


@pytest.mark.parametrize(
    "goal", ["energy-efficiency", "max-min", {"name": "weighted-sum-rate", "weight": [3, 1, 1, 2]}]
)
def test_under_an_objective_the_value_is_scored_and_other_aims_are_named(goal, tmp_path):
    controllers = {"jspa": "jspa", "jrpa": "jrpa", "half": repaired(lambda network: [0.01, 0.5])}
    evaluate(controllers, draws=200, objective=goal, out=tmp_path)
    result, network = load_results(tmp_path), evaluation_draws(draws=200)
    fixed, best = solve(network, "jrpa"), solve(network, "jspa", objective=goal)
    expected = {
        "jspa": best,
        "jrpa": allocate(network, fixed.alpha, order=fixed.order, objective=goal),
        "half": allocate(network, repair(network, [0.01, 0.5], objective=goal), objective=goal),
    }
    for name, truth in expected.items():
        assert (result[name].value, result[name].sum_rate) == pytest.approx(
            (truth.value.mean(), truth.sum_rate.mean())
        )
        assert result[name].share == pytest.approx(truth.value.sum() / best.value.sum())
    assert result.objective == make_objective(goal)
    assert result["jrpa"].upper_bound is None and result["jrpa"].share < 1
    assert "jrpa aims at the sum rate" in result.table() and "jspa aims" not in result.table()
    assert json.loads(result.table("json"))["methods"]["half"]["value"] == result["half"].value
    assert float(next(csv.DictReader(io.StringIO(result.table("csv"))))["value"]) == result["jspa"].value
    with pytest.raises(ValueError, match="other settings"):
        evaluate(controllers, draws=200, out=tmp_path)
