"""The agents that assign users to carriers: what they serve, what they refuse, and their files."""

import json
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
import torch

import noma_agents
from networks import DATA
from noma_baselines import solve
from noma_env import MultiCarrierNetwork, Report, allocate, make_recording, make_scenario
from noma_lab import evaluate

KEPT = DATA / "agents"
SCENARIO = make_scenario("carriers")
AGENT = noma_agents.load("carriers")


def uneven(rng, sizes, carriers, limit=None, draws=40):
    """Return networks in which no two users or stations have anything in common, and cells are interleaved."""
    cell = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    own = cell == np.arange(len(sizes))[:, None]
    return MultiCarrierNetwork(
        gain=10 ** rng.normal(1 + 2 * own, 0.8, (draws, carriers, *own.shape)),
        cell=cell,
        max_power=rng.uniform(1, 5, len(sizes)),
        noise=rng.uniform(1, 3, cell.size),
        min_rate=rng.uniform(0, 0.4, cell.size),
        users_per_carrier=limit,
    )


@pytest.mark.parametrize(("sizes", "carriers", "limit"), [((4, 4), 2, None), ((5, 2, 3), 3, 2), ((3, 4), 4, 1)])
def test_relabelling_users_carriers_and_cells_only_relabels_the_assignment(sizes, carriers, limit):
    rng = np.random.default_rng(0)
    network = uneven(rng, sizes, carriers, limit)
    # Place i of the new network holds what had the label `order[i]`.
    users, bands, cells = rng.permutation(sum(sizes)), *(np.roll(np.arange(n), 1) for n in (carriers, len(sizes)))
    relabelled = replace(
        network,
        gain=network.gain[:, bands][:, :, cells][..., users],
        cell=np.argsort(cells)[network.cell[users]],
        max_power=network.max_power[cells],
        noise=network.noise[users],
        min_rate=network.min_rate[users],
    )
    before, after = (AGENT._policy.scores(Report(each)).exp().numpy(force=True) for each in (network, relabelled))
    assert after == pytest.approx(before[:, users][..., bands], abs=1e-3)
    decided = AGENT.decide(network)
    assert len(np.unique(decided, axis=0)) > 10
    assert np.array_equal(bands[AGENT.decide(relabelled)], decided[:, users])


def test_the_shipped_agent_reaches_95_percent_of_the_optimum():
    networks = SCENARIO.sample(1000, seed=11)
    reached = solve(networks, "local", carrier=AGENT.decide(networks)).sum_rate.sum()
    assert 0.95 < reached / solve(networks, "jspa").sum_rate.sum() <= 1
    assert AGENT.training["command"].startswith("noma train --scenario carriers --recipe graph")


@pytest.mark.parametrize(
    ("sizes", "carriers", "limit"),
    [((1,), 1, None), ((3, 2), 1, None), ((1, 1), 5, None), ((7,), 3, 7), ((8,) * 19, 4, 2), ((30, 1), 16, None)],
)
def test_any_size_gets_a_valid_assignment(sizes, carriers, limit):
    network = uneven(np.random.default_rng(1), sizes, carriers, limit, draws=3)
    decided = AGENT.decide(network)
    assert decided.shape == (3, sum(sizes))
    assert decided.dtype == np.int64
    assert set(decided.ravel()) <= set(range(carriers))
    for row in decided:
        assert np.bincount(network.cell * carriers + row).max() <= network.users_per_carrier
    assert np.array_equal(AGENT.decide(network[1]), decided[1])
    assert AGENT.decide(network[:0]).shape == (0, sum(sizes))


@pytest.mark.parametrize("min_rate", [0, 12])
def test_dead_and_huge_links_give_finite_scores(min_rate):
    gain = np.random.default_rng(2).choice([0, 1e-30, 1, 1e25], (200, 2, 2, 4))
    network = MultiCarrierNetwork(gain=gain, cell=[0, 0, 1, 1], max_power=1, noise=1, min_rate=min_rate)
    assert AGENT._policy.scores(Report(network)).isfinite().all()


