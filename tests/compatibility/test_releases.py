"""Programs written against a release, and the files that they stored, still work. `record.py` made the data."""

import json
import shutil
import subprocess
import sys

import gymnasium
import pytest

import noma_agents
from compatibility import results
from compatibility.comparing import differences, plain
from compatibility.corrections import CORRECTIONS, unexplained
from compatibility.interface import arguments_of, breaks, describe_commands, describe_interface
from compatibility.record import RUNS
from compatibility.releases import RELEASES, expected, version_of
from compatibility.trajectories import KINDS, trajectories

STORED = [file for release in RELEASES for file in results.stored_files(release)]
ENTRIES = [
    pytest.param(release, part, name, id=f"{version_of(release)}/{part}/{name}")
    for release in RELEASES
    for part in RUNS
    for name in expected(release, part)
]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def assert_kept(release, part, present, **tolerance):
    """Check some entries of one part of a recording, by their names."""
    recorded = expected(release, part)
    released = {name: recorded[name] for name in present if name in recorded}
    assert released
    found = differences(released, plain(present), f"{version_of(release)}/{part}", **tolerance)
    assert unexplained(found)[:10] == []
    for name in (name for name in released if name.endswith("CSV")):
        columns = list(released[name][0])
        assert [column for column in present[name][0] if column in columns] == columns


def test_the_releases_are_recorded():
    assert {"0.1.0", "0.2.0"} <= {version_of(release) for release in RELEASES}
    assert STORED
    assert {entry.values[1] for entry in ENTRIES} == set(RUNS)


def test_each_correction_gives_its_reason():
    assert all(reason.endswith(".") for reason in CORRECTIONS.values())


@each_release
@pytest.mark.parametrize(("part", "describe"), [("interface", describe_interface), ("commands", describe_commands)])
def test_public_names_and_commands_keep_their_arguments_and_members(release, part, describe):
    assert (released := expected(release, part))
    assert unexplained(f"{version_of(release)}/{part}/{text}" for text in breaks(released, describe())) == []


@each_release
def test_solvers_keep_their_options_and_answers(release):
    for method in expected(release, "solvers"):
        relative = 1e-3 if "sequential" in method else 1e-6  # These stop at a tolerance.
        assert_kept(release, "solvers", {method: results.solutions(method)}, relative=relative)


@each_release
def test_reports_keep_their_keys_columns_and_values(release):
    present = results.reports(release)
    assert_kept(release, "reports", {name: present[name] for name in expected(release, "reports")})


@each_release
@pytest.mark.parametrize("kind", KINDS)
def test_seeded_trajectories_are_the_same(release, kind):
    part, runs = f"trajectories-{kind}", trajectories(kind, release)
    assert_kept(release, part, {name: runs[name]() for name in expected(release, part)})


@pytest.mark.parametrize("file", STORED, ids=lambda file: f"{file.parent.name}/{file.name}")
def test_a_stored_spec_or_source_loads_and_works(file):
    assert_kept(file.parent, "stored", {file.name: results.reopened(file)})


@pytest.mark.parametrize(("release", "part", "name"), ENTRIES)
def test_a_task_a_pickle_a_folder_or_its_name_gives_what_it_gave(release, part, name):
    relative = 1e-4 if "agent" in name else 1e-6  # A policy computes in float32.
    assert_kept(release, part, {name: RUNS[part](release)[name]()}, relative=relative)


@each_release
def test_a_finished_training_folder_opens_and_is_not_trained_again(release, tmp_path):
    assert_kept(release, "training", results.trained(release), relative=1e-2)  # The policy computes in float32.
    folder = shutil.copytree(release / "training", tmp_path / "training")
    assert_kept(release, "training", {"training": noma_agents.train(out=folder, **results.TRAINING).training})
    for file in (release / "training").iterdir():
        assert (folder / file.name).read_bytes() == file.read_bytes()


@pytest.mark.parametrize(
    ("later", "is_break"),
    [
        (lambda a, b=1, *, c=2, **settings: None, False),
        (lambda a, b=1, new=0, *, c=2, named=None: None, False),
        (lambda a=0, b=1, c=2: None, False),
        (lambda a, b=1: None, True),
        (lambda a, b=1, *, c=3: None, True),
        (lambda a, b, *, c=2: None, True),
        (lambda a, *, b=1, c=2: None, True),
        (lambda a, /, b=1, *, c=2: None, True),
        (lambda a, new=0, b=1, *, c=2: None, True),
        (lambda a, b=1, *, c=2, new: None, True),
        (lambda renamed, b=1, *, c=2: None, True),
    ],
)
def test_only_an_addition_to_a_signature_passes(later, is_break):
    released = {"f": arguments_of(lambda a, b=1, *, c=2, **settings: None)}
    assert bool(breaks(released, {"f": arguments_of(later)})) == is_break


@pytest.mark.parametrize(
    ("later", "is_break"),
    [
        ({"gain": [1e-12 * (1 + 1e-9)], "outage": False, "new": 1}, False),
        ({"gain": [1.001e-12], "outage": False}, True),
        ({"gain": [float("nan")], "outage": False}, True),
        ({"gain": [1e-12, 1e-12], "outage": False}, True),
        ({"gain": [1e-12], "outage": 0}, True),
        ({"gain": [1e-12]}, True),
    ],
)
def test_only_an_addition_or_rounding_in_a_result_passes(later, is_break):
    assert any(differences({"gain": [1e-12], "outage": False}, later)) == is_break


@pytest.mark.parametrize("package", ["noma_lab", "noma_baselines"])
def test_importing_another_package_registers_the_environment(package):
    program = f"import gymnasium, {package}; print(gymnasium.make('MultiCellNOMA-v0').spec.to_json())"
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", program], capture_output=True, text=True, check=True
    )
    assert json.loads(done.stdout) == json.loads(gymnasium.make("MultiCellNOMA-v0").spec.to_json())
