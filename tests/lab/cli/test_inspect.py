"""`noma inspect`, and the flags that it prints."""

import csv
import json
import re
import shlex

import numpy as np
import pytest

import noma_baselines
from array_files import save_h5, save_npz
from networks import DATA
from noma_env import Network, make_scenario
from noma_lab.cli import main

INPUTS = DATA / "inputs"
REFUSED = {"v4.mat": "version 4", "octave-default.mat": "Octave", "struct-min-rate-beside.mat": "beside the struct"}
FILL = ("--max-power-dbm", "46", "--noise-dbm", "-107", "--min-rate", "1")


@pytest.fixture
def run(capsys):
    def run(*words, status=0):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        assert stop.value.code == status
        return capsys.readouterr()

    return run


def commands(text):
    return [shlex.split(line)[1:] for line in text.splitlines() if line.startswith("  noma ")]


@pytest.mark.parametrize("name", sorted(path.name for path in INPUTS.iterdir()))
def test_every_printed_command_runs(run, name):
    if name in REFUSED:
        assert REFUSED[name] in run("inspect", INPUTS / name, status=1).err
        return
    text = run("inspect", INPUTS / name).out
    assert commands(text)
    assert ("can be read in" in text) == (len(commands(text)) > 1)
    assert len(set(re.findall(r"^As \d.*", text, re.MULTILINE))) == len(commands(text))
    for words in commands(text):
        assert json.loads(run(*words, "--format", "json").out)["method"] == "jspa"


def test_every_reading_is_shown_and_flags_narrow_them(run, tmp_path):
    amplitudes = np.array([[[3, 1j], [0.5, 2]]] * 3) * 1e-5
    file = save_h5(tmp_path / "my file", {"run 1": {"h": amplitudes, "note": "a test"}, "min_rate": 0.5})
    text = run("inspect", file, "--cell", "diagonal").out
    assert re.search(r"run 1/h +complex +3 × 2 × 2", text)
    assert re.search(r"run 1/note +text +a test", text)
    assert "Replace --max-power-dbm 46 --noise-dbm -107 with your own" in text
    assert [words[words.index("--axes") + 1] for words in commands(text)] == [
        "draw,station,user",
        "draw,user,station",
    ]
    assert len({run(*words).out for words in commands(text)}) == 2
    (only,) = commands(run("inspect", file, "--cell", "diagonal", "--axes", "draw,user,station").out)
    assert only == commands(text)[1]


def test_a_file_with_two_arrays_gets_a_command_for_each(run, tmp_path):
    file = save_npz(tmp_path / "n", {"a": np.ones((2, 3)), "b": np.ones((2, 3)), "cell": [0, 0, 1]})
    text = run("inspect", file).out
    assert [words[2:4] for words in commands(text)] == [["--variable", "a"], ["--variable", "b"]]
    assert text.count("taken as linear power gains") == 2


@pytest.mark.parametrize("name", ["idle-station.npz", "idle-station.mat"])
def test_the_flags_in_the_message_give_the_idle_station_files_their_sum_rate(run, name):
    flags = re.search(r"Add (.*?) \(", run("solve", INPUTS / name, *FILL, status=1).err)[1].split()
    out, err = run("solve", INPUTS / name, *FILL, *flags, "--format", "json")
    assert json.loads(out)["sum_rate"] == pytest.approx(18.606, abs=1e-3)
    assert "serves no user and is dropped" in err


@pytest.mark.parametrize("draw", [0, 1])
def test_solve_gives_a_draw_its_own_cells(run, draw):
    with np.load(INPUTS / "cell-per-draw.npz") as stored:
        gain, cell = stored["gain"][draw], stored["cell"][draw]
    words = ("solve", INPUTS / "cell-per-draw.npz", *FILL[:4], "--min-rate", 0, "--draw", draw, "--format", "json")
    result = json.loads(run(*words).out)
    network = Network(gain=gain, cell=cell, max_power=10**1.6, noise=10**-13.7, min_rate=0)
    assert (result["draw"], result["cell"]) == (draw, cell.tolist())
    assert result["sum_rate"] == pytest.approx(noma_baselines.solve(network, "jspa").sum_rate)


