"""Record what a release does, for the compatibility tests to hold later code to.

With the release installed, and after adding its new keywords, presets and options to the tables beside this file:

    cd tests && python -m compatibility.record data/release-VERSION

A recorded file is never edited or made again: on an existing folder, this only adds the parts that it lacks. The
tests check every `tests/data/release-*` folder. A result that was wrong gets a row in `corrections.py`.
"""

import json
import sys
from functools import partial
from importlib import metadata
from pathlib import Path

from compatibility import folders, pickles, results, tasks
from compatibility.comparing import plain
from compatibility.interface import describe_commands, describe_interface
from compatibility.releases import PACKAGE, RELEASES, expected, installed, since, version_of
from compatibility.trajectories import KINDS, trajectories

# The parts whose entries are tested one by one. Each gives a function for every entry of a release.
RUNS = {"tasks": tasks.runs, "pickles": pickles.runs, "folders": folders.runs, "names": folders.names}


def record(release):
    """Write the stored files and the expected results that the folder lacks."""
    (release / "expected").mkdir(parents=True, exist_ok=True)
    later = since(release, "0.2.0")
    stores = {
        "channels.npz": results,
        **({"specs": tasks} if later else {}),
        "pickles": pickles,
        "folders": folders,
    }
    for name, module in stores.items():
        if not (release / name).exists():
            module.store(release)
    parts = {
        "versions": lambda: {name: metadata.version(name) for name in ("numpy", "torch", "stable-baselines3")},
        "interface": describe_interface,
        "commands": describe_commands,
        "solvers": lambda: {method: results.solutions(method) for method in results.OPTIONS},
        "reports": lambda: results.reports(release),
        "stored": lambda: {file.name: results.reopened(file) for file in results.stored_files(release)},
        "training": lambda: results.trained(release),
    }
    parts |= {f"trajectories-{kind}": partial(_new_trajectories, kind, release) for kind in KINDS}
    parts |= {part: partial(_run_all, runs, release) for part, runs in RUNS.items() if later or part != "tasks"}
    for part, entries in parts.items():
        if not expected(release, part):
            lines = [
                f"{json.dumps(k)}: {json.dumps(plain(v), separators=(',', ':'))}" for k, v in entries().items()
            ]
            (release / "expected" / f"{part}.json").write_text(
                "{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8"
            )


def _run_all(runs, release):
    return {name: run() for name, run in runs(release).items()}


def _new_trajectories(kind, release):
    """Return the runs that no other release has recorded."""
    known = {name for other in RELEASES for name in expected(other, f"trajectories-{kind}")}
    return {name: run() for name, run in trajectories(kind, release).items() if name not in known}


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    with installed({PACKAGE: version_of(folder)}):  # An unpacked release has no version of its own.
        record(folder)
