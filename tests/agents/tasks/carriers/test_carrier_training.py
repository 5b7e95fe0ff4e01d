"""Training on several carriers, through the one training loop."""

import gymnasium as gym
import numpy as np
import pytest
import torch

import noma_agents
from noma_agents import Agent
from noma_agents.tasks.carriers.learners import CarrierPpoLearner
from noma_agents.tasks.carriers.variety import varied_carriers
from noma_agents.training import runs, validation
from noma_agents.training.episodes import independent_draws
from noma_baselines import solve
from noma_env import allocate, make_recording, make_scenario
from noma_lab.cli import main
from noma_lab.presentation.learning_curve import read_curve

SCENARIO = make_scenario("carriers")
NETWORKS = SCENARIO.sample(500, seed=7)


@pytest.fixture(autouse=True)
def few_validation_draws(monkeypatch):
    monkeypatch.setattr("noma_agents.tasks.carriers.task._draw_count", lambda source: 100)


def test_a_short_run_of_the_graph_recipe_beats_near_far_pairing_by_far(tmp_path):
    agent = noma_agents.train(SCENARIO, out=tmp_path, recipe="graph", steps=6000)
    reached = solve(NETWORKS, "local", carrier=agent.decide(NETWORKS)).sum_rate.mean()
    assert reached > 1.3 * solve(NETWORKS, "near-far").sum_rate.mean()
    assert agent.training["validation"]["share"] == max(
        float(r["share"]) for r in read_curve(tmp_path / "progress.csv")
    )


def test_the_command_trains_plain_ppo_by_default(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit) as stop:
        main(["train", "--scenario", "carriers", "--steps", "1"])
    assert stop.value.code == 0
    folder = tmp_path / "runs" / "carriers-ppo-0-steps1"
    agent = noma_agents.load(folder)
    assert f"{agent.training['validation']['share']:.2%} of optimum" in capsys.readouterr().out
    assert agent.decide(NETWORKS).shape == (500, 8)
    assert (folder / "learning-curve.png").exists()


def test_the_exported_ppo_policy_assigns_as_the_model_does():
    torch.manual_seed(0)
    learner = CarrierPpoLearner(SCENARIO)
    with torch.no_grad():
        learner.model.policy.action_net.weight *= 300  # Some scores now pass the box, where they tie.
    envs = gym.make_vec("MultiCarrierNOMA-v0", 200)
    observations, _ = envs.reset(seed=0)
    decided = Agent(learner.policy(), False, {}).decide(envs.unwrapped.report)
    actions = learner.model.predict(observations, deterministic=True)[0]
    assert 0.1 < np.mean(abs(actions) == 1) < 0.9
    assert np.array_equal(envs.step(actions)[4]["carrier"], decided)


def test_a_resumed_run_equals_an_unbroken_one(tmp_path):
    settings = runs.checked_settings(SCENARIO, "graph", 500, 1, None, True)

    def interrupt(_):
        if (tmp_path / "broken" / "progress.csv").read_text().count("\n") > 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        runs.run_training(SCENARIO, settings, tmp_path / "broken", False, None, interrupt)
    whole, resumed = (runs.run_training(SCENARIO, settings, tmp_path / name, False) for name in ("whole", "broken"))
    assert whole.training["validation"]["steps"] > 128
    assert torch.equal(whole._policy.first[0].weight, resumed._policy.first[0].weight)


def test_with_noisy_reports_powers_come_from_the_report_and_scores_from_the_truth(tmp_path):
    source = make_scenario("carriers", csi_error_db=2, min_rate=0)
    agent = noma_agents.train(source, out=tmp_path, recipe="graph", steps=1)
    draws = independent_draws(source, validation.sample_generator(validation.SEED), 100)
    report, truth = draws.report, draws.truth
    carrier = agent.decide(report)
    reached = allocate(truth, solve(report.network, "local", carrier=carrier).alpha, carrier=carrier).sum_rate.sum()
    best = agent.training["validation"]
    assert (best["share"], best["share_of"]) == (
        pytest.approx(reached / solve(truth, "jspa").sum_rate.sum()),
        "oracle",
    )
    assert np.array_equal(agent.predict(report.observation)[0].reshape(100, 8, 2).argmax(2), carrier)
    with pytest.raises(ValueError, match="needs the long-term gains"):
        agent.decide(report.network)


def test_a_recording_with_carriers_trains(tmp_path):
    agent = noma_agents.train(make_recording(NETWORKS, split="train"), out=tmp_path, recipe="graph", steps=1)
    assert agent.training["validation"]["share_of"] == "optimum"
    assert "seen" in agent.training


def test_varied_networks_have_many_sizes_and_the_sources_reports():
    rng, source = np.random.default_rng(0), make_scenario("carriers", csi_error_db=1)
    varied = [varied_carriers(source, rng) for _ in range(100)]
    assert {each.carriers for each in varied} == {2, 3, 4, 6}
    assert {each.users_per_carrier for each in varied} == {1, 2, 3}
    assert {each.num_cells for each in varied} == {1, 2, 3, 5, 7}
    assert {each.csi_error_db for each in varied} == {1}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        *(({"recipe": name}, f"recipe {name} and carriers do not go") for name in ("sac", "dqn", "general")),
        ({"repair": True}, "repair and carriers do not go together"),
        ({"objective": "max-min"}, "'max-min' and carriers do not go together"),
        ({"levels": 4}, "levels goes with the recipe dqn"),
        ({"vary": True}, "vary needs the graph recipe"),
    ],
)
def test_what_does_not_go_with_carriers_is_refused_before_a_folder_is_made(tmp_path, settings, message):
    with pytest.raises(ValueError, match=message):
        noma_agents.train(SCENARIO, out=tmp_path / "run", **settings)
    assert not (tmp_path / "run").exists()
