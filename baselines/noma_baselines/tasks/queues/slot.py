"""One slot's problem, the greatest Σ weight · min(rate, cap), as the searches over α see it."""

import math
from typing import NamedTuple

import numpy as np

from noma_env.model.capped import pour
from noma_env.model.physics import Cells, fill_floors, sort_cell
from noma_env.support.arrays import FloatArray, IntArray
from noma_env.support.compiled import leaf


class SlotProblem(NamedTuple):
    """One draw's problem, and the working space in which an α is valued."""

    table: FloatArray  # (B + 1, U) the coefficients of the floors
    weight: FloatArray  # (U,)
    limit: FloatArray  # (U,) the SINR at each user's cap
    floor: FloatArray  # (U,)
    sequence: IntArray  # (U,)
    cost: FloatArray  # (U,) for `pour`
    target: FloatArray  # (U,) the SINRs of the best split


def new_slot(cells: Cells) -> SlotProblem:
    """Allocate room for one draw."""
    users = cells.cell.size
    return SlotProblem(
        table=np.empty((cells.max_power.size + 1, users)),
        weight=np.empty(users),
        limit=np.empty(users),
        floor=np.empty(users),
        sequence=cells.member.copy(),
        cost=np.empty(users),
        target=np.empty(users),
    )


@leaf
def fill_cell(slot: SlotProblem, cells: Cells, b: int, alpha: float, price: float) -> float:
    """Sort cell `b` by the slot's floors, write its best SINRs, and return the α that they take."""
    first, end = cells.start[b], cells.start[b + 1]
    sort_cell(slot.floor, slot.sequence, first, end)
    return pour(
        slot.floor, slot.sequence, first, end, alpha, price, slot.weight, slot.limit, slot.cost, slot.target
    )


@leaf
def values_at(slot: SlotProblem, cells: Cells, alpha: FloatArray, station: int) -> tuple[float, float]:
    """Return the value at α of one station's cell, and that of all the others."""
    fill_floors(slot.table, alpha, slot.floor)
    for b in range(alpha.size):
        fill_cell(slot, cells, b, alpha[b], 0.0)
    own = others = 0.0
    for u in range(slot.target.size):
        if slot.target[u] > 0:
            value = slot.weight[u] * math.log2(1 + slot.target[u])
            if cells.cell[u] == station:
                own += value
            else:
                others += value
    return own, others
