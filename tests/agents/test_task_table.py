"""The table of tasks, and what its objects own."""

import pickle
from pathlib import Path

import pytest

import noma_agents
from networks import DATA
from noma_agents.storage.loading import shipped_names
from noma_agents.task_table import TASKS, agent_task, agent_tasks
from noma_env import make_scenario
from noma_env.model.task import all_tasks


def test_each_task_has_its_own_policies_and_shipped_agents():
    for task in all_tasks():
        agents = agent_task(task)
        assert {agents.task, *(policy.task for policy in agents.policies)} == {task}
        assert all(type(noma_agents.load(name)._policy) in agents.policies for name in agents.shipped)


def test_each_shipped_file_and_each_kind_of_policy_is_listed_once():
    files = (Path(noma_agents.__file__).parent / "shipped").glob("*.agent")
    assert sorted(shipped_names()) == sorted(file.stem for file in files)
    kinds = [policy.kind for each in agent_tasks() for policy in each.policies]
    assert len(kinds) == len(set(kinds))


def test_a_task_that_is_missing_from_the_table_is_refused_by_name(tmp_path, monkeypatch):
    monkeypatch.delitem(TASKS, "QueuedNOMA-v0")
    message = r"no recipes or shipped agents for queues \(QueuedNOMA-v0\)"
    with pytest.raises(ValueError, match=message):
        noma_agents.train("queues", out=tmp_path / "run")
    with pytest.raises(ValueError, match=message):
        noma_agents.pretrained(make_scenario("queues"))
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("name", ["dense", "carrier-dense", "carrier-graph", "queue-dense", "prices"])
def test_a_released_pickle_gets_the_layout_of_its_task(name):
    pickled = pickle.loads((DATA / "release-0.2.0" / "pickles" / f"agent-{name}.pickle").read_bytes())
    assert pickled._policy.layout == noma_agents.load(DATA / "agents" / f"{name}.agent")._policy.layout
