"""The commands on channel files with carriers, and their defaults for each task."""

import csv
import json
import shlex

import numpy as np
import pytest

from noma_baselines import solve
from noma_env import MultiCarrierNetwork, make_scenario, save_network
from noma_lab.cli import main, options, watch

# One cell. Each carrier has 3 W and a noise of 1 W, so a user alone gets log2(1 + 3 gain) / 2.
# User 0 gets 2 on carrier 1, and user 1 gets 1 on carrier 0.
CROSSED = {"gain": [[[0.1, 1]], [[5, 0.1]]], "cell": [0, 0], "max_power": 6, "noise": 2}


@pytest.fixture
def noma(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(command))
        out, err = capsys.readouterr()
        assert stop.value.code == status, err
        return err if status else out

    return run


def test_solve_shows_carriers_and_their_alpha_in_every_format(noma):
    save_network("n.mat", MultiCarrierNetwork(**CROSSED, min_rate=0.5))
    result = json.loads(noma("solve n.mat --format json"))
    assert (result["format_version"], result["status"], result["users_per_carrier"]) == (1, "optimal", 1)
    assert (result["carriers"], result["carrier"], result["alpha"]) == ([1, 2], [1, 0], [[1], [1]])
    assert result["rate"] == pytest.approx([2, 1])
    rows = csv.DictReader(noma("solve n.mat --format csv").splitlines())
    assert [(row["user"], row["carrier"], float(row["alpha"])) for row in rows] == [("2", "1", 1), ("1", "2", 1)]
    for form in ("table", "latex"):
        text = noma(f"solve n.mat --format {form}")
        assert "Carrier" in text
        assert "global optimum" in text
    assert json.loads(noma("solve n.mat --users-per-carrier 2 --format json"))["users_per_carrier"] == 2


def test_each_row_has_the_alpha_of_its_own_station_and_carrier(noma):
    network = make_scenario("carriers").sample(1, seed=3)[0]
    save_network("n.npz", network)
    best = solve(network, "jspa")
    assert np.unique(best.alpha).size > 1
    for row in csv.DictReader(noma("solve n.npz --format csv").splitlines()):
        assert int(row["carrier"]) == best.carrier[int(row["user"])]
        assert float(row["alpha"]) == pytest.approx(best.alpha[int(row["carrier"]), int(row["station"])])


def test_solve_claims_no_optimum_for_a_given_assignment(noma):
    save_network("n.npz", MultiCarrierNetwork(**CROSSED, min_rate=0))
    text = noma("solve n.npz --method jspa:carrier=[0,1]")
    assert "global optimum" not in text
    assert "Another assignment may do better" in text


@pytest.mark.parametrize(
    ("flags", "status", "cause", "words"),
    [
        ("--min-rate 1.5", "infeasible", "no-assignment", "no assignment of users"),
        ("--min-rate 1.5 --method near-far", "infeasible", "no-assignment", "no assignment of users"),
        ("--method near-far", "not-found", "feasible", "is feasible, but near-far"),
        ("--method jspa:carrier=[0,1]", "not-found", "feasible", "not with the given carriers"),
    ],
)
def test_solve_calls_a_network_infeasible_only_if_every_assignment_is(noma, flags, status, cause, words):
    save_network("n.npz", MultiCarrierNetwork(**CROSSED, min_rate=0.5))
    result = json.loads(noma(f"solve n.npz {flags} --format json"))
    assert (result["status"], result["cause"], result["carrier"], result["alpha"]) == (status, cause, None, None)
    assert words in noma(f"solve n.npz {flags}")
    assert {row["status"] for row in csv.DictReader(noma(f"solve n.npz {flags} --format csv").splitlines())} == {
        status
    }


def test_past_the_limit_jspa_names_local_and_no_outage_is_called_infeasible(noma):
    save_network(
        "n.npz", MultiCarrierNetwork(gain=np.ones((2, 1, 21)), cell=[0] * 21, max_power=1, noise=1, min_rate=1)
    )
    assert "--method local" in noma("solve n.npz", status=1)
    assert json.loads(noma("solve n.npz --method local --format json"))["status"] == "undecided"
    assert "may still be feasible" in noma("solve n.npz --method near-far")


