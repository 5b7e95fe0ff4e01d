"""One draw as the many-cell solvers hold it: its rows, and the best feasible α seen so far."""

import math
from typing import NamedTuple

import numpy as np

from noma_baselines.geometric.program import ALPHA, ALPHA_LOW, SURPLUS, SURPLUS_HIGH, SURPLUS_LOW, Program
from noma_env.arrays import FloatArray, IntArray
from noma_env.compiled import kernel, leaf
from noma_env.least_power import ROUNDING, raise_to_need
from noma_env.physics import Cells, cell_growth, cell_need, copy_into, fill_need_weights, fill_table, sum_rate_at

_RETREATS = (1.0, 1 - 1e-8, 1 - 1e-6, 1 - 1e-4, 0.99, 0.9, 0.5, 0.1, 0.01, 0.0)
_SLACK = 2000 * ROUNDING  # Twice what `raise_to_need` may leave unmet at the very edge of feasibility.


class Draw(NamedTuple):
    """One draw's floors, and scratch space."""

    table: FloatArray  # (B + 1, U)
    region: FloatArray  # (6, B) all that is feasible
    queue: IntArray  # (U,)
    floor: FloatArray  # (U,)
    weight: FloatArray  # (U,)
    trial: FloatArray  # (2, B)


def new_draw(stations: int, users: int) -> Draw:
    """Allocate a draw."""
    return Draw(
        table=np.empty((stations + 1, users)),
        region=np.zeros((6, stations)),
        queue=np.empty(users, np.int64),
        floor=np.empty(users),
        weight=np.empty(users),
        trial=np.empty((2, stations)),
    )


@kernel
def load(
    gain: FloatArray, cells: Cells, fixed: bool, queue: IntArray, draw: Draw, program: Program, best: FloatArray
) -> float:
    """Set up one draw, make `best` feasible, and return its sum rate. Return -1, with ones, if nothing is."""
    table, region, size = draw.table, draw.region, best.size
    fill_table(gain, cells, table)
    copy_into(queue, draw.queue)
    if not raise_to_need(table, cells, region[SURPLUS_LOW], fixed, draw.queue, draw.floor, region[ALPHA_LOW]):
        for b in range(size):
            best[b] = 1.0
        return -1.0
    for b in range(size):
        loudest, least, most = 1.0, math.inf, 0.0
        for u in range(queue.size):
            loudest = max(loudest, table[b, u] / table[size, u])
        for k in range(cells.start[b], cells.start[b + 1]):
            least = min(least, table[size, queue[k]])
            for j in range(size + 1):
                most = max(most, table[j, queue[k]])
        # These traces of α raise no floor by over 1e-13 of itself, and each pays for its trace of surplus.
        program.trace[0, b] = 1e-13 / (size * loudest)
        program.trace[1, b] = program.trace[0, b] / ((size + 1) * most)
        program.growth[b] = cell_growth(cells.target, queue, cells.start[b], cells.start[b + 1])
        region[SURPLUS_HIGH, b] = 1 / least
    record = sum_rate_at(table, cells, best, fixed, _SLACK, draw.queue, draw.floor)
    if record < 0:
        copy_into(region[ALPHA_LOW], best)
        record = sum_rate_at(table, cells, best, fixed, _SLACK, draw.queue, draw.floor)
    return record


@kernel
def offer(cells: Cells, fixed: bool, draw: Draw, alpha: FloatArray, best: FloatArray, record: float) -> float:
    """Make α feasible, put it in `best` if it beats `record`, and return the new record.

    Unlike `repair` this never spends the allowance, and it loses little where α is barely infeasible.
    """
    lower, raised = draw.trial[0], draw.trial[1]
    for scale in _RETREATS:
        for b in range(alpha.size):
            lower[b] = scale * alpha[b]
        if raise_to_need(draw.table, cells, lower, fixed, draw.queue, draw.floor, raised):
            break
    largest = 0.0
    for b in range(alpha.size):
        largest = max(largest, raised[b])
    for b in range(alpha.size):  # Scaling up raises every SINR.
        raised[b] = raised[b] / largest if largest > 0 else 1.0
    value = sum_rate_at(draw.table, cells, raised, fixed, _SLACK, draw.queue, draw.floor)
    if value > record + 1e-9:  # A smaller gain may be rounding, which `allocate` could score as a loss.
        copy_into(raised, best)
        return value
    return record


@leaf
def fill_row(cells: Cells, draw: Draw, b: int, program: Program, r: int) -> None:
    """Make row `r` cell `b`'s constraint in the order of `draw.queue`, as it is near `draw.floor`.

    A fixed order's need is the largest of several affine functions, so each such row holds everywhere.
    """
    first, end, queue = cells.start[b], cells.start[b + 1], draw.queue
    fill_need_weights(draw.floor, cells.target, queue, first, end, draw.weight)
    program.owner[r] = b
    for j in range(len(draw.table)):
        need = 0.0
        for k in range(first, end):
            need += draw.weight[queue[k]] * draw.table[j, queue[k]]
        program.need[r, j], program.head[b, j] = need, draw.table[j, queue[end - 1]]


@leaf
def lacks_row(cells: Cells, draw: Draw, region: FloatArray, b: int, program: Program, rows: int) -> bool:
    """Return whether the guess, with floors `draw.floor`, breaks a row of a fixed order that can still be added."""
    size, end, known = len(program.head), cells.start[b + 1], 0.0
    for r in range(rows):
        if program.owner[r] == b:
            need = program.need[r, size]
            for j in range(size):
                need += program.need[r, j] * region[ALPHA, j]
            known = max(known, need)
    need = cell_need(draw.floor, cells.target, draw.queue, cells.start[b], end)
    spare = region[ALPHA, b] - region[SURPLUS, b] * draw.floor[draw.queue[end - 1]]
    return need > max(known * (1 + ROUNDING), spare) and rows < len(program.owner)
