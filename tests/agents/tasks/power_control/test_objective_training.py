"""Training for other objectives than the sum rate."""

from dataclasses import replace

import numpy as np
import pytest

import noma_agents
from networks import DATA
from noma_agents.tasks.power_control.variety import mixed_networks
from noma_agents.training import runs
from noma_baselines import solve
from noma_env import allocate, make_objective, make_scenario, repair

EFFICIENCY = make_objective("energy-efficiency", static_power_w=[5, 1])
WEIGHTED = make_objective("weighted-sum-rate", weight=[4, 0, 1, 0.5])
NETWORK = make_scenario().sample(1000, seed=5)


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr("noma_agents.tasks.power_control.task._TWO_CELL_DRAWS", 500)
    monkeypatch.setattr(runs, "_STAGES", 2)


@pytest.mark.parametrize(
    ("recipe", "steps", "objective"),
    [
        ("ppo", 40_000, EFFICIENCY),
        ("sac", 25_000, WEIGHTED),
        ("dqn", 40_000, make_objective("max-min")),
        *(("graph", 25_000, objective) for objective in (EFFICIENCY, WEIGHTED, make_objective("max-min"))),
    ],
)
def test_a_short_run_closes_a_part_of_the_gap(tmp_path, recipe, steps, objective):
    agent = noma_agents.train(out=tmp_path, recipe=recipe, steps=steps, objective=objective, repair=False)
    untrained = np.genfromtxt(tmp_path / "progress.csv", delimiter=",", names=True)["share"][0]
    value = allocate(NETWORK, agent.decide(NETWORK), objective=objective).value
    share = value.sum() / solve(NETWORK, "jspa", objective=objective).value.sum()
    assert 1 - share < 0.7 * (1 - untrained)
    assert agent.training["validation"]["share"] == pytest.approx(share, abs=0.05)
    assert agent.training["objective"] == objective.settings()


@pytest.mark.parametrize("name", ["dense-efficiency", "graph-efficiency"])
def test_an_agent_repairs_under_its_objective(name):
    agent = noma_agents.load(DATA / "agents" / f"{name}.agent")
    proposal, alpha = (agent.with_repair(flag).decide(NETWORK) for flag in (False, True))
    assert np.array_equal(alpha, repair(NETWORK, proposal, objective="energy-efficiency"))
    assert np.median(alpha.max(axis=1)) < 0.9


def test_an_agent_refuses_a_network_that_its_objective_was_not_set_for():
    with pytest.raises(ValueError, match="serves max_power"):
        noma_agents.load(DATA / "agents" / "dense-efficiency.agent").decide(replace(NETWORK, max_power=1))
    with pytest.raises(ValueError, match="weighted sum rate does not fit"):
        noma_agents.load(DATA / "agents" / "graph-weighted.agent").check(make_scenario("hex"))


def test_a_dense_policy_tells_apart_users_of_different_weights():
    agent = noma_agents.load(DATA / "agents" / "dense-weighted.agent").with_repair(False)  # Weights 2, 1, 1, 1.
    first, second = (replace(NETWORK, gain=NETWORK.gain[:, :, swap]) for swap in ([1, 0, 2, 3], [0, 1, 3, 2]))
    assert not np.array_equal(agent.decide(first), agent.decide(NETWORK))
    assert np.array_equal(agent.decide(second), agent.decide(NETWORK))


@pytest.mark.parametrize("objective", [EFFICIENCY, WEIGHTED], ids=lambda goal: goal.name)
@pytest.mark.parametrize(
    "settings", [{"recipe": "graph", "vary": True, "steps": 3000}, {"recipe": "general", "steps": 300}]
)
def test_options_for_each_station_or_user_go_with_varied_networks(tmp_path, objective, settings):
    noma_agents.train(out=tmp_path, objective=objective, **settings)
    shares = np.genfromtxt(tmp_path / "progress.csv", delimiter=",", names=True)["share"]
    assert len(set(shares)) == 3


def test_the_general_recipes_networks_are_feasible_and_of_many_kinds():
    rng = np.random.default_rng(0)
    batches = [mixed_networks(make_scenario(), rng, 8) for _ in range(40)]
    assert all(solve(batch, "min-power").feasible.all() for batch in batches)
    assert len({batch.num_cells for batch in batches}) >= 5
    assert {True, False} == {bool(batch.gain.all()) for batch in batches}
    assert {True, False} == {bool(batch.min_rate.any()) for batch in batches}
