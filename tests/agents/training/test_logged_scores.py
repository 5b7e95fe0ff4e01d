"""The scores that a run logs are those of its agent on the true channel, and they choose the agent that is kept."""

import numpy as np
import pytest

import noma_agents
from noma_baselines import solve
from noma_env import make_scenario
from noma_lab import evaluate


def test_on_noisy_reports_the_logged_scores_are_near_those_of_evaluate(tmp_path):
    scenario = make_scenario("paper", csi_error_db=10, min_rate=2)
    agent = noma_agents.train(scenario, out=tmp_path, recipe="graph", steps=1, repair=True)
    logged, score = agent.training["validation"], evaluate({"agent": agent}, scenario, draws=10_000)["agent"]
    assert score.outage > score.avoidable_outage + 0.1 > 0.2
    for key in ("share", "outage", "avoidable_outage"):  # The draws differ, by a standard error of about 0.006.
        assert logged[key] == pytest.approx(getattr(score, key), abs=0.025), key


def test_with_queues_the_stage_with_the_least_loss_is_kept(tmp_path):
    agent = noma_agents.train(make_scenario("hex", cells=1, load=8), out=tmp_path, steps=1)
    losses = np.genfromtxt(tmp_path / "progress.csv", delimiter=",", names=True)["loss"]
    assert agent.training["validation"]["loss"] == losses.min() < losses.max()


def test_an_agent_that_decides_as_the_reference_is_logged_with_the_references_loss(tmp_path, monkeypatch):
    def as_deadline(self, report):
        return solve(report.network, "deadline", backlog=report.backlog).power

    monkeypatch.setattr(noma_agents.Agent, "decide", as_deadline)
    logged = noma_agents.train(make_scenario("hex", cells=1, load=8), out=tmp_path, steps=1).training["validation"]
    assert logged["reference"] == "deadline"
    assert logged["loss"] == logged["reference_loss"] > 0


def test_with_queues_and_noisy_reports_the_logged_loss_is_that_of_the_true_channel(tmp_path, monkeypatch):
    monkeypatch.setattr(noma_agents.Agent, "decide", lambda self, report: np.ones((len(report.network), 1)))
    scenario = make_scenario("hex", cells=1, users=1, deadline=1, load=8, csi_error_db=20)
    logged = noma_agents.train(scenario, out=tmp_path, steps=1).training["validation"]
    # The lone user is sent 1 W, and packets of 4 that come at a mean of 2 a slot must go in that slot.
    network, arrivals = scenario.sample(50_000, seed=0), 4 * np.random.default_rng(0).poisson(2, 50_000)
    capacity = np.log2(1 + network.gain[:, 0, 0] / network.noise)
    assert logged["loss"] == pytest.approx(np.maximum(arrivals - capacity, 0).sum() / arrivals.sum(), abs=0.015)
