import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from networks import awkward
from noma_baselines import fixed_order_min_power, solve
from noma_env import Network, allocate, cnr_order, make_scenario, rates

BATCHES = [
    make_scenario(users=(3, 2)).sample(120, seed=0),
    make_scenario(users=(3, 3), min_rate=0.5, noise_dbm_per_hz=-230).sample(50, seed=1),
    awkward(1, 2),
]


@pytest.mark.parametrize("network", BATCHES)
@pytest.mark.parametrize("method", ["jrpa", "frpa"])
def test_a_fixed_order_method_is_feasible_exactly_when_its_program_is(network, method):
    order = cnr_order(network)
    order[::3, network.cell == 1] = np.sum(network.cell == 1) - 1 - order[::3, network.cell == 1]
    least = fixed_order_min_power(network, order=order, sic=method == "frpa")
    feasible = solve(network, method, order=order).feasible
    assert 0 < feasible.mean() < 1
    assert np.array_equal(least.status, np.where(feasible, "optimal", "infeasible"))
    assert np.array_equal(least.feasible, feasible)
    assert least.rate == pytest.approx(rates(network, least.power, order))


@pytest.mark.parametrize("network", [*BATCHES, awkward(2, 1), awkward(3, 5)])
@pytest.mark.parametrize("sic", [False, True])
def test_under_algorithm_2s_order_the_program_finds_algorithm_2s_powers(network, sic):
    best = solve(network[:30], "min-power")
    least = fixed_order_min_power(network[:30], order=best.order, sic=sic)
    assert np.array_equal(least.feasible, best.feasible)
    assert least.power[best.feasible] == pytest.approx(
        best.power[best.feasible], rel=1e-6, abs=1e-14 * best.power.max()
    )


def test_the_sic_condition_can_force_a_station_to_jam():
    # User 0 has the better CNR but is decoded first. Its floor 1 + p reaches user 1's, 4, at p = 3 W.
    network = Network(gain=[[1, 1 / 4, 0], [1, 0, 1]], cell=[0, 0, 1], max_power=20, noise=1, min_rate=1)
    assert fixed_order_min_power(network, order=[0, 1, 0]).power == pytest.approx([8, 4, 1])
    least = fixed_order_min_power(network, order=[0, 1, 0], sic=True)
    assert least.power == pytest.approx([8, 4, 3])
    assert allocate(network, least.alpha, order=least.order).feasible


@pytest.mark.parametrize("status", [0, 4])
def test_a_solver_that_fails_or_lies_proves_nothing(monkeypatch, status):
    monkeypatch.setattr("scipy.optimize.linprog", lambda cost, *_, **__: SimpleNamespace(status=status, x=0 * cost))
    network = Network(gain=[[1 / 4, 1]], cell=[0, 0], max_power=10, noise=1, min_rate=1)
    least = fixed_order_min_power(network)
    assert (least.status, least.feasible) == ("solver-failure", False)


def test_importing_the_package_loads_no_optimiser():
    code = "import sys, noma_baselines; assert not {'cvxpy', 'scipy.optimize'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
