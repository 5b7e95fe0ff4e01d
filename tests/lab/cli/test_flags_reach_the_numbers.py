"""Each flag of a command changes what the command reports, as the same choice would in Python."""

import json
from pathlib import Path

import numpy as np
import pytest

import noma_agents
from compatibility.results import printed
from noma_baselines import solve
from noma_env import Network, make_scenario, save_network
from noma_lab import evaluation_draws, watch

SCENARIO = make_scenario("paper", users=3, min_rate=0.5)
CHOICES = "--set users=3 --seed 4 --objective max-min"


@pytest.fixture
def noma(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda command: printed(*command.split())


def only_comparison(text):
    result = json.loads(text)
    return result["points"][0] if "points" in result else result


@pytest.mark.parametrize("command", ["compare --min-rate 0.5", "sweep --vary min_rate=0.5"])
def test_the_seed_the_settings_the_objective_and_the_reference_are_used(noma, command):
    result = only_comparison(noma(f"{command} {CHOICES} --methods jspa --draws 20 --reference local --format json"))
    best = solve(evaluation_draws(SCENARIO, draws=20, seed=4), "jspa", objective="max-min")
    assert result["methods"]["jspa"]["value"] == pytest.approx(best.value.mean())
    assert result["reference"]["method"] == "local"


@pytest.mark.parametrize("command", ["compare", "sweep --vary min_rate=0"])
def test_the_held_out_part_of_a_file_is_scored_with_the_given_budget_and_noise(noma, command):
    gain = np.reshape([9, 9, 9, 9, 3], (5, 1, 1))
    save_network("link.npz", Network(gain=gain, cell=[0], max_power=1, noise=1, min_rate=0))
    flags = "--channels link.npz --max-power-dbm 40 --noise-dbm 20 --methods jspa --format json"
    # The last fifth has a gain of 3, and 10 W against 0.1 W make that an SNR of 300.
    assert only_comparison(noma(f"{command} {flags}"))["methods"]["jspa"]["sum_rate"] == pytest.approx(np.log2(301))


def test_a_sweep_draws_the_measure_that_is_asked_for(noma):
    noma("sweep --vary min_rate=1,2 --methods jspa --draws 5 --measure outage --figure sweep.svg")
    assert "Outage probability" in Path("sweep.svg").read_text(encoding="utf-8")


def test_the_plane_shows_the_value_of_the_chosen_draw(noma):
    noma(f"plane {CHOICES} --set min_rate=0.5 --methods jspa --draw 2 --out plane.svg")
    best = solve(evaluation_draws(SCENARIO, draws=3, seed=4)[2], "jspa", objective="max-min")
    assert f"jspa: {best.value:#.4g}" in Path("plane.svg").read_text(encoding="utf-8")


def test_the_animation_is_that_of_the_seed_the_settings_and_the_objective(noma):
    noma(f"watch jspa {CHOICES} --set min_rate=0.5 --frames 1")
    for seed in (0, 4):
        watch("jspa", "expected.gif", SCENARIO, frames=1, seed=seed, objective="max-min")
        assert (Path("watch.gif").read_bytes() == Path("expected.gif").read_bytes()) == (seed == 4)


def test_the_demo_trains_and_scores_with_its_seed(noma):
    lines = noma("demo --steps 1 --draws 20 --seed 4 --out demo").splitlines()
    shown = next(line.split()[1] for line in lines if line.startswith("jspa "))
    best = solve(evaluation_draws(draws=20, seed=4), "jspa")
    assert float(shown) == pytest.approx(best.sum_rate.mean(), abs=0.005)
    assert noma_agents.load("demo").training["seed"] == 4