@pytest.mark.parametrize("settings", [{}, {"users": [5, 2], "carriers": 3, "users_per_carrier": 3}])
def test_predict_gives_the_environment_the_assignment_of_decide(settings):
    source = make_scenario("carriers", **settings)
    agent = noma_agents.pretrained(source)
    envs = gym.make_vec("MultiCarrierNOMA-v0", 50, scenario=source)
    observations, _ = envs.reset(seed=0)
    decided, (actions, _) = agent.decide(envs.unwrapped.report), agent.predict(observations)
    assert np.array_equal(agent.predict(observations[3])[0], actions[3])
    assert actions.astype(np.float32) in envs.action_space
    assert np.array_equal(envs.step(actions)[4]["carrier"], decided)


def test_every_source_with_carriers_gets_the_agent_and_is_scored_by_its_assignment():
    networks = make_scenario("hex", cells=3, carriers=2, min_rate=0.25).sample(20, seed=0)
    recording = make_recording(networks, split="all")
    for source in (SCENARIO, make_scenario("paper", carriers=2), recording):
        assert noma_agents.pretrained(source).training == AGENT.training
    with pytest.warns(UserWarning, match="The carriers agent was trained on perfect reports"):
        noma_agents.pretrained(make_scenario("mobile", carriers=2))
    decided = AGENT.decide(networks)
    expected = allocate(networks, solve(networks, "local", carrier=decided).alpha, carrier=decided).sum_rate.mean()
    assert evaluate("pretrained", recording, reference="local")["pretrained"].sum_rate == pytest.approx(expected)


def test_an_agent_refuses_another_task_by_name():
    paper, networks = make_scenario("paper"), SCENARIO.sample(2, seed=0)
    with_queues = Report(paper.sample(2, seed=0), backlog=np.ones((2, 4, 5)))
    refusals = [
        (lambda: AGENT.check(paper), "is for carriers, and paper has one carrier"),
        (lambda: AGENT.check(make_scenario("queues")), "is for carriers, and queues has queues"),
        (lambda: AGENT.decide(paper.sample(2, seed=0)), "is for carriers, and this network has one carrier"),
        (lambda: noma_agents.load("paper").decide(networks), "this network has carriers"),
        (lambda: noma_agents.load("paper").decide(with_queues), "this network has queues"),
        (lambda: evaluate("pretrained:hex", SCENARIO, draws=2), "carriers has carriers"),
        (lambda: AGENT.with_repair(True), "repair and carriers do not go together"),
        (lambda: noma_agents.pretrained(SCENARIO, objective="max-min"), "'max-min' and carriers do not go"),
    ]
    for use, message in refusals:
        with pytest.raises(ValueError, match=message):
            use()


@pytest.mark.parametrize("change", [{"carriers": 4}, {"users_per_carrier": 3}, {"users": 3}, {"min_rate": 0.1}])
def test_a_ppo_agent_refuses_other_sizes(change):
    with pytest.raises(ValueError, match=f"The agent serves .*{next(iter(change))}"):
        noma_agents.load(KEPT / "carrier-dense.agent").check(make_scenario("carriers", **change))


@pytest.mark.parametrize("kind", ["carrier-dense", "carrier-graph"])
def test_a_kept_agent_has_version_2_and_still_gives_its_scores(tmp_path, kind):
    record = json.loads((KEPT / "carrier-scores.json").read_text())
    agent = noma_agents.load(KEPT / f"{kind}.agent")
    with torch.no_grad():
        scores = agent._policy.scores(Report(MultiCarrierNetwork(**record["network"]))).numpy()
    assert scores == pytest.approx(np.array(record[kind]), abs=1e-4)
    agent.save(tmp_path / "again.agent")
    saved = (tmp_path / "again.agent").read_bytes()
    assert saved.startswith(b"multicell-noma agent 2 ")
    assert saved == (KEPT / f"{kind}.agent").read_bytes()
