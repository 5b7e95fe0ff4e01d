"""Energy efficiency or a weighted sum rate, as the many-cell kernels hold it for one draw.

For the sum rate the kernels are given None instead. Numba then drops each branch under `goal is not None` before
compiling, so the sum rate pays nothing for them.
"""

from typing import NamedTuple

import numpy as np

from noma_baselines.goals.terms import Terms, consumption
from noma_baselines.goals.worth import cell_worth
from noma_baselines.many_cells.geometric.program import Program, rate_at
from noma_env.model.objectives.weighted import Groups, new_groups
from noma_env.model.physics import Cells
from noma_env.support.arrays import FloatArray, IntArray
from noma_env.support.compiled import leaf


class Goal(NamedTuple):
    """The value Σ weight · rate / (static + per_alpha · α). See `Terms`."""

    layered: bool  # whether users have weights, so that the program has a cell for each of them (see `layers`)
    static: float
    per_alpha: FloatArray  # (B,)
    weight: FloatArray  # (U,) of the draw that is being solved, to be written before `load`
    by_weight: IntArray  # (U,) the sequence that lists each cell's users by falling weight
    per_user: FloatArray  # (U,) working space
    groups: Groups  # working space


def new_goal(terms: Terms | None, cells: Cells) -> tuple[Goal | None, int]:
    """Allocate the goal of some terms, or of the sum rate for None. Return it and its program's number of cells."""
    stations, users = cells.max_power.size, cells.cell.size
    if terms is None:
        return None, stations
    weight, by_weight, per_user = np.ones(users), cells.member.copy(), np.empty(users)
    goal = Goal(terms.weighted, terms.static, terms.per_alpha, weight, by_weight, per_user, new_groups(users))
    return goal, users if goal.layered else stations


@leaf
def goal_value(
    cells: Cells, goal: Goal, alpha: FloatArray, floor: FloatArray, sequence: IntArray, sum_rate: float
) -> float:
    """Return the value of a feasible α, given its floors, its best order and its sum rate."""
    if not goal.layered:
        return sum_rate / consumption(goal.static, goal.per_alpha, alpha)
    value = 0.0
    for b in range(alpha.size):
        value += cell_worth(floor, cells, sequence, b, alpha[b], goal.weight, goal.groups)[0]
    return value


@leaf
def charge(goal: Goal, program: Program, efficiency: float, scale: float) -> None:
    """Under energy efficiency, make the program's aim scale · (sum rate − efficiency · watts), in nats."""
    if not goal.layered:
        for b in range(len(program.cell)):
            program.cell[b].weight, program.cell[b].cost = scale, scale * efficiency * goal.per_alpha[b]


@leaf
def charge_as_now(goal: Goal, program: Program) -> None:
    """Under energy efficiency, `charge` at the efficiency of the program's current point, as Dinkelbach does.

    A sum rate under 1 nat is scaled up to it, or else the barrier would outweigh it and silence every cell.
    """
    if not goal.layered:
        nats, watts = 1e-12, goal.static
        for b in range(len(program.cell)):
            nats += rate_at(program.cell[b], program.z[b].value) / program.cell[b].weight
            watts += goal.per_alpha[b] * program.x[b].exp
        charge(goal, program, nats / watts, 1 / min(nats, 1.0))
