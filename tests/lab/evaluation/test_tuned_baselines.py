"""A tuned baseline does as well as any setting that a user could give it, under the score that is reported."""

import numpy as np
import pytest

from noma_env import make_scenario
from noma_lab import evaluate, repaired


def shortfall(tuned, rivals, scenario, objective):
    """Return the share of the best rival's value that the tuned baseline lacks, on draws that it never saw."""
    controllers = {"tuned": tuned} | dict(enumerate(rivals))
    result = evaluate(controllers, scenario, draws=1000, objective=objective, reference="local")
    return 1 - result["tuned"].value / max(score.value for score in result.methods.values())


class Constant:
    def __init__(self, *alpha):
        self.alpha = alpha

    def decide(self, report):
        return np.tile(self.alpha, (len(report.network), 1))


def test_the_tuned_scheduler_drops_about_as_little_as_the_best_base():
    scenario = make_scenario("hex", cells=1, users=2, load=11)
    names = ["deadline", *(f"deadline:base={base}" for base in (0.5, 0.7, 0.85, 0.98))]
    result = evaluate(names, scenario, draws=1000, reference="greedy")
    tuned, *rivals = (result[name].loss for name in names)
    assert tuned - min(rivals) < 0.25 * np.ptp(rivals)


@pytest.mark.parametrize(
    ("settings", "objective"),
    [({"min_rate": 0}, "sum-rate"), ({"min_rate": 0}, "max-min"), ({"csi_error_db": 15}, "max-min")],
)
def test_the_tuned_split_is_about_as_good_as_any_decay(settings, objective):
    rivals = [f"ftpa:decay={decay}" for decay in (-4, -1, 0, 0.1, 0.25, 0.5, 1, 2)]
    assert shortfall("ftpa", rivals, make_scenario("hex", cells=1, **settings), objective) < 0.02


def test_the_tuned_margin_suits_the_objective():
    # A lone cell's sum rate needs no margin, since it sends at full power. Its efficiency does.
    scenario = make_scenario("hex", cells=1, csi_error_db=4, min_rate=6)
    rivals = [f"jspa-margin:margin={margin}" for margin in (0, 0.5, 1, 2)]
    assert shortfall("jspa-margin", rivals, scenario, "energy-efficiency") < 0.02


@pytest.mark.parametrize(
    ("settings", "repair", "objective"),
    [({}, False, "energy-efficiency"), ({"csi_error_db": 6}, True, "sum-rate")],
)
def test_the_tuned_constant_is_about_as_good_as_any_on_a_grid(settings, repair, objective):
    grid = [Constant(macro, femto) for macro in np.logspace(-4, 0, 9) for femto in (0.01, 0.1, 1)]
    tuned, rivals = ("constant+repair", map(repaired, grid)) if repair else ("constant", grid)
    assert shortfall(tuned, rivals, make_scenario("paper", users=1, min_rate=3, **settings), objective) < 0.02


def test_a_constant_that_will_be_repaired_is_tuned_with_its_repair():
    # Repair raises α where a draw needs it, so the best constant is lower than one that must avoid outage itself.
    rivals = [repaired(Constant(alpha)) for alpha in np.logspace(-4, 0, 11)]
    scenario = make_scenario("hex", cells=1, min_rate=6)
    assert shortfall("constant+repair", rivals, scenario, "energy-efficiency") < 0.02
