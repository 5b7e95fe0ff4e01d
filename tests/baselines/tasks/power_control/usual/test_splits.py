from dataclasses import replace

import numpy as np
import pytest

from noma_baselines import solve
from noma_baselines.tasks.power_control.task import POWER_CONTROL_METHODS
from noma_env import Network, make_scenario
from noma_lab import evaluate

CELLS = Network(gain=[[4, 0, 1, 16], [0, 9, 0, 0]], cell=[0, 1, 0, 0], max_power=[7, 2], noise=1, min_rate=0)


@pytest.mark.parametrize(("method", "options"), [("fixed-split", {"ratio": 2}), ("ftpa", {"decay": 0.5})])
def test_a_split_by_hand(method, options):
    # CNRs of 1, 4 and 16 get 4, 2 and 1 watts. The SINRs are 4 / (3 + 1), 8 / (4 + 1) and 16.
    found = solve(CELLS, method, **options)
    assert found.power == pytest.approx([2, 2, 4, 1])
    assert found.rate == pytest.approx(np.log2([2.6, 19, 2, 17]))
    assert found.order.tolist() == [1, 0, 0, 2]


@pytest.mark.parametrize(("method", "options"), [("fixed-split", {"ratio": 2}), ("ftpa", {"decay": 0.5})])
def test_interference_can_turn_the_ranking_round(method, options):
    # User 1 has the greater CNR, 16 against 4. It also hears 2 W through a gain of 7.5, so its CINR is 1.
    network = Network(gain=[[4, 16, 0], [0, 7.5, 1.5]], cell=[0, 0, 1], max_power=[3, 2], noise=1, min_rate=0)
    by_cnr, by_cinr = solve(network, method, **options), solve(network, method, interference=True, **options)
    assert (by_cnr.order.tolist(), by_cinr.order.tolist()) == ([0, 1, 0], [1, 0, 0])
    assert by_cnr.power == pytest.approx([2, 1, 2])
    assert by_cinr.power == pytest.approx([1, 2, 2])
    assert by_cinr.rate == pytest.approx(np.log2([1 + 4, 1 + 2 / (1 + 1), 1 + 3]))


def test_the_tuning_is_for_the_ranking_that_is_asked_for(monkeypatch):
    monkeypatch.setitem(
        POWER_CONTROL_METHODS.table,
        "ftpa",
        replace(POWER_CONTROL_METHODS.table["ftpa"], tuned=("decay", (0.55, 0.75))),
    )  # A short grid.
    network = make_scenario("paper").sample(20_000, seed=1)
    best = {}
    for name, interference in (("ftpa", False), ("ftpa:interference=true", True)):
        low, high = (solve(network, "ftpa", decay=decay, interference=interference).value for decay in (0.55, 0.75))
        best[name] = 0.55 if low.mean() > high.mean() else 0.75
    assert len(set(best.values())) == 2
    table = evaluate(list(best), "paper", draws=5).table()
    assert all(f"{name}: decay is {decay}." in table for name, decay in best.items())


@pytest.mark.parametrize("interference", [False, True])
def test_ftpa_wastes_nothing_on_a_dead_link(interference):
    network = Network(gain=[[0, 3]], cell=[0, 0], max_power=1, noise=1, min_rate=0)
    assert solve(network, "ftpa", interference=interference).rate == pytest.approx([0, 2])


@pytest.mark.parametrize("method", ["fixed-split", "ftpa"])
def test_the_default_is_near_the_best_of_a_grid_that_is_wide_enough(method):
    network, (option, grid) = make_scenario("paper").sample(5000, seed=1), POWER_CONTROL_METHODS.table[method].tuned
    means = [solve(network, method, **{option: value}).sum_rate.mean() for value in grid]
    assert max(means[0], means[-1]) < 0.9 * max(means)
    assert solve(network, method).sum_rate.mean() > 0.97 * max(means)
