from dataclasses import replace

import numpy as np
import pytest

from networks import awkward
from noma_baselines import solve
from noma_baselines.tasks.power_control.task import POWER_CONTROL_METHODS
from noma_env import Network, make_objective, make_scenario
from noma_lab import evaluate
from noma_lab.evaluation.draws import DrawPlan

METHODS = ["oma", "oma-equal", "fixed-split", "ftpa", "wmmse", "fp", "best-level"]
each_method = pytest.mark.parametrize("method", METHODS)


@each_method
@pytest.mark.parametrize("cells", [1, 2, 3])
@pytest.mark.parametrize("name", ["sum-rate", "energy-efficiency", "max-min"])
def test_a_solution_equals_its_rescoring(method, cells, name):
    network, goal = awkward(2, cells, 10), make_objective(name)
    found = solve(network, method, objective=goal)
    for field, value in vars(POWER_CONTROL_METHODS.table[method].rescore(found, network, goal)).items():
        assert np.array_equal(getattr(found, field), value) or getattr(found, field) == pytest.approx(
            value, rel=1e-12
        )
    assert np.array_equal(found.status == "infeasible", ~found.feasible)


@each_method
@pytest.mark.parametrize("cells", [2, 3])
def test_a_batch_equals_its_rows(method, cells):
    network = awkward(3, cells, 6)
    batch = solve(network, method)
    for row, single in enumerate(network):
        assert solve(single, method).rate == pytest.approx(batch.rate[row], rel=1e-12)
    assert solve(network[:0], method).power.shape == (0, network.num_users)


@each_method
def test_relabelling_and_units_change_nothing(method):
    network = awkward(5, 2, 30)
    users = np.random.default_rng(0).permutation(network.num_users)
    other = Network(
        gain=network.gain[:, ::-1][..., users] * 1e-10,
        cell=1 - network.cell[users],
        max_power=network.max_power[::-1],
        noise=network.noise[users] * 1e-10,
        min_rate=network.min_rate[users],
    )
    assert solve(other, method).sum_rate == pytest.approx(solve(network, method).sum_rate, abs=1e-5)


@each_method
@pytest.mark.parametrize(
    ("gain", "cell", "min_rate", "sum_rate"),
    [
        ([[7]], [0], 1, 3),  # One user: log2(1 + 7).
        ([[7]], [0], 3, 3),  # The same, with nothing to spare.
        ([[7]], [0], 3.1, 0),
        ([[7, 7]], [0, 0], 0, 3),  # Tied users share 3 bits.
        ([[7, 0], [0, 3]], [0, 1], 2, 5),  # No cross gains: 3 + 2 bits.
        (np.diag([7, 3, 1]), [0, 1, 2], 1, 6),
        (np.diag([7, 0, 1]), [0, 1, 2], 0, 4),  # A dead link with no minimum rate does no harm.
        (np.diag([7, 0, 1]), [0, 1, 2], 1, 0),
        ([[7, 0], [0, 0]], [0, 1], [1, 0], 3),
        ([[0, 0], [0, 0]], [0, 1], 0, 0),
        ([[0, 0], [0, 0]], [0, 1], 1, 0),
    ],
)
def test_corner_cases_by_hand(method, gain, cell, min_rate, sum_rate):
    found = solve(Network(gain=gain, cell=cell, max_power=1, noise=1, min_rate=min_rate), method)
    assert found.sum_rate == pytest.approx(sum_rate)
    assert found.feasible == (sum_rate > 0 or min_rate == 0)
    assert np.isfinite([found.power, found.rate]).all()


@pytest.mark.parametrize("method", ["oma", "oma-equal", "fixed-split", "ftpa", "wmmse", "best-level"])
def test_a_stale_decision_is_scored_on_the_true_channel(method):
    scenario, tuned = make_scenario("mobile"), POWER_CONTROL_METHODS.table[method].tuned
    options = {tuned[0]: 1.5} if tuned else {}
    name = method + "".join(f":{key}={value}" for key, value in options.items())
    scored = evaluate([name], scenario, draws=200, seed=0).per_draw(name)["sum_rate"]
    draws = DrawPlan(scenario, 200, 0).chunk(0)
    found = solve(draws.report.network, method, **options)
    assert scored == pytest.approx(
        POWER_CONTROL_METHODS.table[method].rescore(found, draws.truth, make_objective()).sum_rate
    )
    assert scored != pytest.approx(found.sum_rate)


@pytest.mark.parametrize(
    ("method", "option", "value"),
    [
        ("oma", "tolerance", 0),
        ("oma", "starts", 0),
        ("fixed-split", "ratio", 0),
        ("ftpa", "decay", np.nan),
        ("ftpa", "interference", "false"),
        ("fixed-split", "interference", 1),
        ("fp", "max_iterations", 0),
    ],
)
def test_a_bad_option_is_named(method, option, value):
    with pytest.raises(ValueError, match=f"{option} must be"):
        solve(awkward(0, 2, 1), method, **{option: value})


def test_with_no_minimum_rates_oma_is_noma():
    network = replace(awkward(0, 2, 200), min_rate=0)  # Either gives each cell's whole power to its best user.
    assert solve(network, "oma").sum_rate == pytest.approx(solve(network, "jspa").sum_rate, abs=1e-6)
