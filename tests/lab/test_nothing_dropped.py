"""What a user hands over is used, or refused by name."""

import itertools
from dataclasses import dataclass, replace

import gymnasium as gym
import numpy as np
import pytest

import noma_env
from noma_baselines import solve
from noma_env import Objective, Recording, Scenario, make_recording, make_scenario
from noma_lab import evaluate, sweep
from noma_lab.cli import main

PAPER = make_scenario("paper")


class Dead(Scenario):
    def sample(self, draws, *, seed=None):
        return replace(super().sample(draws, seed=seed), gain=np.zeros((draws, 2, 4)))


class Still(Scenario):
    moves = property(lambda self: True)


class DeadRecording(Recording):
    sample = Dead.sample


@dataclass(frozen=True, eq=False)
class LogRate(Objective):
    name = label = "log rate"

    def value(self, cells, power, rate):
        return np.log(rate).sum(axis=1)


@pytest.mark.parametrize(
    "source",
    [
        Dead(tiers=PAPER.tiers, stations=PAPER.stations),
        Still(tiers=PAPER.tiers, stations=PAPER.stations),
        DeadRecording(**vars(make_recording(PAPER.sample(5, seed=0), split="all"))),
    ],
    ids=lambda source: type(source).__name__,
)
def test_a_source_whose_override_would_be_dropped_is_refused(source):
    for use in (
        lambda: evaluate("jspa", source, draws=5),
        lambda: sweep("jspa", source, vary={"min_rate": [1]}, draws=5),
        lambda: gym.make("MultiCellNOMA-v0", scenario=source),
    ):
        with pytest.raises(TypeError, match=r"overrides \w+\.(sample|moves).*make_source\(channels=draw\)"):
            use()


def test_a_subclass_that_overrides_nothing_but_a_default_still_works():
    @dataclass(frozen=True, kw_only=True)
    class Calm(Scenario):
        shadowing_db: float = 0.0

        def describe(self):
            return self.name

    calm = Calm(tiers=PAPER.tiers, stations=PAPER.stations)
    assert make_scenario(calm) == make_scenario("paper", shadowing_db=0, name="custom")


def test_an_objective_of_the_users_own_class_is_refused():
    network = PAPER.sample(2, seed=0)
    for use in (
        lambda: gym.make("MultiCellNOMA-v0", objective=LogRate()),
        lambda: noma_env.allocate(network, [1, 1], objective=LogRate()),
        lambda: solve(network, "distributed", objective=LogRate()),
        lambda: evaluate("random", draws=5, objective=LogRate()),
    ):
        with pytest.raises(TypeError, match=r"LogRate overrides Objective\.value.*make_objective\(function\)"):
            use()


@pytest.mark.parametrize("base", ["queues", make_scenario("queues", deadline=3), {"preset": "queues", "packet": 2}])
def test_no_load_means_no_queues(base):
    assert make_scenario(base, load=None) == make_scenario("mobile", name="queues", csi_delay=0, min_rate=0)
    assert make_scenario(base, load=None, deadline=2).deadline == 2


def test_no_carriers_means_no_limit_on_them():
    assert make_scenario(make_scenario("carriers", users_per_carrier=3), carriers=None).users_per_carrier is None


def test_the_environment_of_queues_keeps_them_and_says_so():
    with pytest.warns(UserWarning, match="load=None cannot turn off the queues"):
        assert gym.make("QueuedNOMA-v0", load=None).unwrapped.scenario == make_scenario("queues")


@pytest.mark.parametrize("values", [range(10_001), itertools.count()])
def test_a_sweep_of_too_many_points_is_refused_at_once(values):
    with pytest.raises(ValueError, match="at most 10,000 points"):
        sweep("jspa", vary={"min_rate": values})


@pytest.mark.parametrize("values", ["20:46:10", "20:2:46", "-10:0.5", "1,20:30:05"])
def test_a_range_on_the_command_line_is_answered_with_a_list(values, capsys):
    with pytest.raises(SystemExit):
        main(["sweep", "--vary", f"tiers.macro.max_power_dbm={values}"])
    assert "List the values, as in tiers.macro.max_power_dbm=20,30,40" in capsys.readouterr().err


def test_a_setting_that_looks_like_a_date_is_text(capsys):
    with pytest.raises(SystemExit):
        main(["scenario", "--set", "name=2026-01-31"])
    assert 'name = "2026-01-31"' in capsys.readouterr().out
