"""An option of `train` changes the training, and not only the record of it."""

import numpy as np
import pytest
from stable_baselines3 import PPO

import noma_agents
from noma_env import Scenario, action_to_alpha, make_recording, make_scenario

RECORDING = make_recording(make_scenario().sample(50, seed=0), split="train")  # Its validation is quick.


@pytest.fixture
def drawn(monkeypatch):
    """Collect each batch of networks that a scenario gives."""
    batches, sample = [], Scenario.sample

    def spy(self, *arguments, **keywords):
        batches.append(sample(self, *arguments, **keywords))
        return batches[-1]

    monkeypatch.setattr(Scenario, "sample", spy)
    return batches


@pytest.fixture
def models(monkeypatch):
    """Collect each model that is asked to learn, and skip the learning."""
    asked = []
    monkeypatch.setattr(PPO, "learn", lambda self, *_, **__: asked.append(self))
    return asked


def test_no_two_stages_and_no_two_seeds_train_on_the_same_networks(tmp_path, drawn):
    for seed in (0, 1):
        noma_agents.train(out=tmp_path / str(seed), recipe="graph", steps=1024, seed=seed)
    gains = [batch.gain for batch in drawn if len(batch) < 1024]  # The larger batches are for validation.
    assert len(np.unique(np.concatenate(gains), axis=0)) == 2 * 1024


@pytest.mark.parametrize("vary", [False, True])
@pytest.mark.parametrize("carriers", [None, 2])
def test_only_vary_trains_on_other_networks_than_the_scenarios(tmp_path, drawn, carriers, vary):
    noma_agents.train(make_scenario(carriers=carriers), out=tmp_path, recipe="graph", steps=513, vary=vary)
    assert any(batch.min_rate.tolist() != [1, 1, 1, 1] for batch in drawn) == vary


def test_the_discount_and_vary_each_change_what_prices_learns(tmp_path):
    scenario = make_scenario("hex", cells=1, load=11)
    losses = []
    for place, options in enumerate([{}, {"discount": 0}, {"vary": True}]):
        noma_agents.train(scenario, out=tmp_path / str(place), recipe="prices", steps=1, **options)
        losses.append(np.genfromtxt(tmp_path / str(place) / "progress.csv", delimiter=",", names=True)["loss"])
    untrained, trained = np.transpose(losses)
    assert (len(set(untrained)), len(set(trained))) == (1, 3)


def test_ppo_learns_with_the_given_discount(tmp_path, models):
    noma_agents.train(make_scenario("hex", cells=1, users=1, load=8), out=tmp_path, steps=1, discount=0.8)
    assert [model.gamma for model in models] == [0.8]


@pytest.mark.parametrize("repair", [False, True])
def test_ppo_learns_in_an_environment_that_repairs_only_if_the_agent_does(tmp_path, models, repair):
    noma_agents.train(RECORDING, out=tmp_path, steps=1, repair=repair)
    env = models[0].get_env()
    env.reset()
    infos = env.step(np.zeros((env.num_envs, 2)))[3]
    assert np.allclose([info["alpha"] for info in infos], action_to_alpha([0, 0], "db")) != repair


def test_dqn_chooses_among_the_given_levels(tmp_path):
    agent = noma_agents.train(RECORDING, out=tmp_path, recipe="dqn", steps=1, levels=3)
    levels = action_to_alpha(np.arange(3), "levels", levels=3)
    assert np.isin(agent.decide(make_scenario().sample(200, seed=1)), levels).all()
