"""A task is one file, and one line in each table. No shared code has to learn its name."""

import json
import runpy

import gymnasium as gym
import numpy as np
import pytest

import noma_baselines.task_table
import noma_env.task_table
import noma_lab.task_table
import toy_task
from networks import ROOT
from noma_env import make_scenario
from noma_lab import evaluate, evaluation_draws, from_policy, load_results, sweep
from noma_lab.cli import main

ID = "TakeTurns-v0"


@pytest.fixture(autouse=True)
def in_the_tables(monkeypatch):
    monkeypatch.setitem(noma_env.task_table.TASKS, ID, "toy_task:TURNS")
    monkeypatch.setitem(noma_baselines.task_table.TASKS, ID, "toy_task:TURN_METHODS")
    monkeypatch.setitem(noma_lab.task_table.TASKS, ID, "toy_task:TURN_LAB")
    toy_task.TURNS.register()  # Importing noma_env does this for each line of its table.
    yield
    del gym.registry[ID]


def alone(network, station):
    """With no minimum rates, a station that sends alone gives all its power to its best user."""
    best = network.gain[..., station, network.cell == station].max(axis=-1)
    return np.log2(1 + best * network.max_power[station] / network.noise[0])


def test_its_environments_give_its_own_reward():
    env, envs = gym.make(ID), gym.make_vec(ID, 3, scenario="hex", take_turns=True, cells=2)
    env.reset(seed=0)
    envs.reset(seed=0)
    one, many = alone(env.unwrapped.network, 1), alone(envs.unwrapped.network, 0)
    assert env.unwrapped.report.task is toy_task.TURNS
    assert env.step(np.array([0.5, 1], np.float32))[1] == pytest.approx(one)
    assert envs.step(np.tile([1, 0.5], (3, 1)))[1] == pytest.approx(many)
    with pytest.raises(ValueError, match=f"its environment is {ID}"):
        gym.make("MultiCellNOMA-v0", scenario="turns")


def test_it_is_evaluated_against_its_own_optimum(tmp_path):
    controllers = {"femto": lambda network: [0.5, 1], "macro": from_policy(lambda rows: rows[:, :2] * 0 + [1, 0])}
    result = evaluate(controllers, "turns", draws=200, out=tmp_path)
    macro, femto = (alone(evaluation_draws("turns", draws=200), station) for station in (0, 1))
    assert result["femto"].sum_rate == pytest.approx(femto.mean())
    assert result["macro"].share == pytest.approx(macro.sum() / np.maximum(macro, femto).sum())
    assert load_results(tmp_path).methods == result.methods


def test_it_is_swept():
    budgets = [20, 46]
    curves = sweep("jspa", "turns", vary={"tiers.macro.max_power_dbm": budgets}, draws=50)
    for budget in budgets:
        network = evaluation_draws(make_scenario("turns", tiers={"macro": {"max_power_dbm": budget}}), draws=50)
        assert curves[budget]["jspa"].sum_rate == pytest.approx(
            np.maximum(alone(network, 0), alone(network, 1)).mean()
        )


def test_the_command_compares_on_it(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["compare", "--set", "take_turns=true", "--draws", "50", "--format", "json"])
    printed = json.loads(capsys.readouterr().out)
    assert printed["settings"]["study"] == "evaluation of turns"
    assert printed["methods"]["jspa"]["sum_rate"] == pytest.approx(
        evaluate("jspa", "turns", draws=50)["jspa"].sum_rate
    )


@pytest.mark.parametrize(
    ("code", "count"),
    [
        ("from noma_env.tasks.queues.task import QUEUES", 1),
        ("if source.task.value == 'QueuedNOMA-v0': pass", 1),
        ("if source.task.name == 'CARRIERS': pass", 1),
        ("place = 'noma_lab.tasks.queues.task:QUEUE_LAB'", 1),
        ("if isinstance(network, Network | MultiCarrierNetwork): pass", 1),
        ("if report.backlog is None: pass", 1),
        ("if 'load' in scenario: pass", 1),
        ("def f(network: MultiCarrierNetwork): 'See QueuedNOMA-v0.'; return network.task.score()", 0),
    ],
)
def test_lint_finds_shared_code_that_names_a_task(code, count):
    assert len(runpy.run_path(str(ROOT / ".ci" / "check_names.py"))["task_names"](code)) == count
