import itertools

import numpy as np
import pytest

from networks import awkward
from noma_baselines import solve
from noma_env import action_to_alpha, allocate, make_objective, make_scenario


def every_action(cells, levels):
    return action_to_alpha(list(itertools.product(range(levels), repeat=cells)), "levels", levels=levels)


@pytest.mark.parametrize("name", ["sum-rate", "energy-efficiency", "max-min", "weighted-sum-rate"])
@pytest.mark.parametrize(("cells", "levels"), [(1, 10), (2, 2), (2, 33), (3, 10), (5, 4)])
def test_best_level_is_the_best_of_all_actions(name, cells, levels):
    network, actions = awkward(cells + levels, cells, 25), every_action(cells, levels)
    options = {"weight": np.random.default_rng(0).random((25, network.num_users))} if "weighted" in name else {}
    goal = make_objective(name, **options)
    found = solve(network, "best-level", levels=levels, objective=goal)
    tried = [allocate(draw, actions, objective=goal.for_draws(n)) for n, draw in enumerate(network)]
    assert found.value == pytest.approx([each.value.max() for each in tried], rel=1e-9)
    assert found.status.tolist() == ["optimal" if each.feasible.any() else "infeasible" for each in tried]
    assert np.array_equal(found.upper_bound, found.value)
    assert np.isin(found.alpha, actions).all()


def test_best_level_reaches_seven_cells_of_ten_levels():
    network = make_scenario("hex", cells=7).sample(4, seed=0)
    found = solve(network, "best-level")
    actions = action_to_alpha(np.random.default_rng(0).integers(5, 10, (5000, 7)), "levels")
    sampled = np.array([allocate(draw, actions).sum_rate.max() for draw in network])
    assert sampled.any()
    assert (found.sum_rate >= sampled - 1e-9).all()


@pytest.mark.parametrize(("cells", "levels", "message"), [(11, 10, r"10\^11 points"), (2, 1, "levels must be")])
def test_too_many_points_and_too_few_levels_are_refused(cells, levels, message):
    with pytest.raises(ValueError, match=message):
        solve(awkward(0, cells, 1), "best-level", levels=levels)
