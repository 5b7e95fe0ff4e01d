"""A name that is both a method and the path of a saved agent."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from noma_lab import evaluate

noma_agents = pytest.importorskip("noma_agents", exc_type=ImportError)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FIRST_RELEASES_RUN = Path(__file__).parents[2] / "data" / "release-0.1.0" / "training"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def score(controller):
    return evaluate({"it": controller}, draws=20)["it"].sum_rate


def save_later_agent(path):
    agent = noma_agents.load("paper")
    replace(agent, training=agent.training | {"versions": {"multicell-noma": "0.2.0"}}).save(path)


def test_an_agent_that_is_older_than_the_method_keeps_its_name():
    shutil.copytree(FIRST_RELEASES_RUN, "oma")
    with pytest.warns(UserWarning, match="oma is both a method and a saved agent here, and the agent is scored"):
        assert score("oma") == score(FIRST_RELEASES_RUN)


@pytest.mark.parametrize("name", ["oma", "distributed", "pretrained"])
def test_a_method_that_is_older_than_the_agent_keeps_its_name(name):
    method = score(name)
    save_later_agent(name)
    with pytest.warns(UserWarning, match=rf"the method is scored.*\./{name}"):
        assert score(name) == method
    assert score(f"./{name}") == score(Path(name)) == score(noma_agents.load("paper"))


@pytest.mark.parametrize(("path", "suffix"), [("greedy", ""), ("oma", "+repair")])
def test_the_agent_is_scored_where_the_method_could_not_run(path, suffix):
    save_later_agent(path)
    with pytest.warns(UserWarning, match="the agent is scored"):
        assert score(path + suffix) == score(f"./{path}{suffix}")


def test_a_file_or_folder_that_is_no_agent_hides_no_method():
    methods = score("oma"), score("local")
    Path("oma").write_text("notes")
    Path("local").mkdir()
    assert (score("oma"), score("local")) == methods


def test_an_agent_of_the_second_release_keeps_the_name_of_a_later_scheduler():
    agent = noma_agents.load("queues")
    replace(agent, training=agent.training | {"versions": {"multicell-noma": "0.2.0"}}).save("m-lwdf")
    with pytest.warns(UserWarning, match="the agent is scored"):
        result = evaluate({"named": "m-lwdf", "loaded": agent}, "queues", draws=20, reference="m-lwdf")
    assert result["named"].delivered == result["loaded"].delivered
    assert result.settings["reference"] == "m-lwdf"
