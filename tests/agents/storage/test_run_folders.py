"""A training folder's name, lock and notices, older checkpoints, and files that another program holds open."""

import csv
import shutil
from dataclasses import replace
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest

import noma_agents
from file_limits import largest_file
from noma_agents.tasks.power_control.task import PowerControlAgents
from noma_agents.training import runs as training
from noma_agents.training.validation import Validation
from noma_env import make_recording, make_scenario, save_network
from noma_lab.cli import main

VERSION = metadata.version("multicell-noma")
NETWORK = make_scenario().sample(50, seed=5)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr("noma_lab.presentation.learning_curve.draw_curves", lambda *_: None)


@pytest.fixture
def held_open(monkeypatch):
    """Return a set of file names that cannot be replaced, as on Windows while another program has them open."""
    names, replace = set(), Path.replace

    def as_on_windows(self, target):
        if Path(target).name in names:
            raise PermissionError(13, "Access is denied")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    return names


def default_to_one_step(monkeypatch, recipe):
    monkeypatch.setitem(PowerControlAgents.recipes, recipe, replace(PowerControlAgents.recipes[recipe], steps=1))


def noma(command):
    with pytest.raises(SystemExit) as stop:
        main(command.split())
    assert stop.value.code == 0


def train(out="run", on_progress=None, repair=None):
    source = make_scenario()
    settings = training.checked_settings(source, "graph", 1500, 0, repair, False)
    return training.run_training(source, settings, out, False, None, on_progress)


def installed(patch, versions):
    real = metadata.version
    patch.setattr(metadata, "version", lambda name: versions.get(name) or real(name))


def interrupt(_):
    raise KeyboardInterrupt


def steps_in(log):
    with Path(log).open() as file:
        return [int(row["steps"]) for row in csv.DictReader(file)]


def runs():
    return sorted(path.name for path in Path("runs").iterdir() if not path.is_symlink())


def test_a_second_run_in_a_folder_in_use_fails_and_the_first_is_unharmed():
    refusals = []

    def second_run(_):
        with pytest.raises(BlockingIOError, match="run is in use by another run") as refusal:
            train()
        refusals.append(refusal)

    agent = train(on_progress=second_run)
    assert refusals
    assert np.array_equal(agent.decide(NETWORK), train("alone").decide(NETWORK))


def test_of_two_runs_that_start_together_the_slower_is_refused(monkeypatch):
    validation = PowerControlAgents.validation

    def overtaken(*arguments):
        monkeypatch.setattr(PowerControlAgents, "validation", validation)
        train(repair=False)
        return validation(*arguments)

    monkeypatch.setattr(PowerControlAgents, "validation", overtaken)
    with pytest.raises(ValueError, match="repair is False there and True here"):
        train(repair=True)
    assert not noma_agents.load("run").repair


def test_different_settings_get_different_default_folders(monkeypatch, undrawn):
    default_to_one_step(monkeypatch, "graph")
    for flags in ("--no-repair", "--repair", "", "--steps 2 --vary", "--min-rate 0.5", "--set min_rate=0.5"):
        noma(f"train --recipe graph {flags}")
    hashed = next(
        name for name in runs() if noma_agents.load(f"runs/{name}").training["source"]["min_rate"] != [1, 1]
    )
    assert len(hashed) == len("paper-graph-0-") + 8
    assert set(runs()) - {hashed} == {"paper-graph-0", "paper-graph-0-norepair", "paper-graph-0-steps2-vary"}
    assert [noma_agents.load(f"runs/paper-graph-0{tag}").repair for tag in ("", "-norepair")] == [True, False]


def test_each_objective_and_number_of_levels_gets_its_own_default_folder(monkeypatch, undrawn):
    default_to_one_step(monkeypatch, "dqn")
    monkeypatch.setattr(Validation, "measure", lambda *_: {"share": 1.0, "avoidable_outage": 0.0})
    same = "", "--objective sum-rate --levels 10 --no-repair"
    efficiency = "--objective energy-efficiency", "--objective energy-efficiency:power_slope=2"
    for flags in (*same, "--levels 3 --repair", *efficiency):
        noma(f"train --recipe dqn {flags}")
    plain, default, other, levels = runs()
    assert (plain, levels) == ("paper-dqn-0", "paper-dqn-0-levels3-repair")
    assert default == other[:-9] == "paper-dqn-0-energy-efficiency"
    assert "objective" not in noma_agents.load(f"runs/{plain}").training


