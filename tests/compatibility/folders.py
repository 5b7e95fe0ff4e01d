"""Results, sweep and training folders that must open and resume, and the names that commands give them."""

import contextlib
import shutil
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import noma_agents
import noma_env
import noma_lab
from compatibility.releases import DATA, PACKAGE, expected, installed, since
from compatibility.results import TRAINING, printed, rows_of, scores_of

FOLDER = "folders"
_THREE_CELLS = {"scenario": {"preset": "hex", "cells": 3, "users": 1}, "draws": 53}  # A chunk has 50 draws.
# Each call's function and keywords. Those of two chunks or points are also finished from their first.
STUDIES = {
    "results": ("evaluate", {"controllers": ["distributed+repair", "random"], **_THREE_CELLS}),
    "results-stale": ("evaluate", {"controllers": ["jspa", "oracle"], "scenario": "mobile", "draws": 8}),
    "results-agent": ("evaluate", {"controllers": {"mine": DATA / "agents" / "dense.agent"}, "draws": 8}),
    "results-own-code": ("evaluate", {"controllers": None, **_THREE_CELLS}),
}
LATER_STUDIES = {
    "results-efficiency": (
        "evaluate",
        {"controllers": "distributed", "objective": "energy-efficiency", **_THREE_CELLS},
    ),
    "results-carriers": (
        "evaluate",
        {"controllers": "random", "scenario": _THREE_CELLS["scenario"] | {"carriers": 2}, "draws": 53},
    ),
    "results-queues": (
        "evaluate",
        {
            "controllers": "max-weight",
            "scenario": _THREE_CELLS["scenario"] | {"load": 2},
            "draws": 108,
            "reference": "greedy",
        },
    ),
    "sweep": ("sweep", {"controllers": "distributed", "vary": {"min_rate": [0.5, 1]}, "draws": 5}),
    "sweep-carriers": (
        "sweep",
        {"controllers": "near-far", "scenario": "carriers", "vary": {"users": [2, 3]}, "draws": 5},
    ),
    "sweep-queues": (
        "sweep",
        {"controllers": "greedy", "scenario": "queues", "vary": {"load": [3, 4]}, "draws": 8},
    ),
}
# Channel files stand in for the first two presets, since their few draws make validation quick.
TRAININGS = {
    "training-efficiency": {"scenario": "paper", "recipe": "dqn", "levels": 3, "objective": "energy-efficiency"},
    "training-carriers": {"scenario": "carriers", "recipe": "ppo"},
    "training-queues": {"scenario": "queues", "recipe": "ppo", "discount": 0.25},
}
# The commands whose default folders are recorded.
_TRAIN = "train --recipe graph --steps 1"
COMMANDS = (f"{_TRAIN} --seed 3", f"{_TRAIN} --no-repair --vary --set users=1", "demo --steps 1 --draws 5")
COMMANDS += (f"{_TRAIN} --channels channels.npz", "demo --steps 1 --draws 5 --seed 2")
LATER_COMMANDS = (
    "train --channels channels.npz --recipe dqn --steps 1 --levels 3 --objective max-min --repair",
    "train --channels channels.npz --steps 1 --objective energy-efficiency:power_slope=2",
    "train --channels carriers.npz --steps 1",
    "train --scenario queues --steps 1 --discount 0.8",
)


def half_power(network):
    return noma_env.repair(network, np.full(network.num_cells, 0.5))


class HalfPower:
    def decide(self, report):
        return np.full(report.network.gain.shape[:2], 0.5)


def store(release):
    """Write the folders."""
    root = release / FOLDER
    for name in _studies(release):
        _study(name, root / name)
    for name in TRAININGS if since(release, "0.2.0") else ():
        _train(release, name, root / name)
    (root / "training-efficiency" / "checkpoint.bin").unlink(missing_ok=True)  # It is large.
    for lock in root.rglob(".lock"):
        lock.unlink()


def runs(release):
    """Return a function for each use of a stored folder, by name."""
    found = {}
    for name in _studies(release):
        found[f"{name}, opened"] = partial(_opened, release / FOLDER / name)
        found[f"{name}, resumed"] = partial(_resumed, release, name)
    for folder in (release / "training", *sorted(release.glob(f"{FOLDER}/training-*"))):
        found[f"{folder.name}, reused and resumed"] = partial(_training_resumed, release, folder)
    return found


def names(release):
    """Return a function for each command, which gives the paths under `runs` that then lead to an agent."""

    def named(command):
        with tempfile.TemporaryDirectory() as empty, contextlib.chdir(empty):
            for file in release.glob("c*.npz"):
                shutil.copy(file, file.name)
            printed(*command.split())
            return {path.name: (path / "best.agent").is_file() for path in Path("runs").iterdir()}

    commands = COMMANDS + (LATER_COMMANDS if since(release, "0.2.0") else ())
    return {command: partial(named, command) for command in commands}


def _studies(release):
    return STUDIES | (LATER_STUDIES if since(release, "0.2.0") else {})


def _study(name, out):
    function, keywords = (STUDIES | LATER_STUDIES)[name]
    own = {"controllers": keywords["controllers"] or {"function": half_power, "object": HalfPower()}}
    return getattr(noma_lab, function)(**keywords | own, out=out)


def _scores(result):
    return [scores_of(point) for point in getattr(result, "points", [result])]


def _opened(folder):
    return _scores((noma_lab.load_sweep if "sweep" in folder.name else noma_lab.load_results)(folder))


@contextlib.contextmanager
def _copy(release, folder):
    """Yield a copy of a folder, under a later version of this package and the libraries that it was made with."""
    is_recorded = bool(expected(release, "folders"))  # Until then, it is the release itself that runs.
    versions = expected(release, "versions") | {PACKAGE: "99.0.0"} if is_recorded else {}
    with tempfile.TemporaryDirectory() as empty, installed(versions):
        yield shutil.copytree(folder, Path(empty, folder.name))


def _resumed(release, name):
    with _copy(release, release / FOLDER / name) as folder:
        first, *later = sorted(folder.rglob("*.npz"))
        before = first.read_bytes()
        for chunk in later:
            chunk.unlink()
        found = _scores(_study(name, folder))
        assert first.read_bytes() == before and all(chunk.exists() for chunk in later)
    return [point["methods"] for point in found]


def _train(release, name, out):
    if name == "training":
        return noma_agents.train(out=out, **TRAINING)
    keywords = dict(TRAININGS[name])
    files = {"paper": "channels.npz", "carriers": "carriers.npz"}
    if (preset := keywords.pop("scenario")) in files:
        preset = noma_env.make_recording(release / files[preset], split="train")
    return noma_agents.train(preset, out=out, steps=1, seed=3, **keywords)


def _training_resumed(release, stored):
    """Repeat a finished run, and then finish it again from its last checkpoint. Both must give its own weights."""

    def weights(folder):
        return (folder / "best.agent").read_bytes().split(b"\n", 2)[2]

    with _copy(release, stored) as folder:
        found = {"reused": _train(release, folder.name, folder).training}
        if (folder / "checkpoint.bin").exists():
            (folder / "best.agent").unlink()
            found["resumed"] = _train(release, folder.name, folder).training["validation"]
        assert weights(folder) == weights(stored)
        return found | {"log": rows_of((folder / "progress.csv").read_text(encoding="utf-8"))}
