"""The one form in which an objective reaches the solvers."""

from typing import NamedTuple

import numpy as np

from noma_env import Objective
from noma_env.model.objectives.base import SumRate
from noma_env.model.objectives.efficiency import EnergyEfficiency
from noma_env.model.objectives.fairness import MaxMin
from noma_env.model.objectives.weighted import WeightedSumRate
from noma_env.model.physics import Cells
from noma_env.support.arrays import FloatArray
from noma_env.support.compiled import leaf


class Terms(NamedTuple):
    """A batch's objective: scale · Σ weight · rate / (static + per_alpha · α). Searches leave `scale` out.

    The many-cell searches take None in place of the sum rate's terms. Numba then drops each branch under
    `terms is not None` before compiling, so the sum rate pays nothing for the other objectives.
    """

    max_min: bool  # whether the least rate takes the place of the sum
    weighted: bool  # whether users have weights of their own. If not, every weight is 1.
    weight: FloatArray  # (draws, U) from 0 to 1
    scale: FloatArray  # (draws,) the largest weight, or 1 if all are 0
    static: float  # watts under energy efficiency, and otherwise 1
    per_alpha: FloatArray  # (B,) watts under energy efficiency, and otherwise 0


def terms_of(objective: Objective, cells: Cells, draws: int) -> Terms:
    """Return an objective's terms for a batch of that many draws."""
    shape = (draws, cells.cell.size)
    sum_rate = Terms(False, False, np.ones(shape), np.ones(draws), 1.0, np.zeros(cells.max_power.size))
    if isinstance(objective, SumRate):
        return sum_rate
    if isinstance(objective, MaxMin):
        return sum_rate._replace(max_min=True)
    if isinstance(objective, EnergyEfficiency):
        static, per_alpha = objective.consumption(cells)
        return sum_rate._replace(static=static, per_alpha=per_alpha)
    if isinstance(objective, WeightedSumRate):
        weight = np.broadcast_to(objective.weight, shape)
        largest = weight.max(axis=1)
        scale = np.where(largest > 0, largest, 1.0)
        return sum_rate._replace(weighted=True, weight=np.ascontiguousarray(weight / scale[:, None]), scale=scale)
    raise ValueError(f"No solver maximises the objective {objective.name!r}. Use one from make_objective.")


def some_draws(terms: Terms, rows: slice) -> Terms:
    """Return the terms of a part of the batch."""
    return terms._replace(weight=terms.weight[rows], scale=terms.scale[rows])


@leaf
def consumption(terms: Terms, alpha: FloatArray) -> float:
    """Return the bottom of the ratio at α."""
    consumed = terms.static
    for b in range(terms.per_alpha.size):
        consumed += terms.per_alpha[b] * alpha[b]
    return consumed