def test_two_files_of_one_name_get_two_folders(monkeypatch, undrawn):
    default_to_one_step(monkeypatch, "graph")
    for seed in (0, 1, 0, 1):
        save_network("mine.npz", make_scenario().sample(50, seed=seed))
        noma("train --recipe graph --channels mine.npz")
    assert (runs()[0], len(runs())) == ("mine-graph-0", 2)


def test_a_folder_under_the_released_name_is_reused_by_its_own_settings_alone(monkeypatch, undrawn, capsys):
    default_to_one_step(monkeypatch, "graph")
    noma("train --recipe graph --no-repair --out runs/paper-graph-0")
    noma("train --recipe graph --no-repair")
    assert runs() == ["paper-graph-0"]
    assert "Reusing the finished agent" in capsys.readouterr().err
    noma("train --recipe graph")
    assert [noma_agents.load(f"runs/{name}").repair for name in runs()] == [False, True]


@pytest.fixture
def brief(monkeypatch, undrawn):
    """Return the command of a quick run, whose short name is runs/mine-graph-0."""
    default_to_one_step(monkeypatch, "graph")
    save_network("mine.npz", NETWORK)
    return "train --recipe graph --channels mine.npz"


def steps_of(name):
    return noma_agents.load(f"runs/{name}").training["steps"]


def test_the_short_name_leads_to_the_first_run_until_its_own_run_comes(brief, capsys):
    noma(f"{brief} --steps 2")
    assert "does not lead" not in capsys.readouterr().err
    noma(f"{brief} --steps 3")
    assert f"{Path('runs/mine-graph-0')} does not lead to it" in capsys.readouterr().err
    assert [steps_of(f"mine-graph-0{tag}") for tag in ("", "-steps2", "-steps3")] == [2, 2, 3]
    noma(brief)
    assert f"The earlier one is in {Path('runs/mine-graph-0-steps2')}" in capsys.readouterr().err
    assert [steps_of(f"mine-graph-0{tag}") for tag in ("", "-steps2", "-steps3")] == [1, 2, 3]


def test_deleting_a_run_frees_its_short_name(brief):
    noma(f"{brief} --steps 2")
    shutil.rmtree("runs/mine-graph-0-steps2")
    noma(f"{brief} --steps 3")
    assert steps_of("mine-graph-0") == 3


def test_a_users_own_link_is_left_alone(brief):
    noma(f"{brief} --steps 2 --out elsewhere")
    Path("runs").mkdir()
    Path("runs/mine-graph-0").symlink_to("../elsewhere")
    noma(brief)
    assert steps_of("mine-graph-0") == 2


def test_a_run_resumed_by_its_short_name_keeps_to_its_folder_when_that_name_moves(brief, monkeypatch, capsys):
    noma(f"{brief} --steps 2")
    Path("runs/mine-graph-0/best.agent").unlink()
    write_manifest = training.run_folder.write_manifest

    def let_the_default_run_pass(*arguments):
        monkeypatch.setattr(training.run_folder, "write_manifest", write_manifest)
        noma(brief)
        write_manifest(*arguments)

    monkeypatch.setattr(training.run_folder, "write_manifest", let_the_default_run_pass)
    noma(f"{brief} --steps 2 --out runs/mine-graph-0")
    assert [steps_of(f"mine-graph-0{tag}") for tag in ("", "-steps2")] == [1, 2]
    assert str(Path("mine-graph-0-steps2/learning-curve.png")) in capsys.readouterr().err.splitlines()[-1]


def test_a_run_goes_on_where_no_link_can_be_made(brief, monkeypatch, capsys):
    def refuse(*_, **__):
        raise OSError("A required privilege is not held by the client")

    monkeypatch.setattr(Path, "symlink_to", refuse)
    noma(f"{brief} --steps 2")
    assert f"This run is in {Path('runs/mine-graph-0-steps2')}." in capsys.readouterr().err