def test_what_needs_one_carrier_is_refused_by_name(noma):
    save_network("n.npz", MultiCarrierNetwork(**CROSSED, min_rate=0))
    assert "does not go with carriers" in noma("solve n.npz --method jrpa", status=1)
    assert "carriers do not go together" in noma("solve n.npz --objective max-min", status=1)
    assert "near-far" in noma("solve n.npz --method near_far", status=1)


def test_inspect_offers_the_readings_with_carriers(noma):
    gain = make_scenario("paper", carriers=3).sample(5, seed=0).gain
    np.savez("four.npz", gain=gain, cell=[0, 0, 1, 1])
    text = noma("inspect four.npz --users-per-carrier 2")
    assert "As 5 draws of 2 stations and 4 users on 3 carriers" in text
    results = [json.loads(noma(f"{line[7:]} --format json")) for line in text.splitlines() if line[:7] == "  noma "]
    assert [(len(result["carriers"]), result["users_per_carrier"]) for result in results] == [(3, 2), (5, 2)]
    np.savez("three.npz", gain=gain[0], cell=[0, 0, 1, 1])
    assert "If these draws are carriers, give --axes carrier,station,user." in noma("inspect three.npz")
    assert "on 3 carriers" in noma("inspect three.npz --axes carrier,station,user")


def test_compare_and_sweep_replay_a_file_under_a_given_limit(noma):
    # Carrier 1 is often too weak for a minimum rate, so it pays to put both users on carrier 0.
    gain = np.random.default_rng(0).uniform(1, 2, (4, 2, 1, 2)) * np.array([100, 0.004])[:, None, None]
    shared = {"gain": gain, "cell": [0, 0], "max_power": 1, "noise": 1, "min_rate": 0.005}
    save_network("n.csv", MultiCarrierNetwork(**shared))
    best = [solve(MultiCarrierNetwork(**shared, users_per_carrier=n), "jspa").sum_rate.mean() for n in (1, 2)]
    assert best[1] > best[0]
    common = "--channels n.csv --split all --format json"
    for flags, expected in (
        ("", best[0]),
        ("--users-per-carrier 2", best[1]),
        ("--set users_per_carrier=2", best[1]),
    ):
        assert json.loads(noma(f"compare {common} {flags}"))["methods"]["jspa"]["sum_rate"] == pytest.approx(
            expected
        )
    points = json.loads(noma(f"sweep {common} --vary users_per_carrier=1,2"))["points"]
    assert [point["methods"]["jspa"]["sum_rate"] for point in points] == pytest.approx(best)


@pytest.mark.parametrize(
    ("flags", "methods"),
    [
        ("--scenario carriers --draws 4", "jspa swap-matching strongest-gain near-far random"),
        ("--scenario queues --draws 10", "hindsight deadline max-weight proportional-fair greedy distributed"),
    ],
)
def test_compare_has_default_methods_for_each_task(noma, flags, methods):
    result = json.loads(noma(f"compare {flags} --format json"))
    assert [name.partition(":")[0] for name in result["methods"]] == methods.split()


@pytest.mark.parametrize(
    ("scenario", "settings", "first", "watched"),
    [
        ("hex", [], "local", "jspa"),
        ("carriers", [], "jspa", "jspa"),
        ("carriers", ["users=24"], "local", "local"),
        ("hex", ["cells=3", "carriers=2"], "local", "local"),
        ("queues", [], "hindsight", "max-weight"),
        ("hex", ["cells=3", "load=1"], "deadline", "max-weight"),
    ],
)
def test_the_defaults_suit_the_size(noma, monkeypatch, scenario, settings, first, watched):
    assert options.controllers_of(None, options.source_of(scenario, settings))[0] == first
    shown = []
    monkeypatch.setattr(watch.pictures, "watch", lambda controller, *_, **__: shown.append(controller))
    noma(f"watch --scenario {scenario} {' '.join(f'--set {setting}' for setting in settings)}")
    assert shown == [watched]