@pytest.mark.parametrize("command", [["compare"], ["sweep", "--vary", "noise_dbm=-107"]])
def test_the_flags_reach_the_other_commands(run, tmp_path, command):
    with np.load(INPUTS / "batch.npz") as stored:
        file = save_h5(tmp_path / "n", {"a": {"loss": -10 * np.log10(stored["gain"]).T}, "b": np.ones((2, 2))})
    flags = ("--variable", "a/loss", "--axes", "user,station,draw", "--cell", "0,0,1", "--values", "loss-db")
    shared = (
        *command,
        *FILL[:2],
        *FILL[2 + 2 * (len(command) > 1) :],
        "--methods",
        "distributed",
        "--format",
        "csv",
    )

    def sum_rates(*words):
        header, *rows = (line.split(",") for line in run(*shared, *words).out.splitlines())
        return [float(row[header.index('"sum_rate"')]) for row in rows]

    assert sum_rates("--channels", file, *flags) == pytest.approx(sum_rates("--channels", INPUTS / "batch.npz"))


@pytest.mark.parametrize("name", ["stacked.csv", "flattened.csv"])
def test_the_first_command_for_stacked_or_flattened_draws_restores_them(run, name):
    first = commands(run("inspect", INPUTS / name, "--cell", "0,0,1").out)[0]
    assert "--shape=-1,2,3" in first
    last = ("--draw", 49, "--format", "json")
    assert run(*first, *last).out == run("solve", INPUTS / "array-type.h5", *FILL, *last).out


def test_draws_of_one_station_are_offered(run):
    text = run("inspect", INPUTS / "one-station-2000-draws.npy").out
    assert re.search(r"As 2,000 draws of 1 station and 3 users:\n.*--axes draw,user ", text)


@pytest.mark.parametrize("command", [["compare", *FILL], ["sweep", "--vary", "min_rate=1", *FILL[:4]]])
def test_shape_reaches_the_other_commands(run, command):
    shared = (*command, "--cell", "0,0,1", "--values", "power", "--methods", "distributed", "--format", "csv")

    def sum_rates(*words):
        return [row["sum_rate"] for row in csv.DictReader(run(*shared, "--channels", *words).out.splitlines())]

    assert sum_rates(INPUTS / "stacked.csv", "--shape=-1,2,3") == sum_rates(INPUTS / "array-type.h5") != []


@pytest.mark.parametrize("beside", [{}, {"pixel_m": 5}])
def test_a_radio_map_is_offered_as_a_map_and_not_as_channels(run, tmp_path, beside):
    file = save_npz(tmp_path / "site", {"gain": make_scenario("city").radio_map.gain, **beside})
    (words,) = commands(run("inspect", file).out)
    assert ("pixel_m=5" in words) == (not beside)
    small = ("--methods", "distributed", "--draws", 2, "--reference", "local", "--format", "json")
    assert "distributed" in json.loads(run(*words, *small).out)["methods"]


def test_inspect_says_what_is_wrong_with_a_maps_values(run, tmp_path):
    text = run("inspect", DATA / "maps" / "grey-map.npy").out
    assert [words[0] for words in commands(text)] == ["compare"]
    assert "grey levels" in text
    in_db = {"gain": np.full((2, 10, 10), -90.0)}
    assert "If these are dB" in run("inspect", save_npz(tmp_path / "a", in_db | {"pixel_m": 5}), status=1).err
    assert "If this is a radio map" in run("inspect", save_npz(tmp_path / "b", in_db)).out


def test_channels_with_the_shape_of_a_map_are_still_offered_as_channels(run, tmp_path):
    gain = make_scenario("hex").sample(30, seed=0).gain.transpose(1, 2, 0)
    assert "As 30 draws of 7 stations and 14 users" in run("inspect", save_npz(tmp_path / "n", {"gain": gain})).out


@pytest.mark.parametrize("shape", [(2, 3, 4), (2, 12, 12)])
def test_a_file_that_fails_as_a_map_is_told_how_to_load_as_channels(run, tmp_path, shape):
    file = save_npz(tmp_path / "n", {"gain": np.full(shape, -90.0), "pixel_m": 5})
    assert "again with --cell" in run("inspect", file, status=1).err
    assert commands(run("inspect", file, "--cell", "strongest").out)


def test_readings_of_the_same_sizes_are_headed_by_the_flags_that_differ(run, tmp_path):
    file = save_npz(tmp_path / "n", {"gain": np.ones((3, 2, 2))})
    assert re.findall(r"^As \d.*", run("inspect", file, "--cell", "diagonal").out, re.MULTILINE) == [
        "As 3 draws of 2 stations and 2 users, with --axes draw,station,user:",
        "As 3 draws of 2 stations and 2 users, with --axes draw,user,station:",
    ]