def test_resuming_removes_half_written_files_and_names_a_damaged_checkpoint(brief, capsys):
    noma(f"{brief} --out run")
    Path("run/best.agent").unlink()
    left, checkpoint = Path("run", f".{'a' * 32}.partial"), Path("run/checkpoint.bin")
    left.touch()
    whole = checkpoint.read_bytes()
    checkpoint.write_bytes(whole[:-9])
    with pytest.raises(SystemExit):
        main(f"{brief} --out run".split())
    assert f"{checkpoint} is damaged" in capsys.readouterr().err
    checkpoint.write_bytes(whole)
    noma(f"{brief} --out run")
    assert not left.exists()


def test_a_limit_on_the_size_of_files_names_the_checkpoint_and_the_run_resumes(brief):
    recording = make_recording("mine.npz", split="train")
    with largest_file(100_000), pytest.raises(OSError, match=r"File too large.*checkpoint\.bin"):
        noma_agents.train(recording, out="run", recipe="graph")
    assert noma_agents.train(recording, out="run", recipe="graph").training["steps"] == 1


def test_the_demo_says_that_its_agent_is_an_old_one(monkeypatch, undrawn, capsys):
    with monkeypatch.context() as patch:
        installed(patch, {"multicell-noma": "0.0.1"})
        noma_agents.train(out="runs/demo", steps=1, repair=False)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr("noma_lab.Evaluation.plot", lambda *_: None)
    noma("demo --steps 1 --draws 20")
    notice = f"Reusing the finished agent in {Path('runs/demo')}, trained by multicell-noma 0.0.1."
    assert notice in capsys.readouterr().err


def test_a_finished_folder_is_reused_with_a_notice_and_no_lock(capsys):
    train()
    Path("run/.lock").unlink(missing_ok=True)
    train()
    assert f"Reusing the finished agent in run, trained by multicell-noma {VERSION}." in capsys.readouterr().err
    assert not Path("run/.lock").exists()


def test_an_earlier_versions_checkpoint_is_finished_with_a_notice(monkeypatch, capsys):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        installed(patch, {"multicell-noma": "0.0.1"})
        train(on_progress=interrupt)
    with pytest.raises(KeyboardInterrupt):
        train(on_progress=interrupt)
    assert f"made by multicell-noma 0.0.1. Version {VERSION} finishes it" in capsys.readouterr().err
    agent = train()
    assert f"made by multicell-noma 0.0.1 and {VERSION}." in capsys.readouterr().err
    assert (agent.training["earlier_versions"], agent.training["versions"]["multicell-noma"]) == (
        ["0.0.1"],
        VERSION,
    )
    assert np.array_equal(agent.decide(NETWORK), train("unbroken").decide(NETWORK))


@pytest.mark.parametrize("versions", [{"multicell-noma": "99.0.0"}, {"multicell-noma": "0.0.1", "torch": "2.0"}])
def test_a_later_versions_checkpoint_or_another_torchs_is_refused(monkeypatch, versions):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        installed(patch, versions)
        train(on_progress=interrupt)
    with pytest.raises(ValueError, match="was begun with"):
        train()


def test_files_held_open_for_a_while_are_written_later(held_open, capsys):
    stages = []

    def open_and_close(_):
        stages.append(len(steps_in("run/progress.csv")))
        if len(stages) == 1:
            held_open.update({"progress.csv", "checkpoint.bin"})
        elif len(stages) == 3:
            held_open.clear()

    agent = train(on_progress=open_and_close)
    assert stages[:3] == [1, 1, 1]
    assert capsys.readouterr().err.count("progress.csv is open in another program") == 1
    assert np.array_equal(agent.decide(NETWORK), train("free").decide(NETWORK))
    assert steps_in("run/progress.csv") == steps_in("free/progress.csv")
    assert not Path("run/progress-new.csv").exists()


def test_a_log_held_open_to_the_end_loses_nothing(held_open, capsys):
    held_open.update({"progress.csv", "learning-curve.png"})
    command = "train --recipe graph --steps 1500 --out run"
    noma(command)
    errors = capsys.readouterr().err
    assert errors.count("progress.csv is open in another program") == 1
    assert "Going on without writing" in errors
    whole = steps_in("run/progress-new.csv")
    assert whole[0] == 0 and whole[-1] >= 1500
    held_open.clear()
    noma(command)
    assert steps_in("run/progress.csv") == whole
    assert Path("run/learning-curve.png").exists()
    assert not Path("run/progress-new.csv").exists()
