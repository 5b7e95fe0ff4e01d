"""The one form in which the solvers take an objective."""

import numpy as np
import pytest

from noma_baselines.objectives.terms import terms_of
from noma_env import allocate, make_objective, make_scenario
from noma_env.model.network import pack

DRAWS = 20
OBJECTIVES = [
    make_objective("sum-rate"),
    make_objective("max-min"),
    make_objective("energy-efficiency", static_power_w=[3, 5], power_slope=[2, 7]),
    make_objective("weighted-sum-rate", weight=[0, 0, 0, 0]),
    make_objective("weighted-sum-rate", weight=np.random.default_rng(0).uniform(0, 50, (DRAWS, 4))),
]


@pytest.mark.parametrize("objective", OBJECTIVES, ids=lambda objective: objective.name)
def test_the_terms_give_the_value_that_the_objective_gives(objective):
    batch = make_scenario("paper", min_rate=0).sample(DRAWS, seed=0)
    result = allocate(batch, np.random.default_rng(1).random((DRAWS, 2)), objective=objective)
    terms = terms_of(objective, pack(batch)[1], DRAWS)
    weighted = terms.weight * result.rate
    top = weighted.min(axis=1) if terms.max_min else weighted.sum(axis=1)
    assert terms.scale * top / (terms.static + result.alpha @ terms.per_alpha) == pytest.approx(result.value)
