"""Climbing from one α to a local optimum, and keeping the best feasible α seen."""

import math
from typing import NamedTuple

import numpy as np

from noma_baselines.geometric import (
    ALPHA,
    ALPHA_HIGH,
    ALPHA_LOW,
    PRICE,
    SURPLUS,
    SURPLUS_HIGH,
    SURPLUS_LOW,
    Program,
    begin,
    complementarity,
    duality_gap,
    linearise,
    newton_step,
    save_guess,
)
from noma_env.arrays import FloatArray, IntArray
from noma_env.compiled import kernel, leaf
from noma_env.least_power import ROUNDING, raise_to_need
from noma_env.physics import (
    Cells,
    cell_growth,
    cell_need,
    copy_into,
    fill_floors,
    fill_need_weights,
    fill_table,
    sort_cell,
    sum_rate_at,
)

_STEPS = 60
_RETREATS = (1.0, 1 - 1e-8, 1 - 1e-6, 1 - 1e-4, 0.99, 0.9, 0.5, 0.1, 0.01, 0.0)
_SLACK = 1000 * ROUNDING  # All that `raise_to_need` may leave unmet.


class Draw(NamedTuple):
    """One draw's floors, and scratch space."""

    table: FloatArray  # (B + 1, U)
    queue: IntArray  # (U,)
    floor: FloatArray  # (U,)
    weight: FloatArray  # (U,)
    region: FloatArray  # (7, B) the whole feasible box
    trial: FloatArray  # (2, B)


def new_draw(stations: int, users: int) -> Draw:
    """Allocate a draw."""
    return Draw(
        np.empty((stations + 1, users)),
        np.empty(users, np.int64),
        np.empty(users),
        np.empty(users),
        np.empty((7, stations)),
        np.empty((2, stations)),
    )


@kernel
def load(gain: FloatArray, cells: Cells, fixed: bool, queue: IntArray, draw: Draw, program: Program) -> bool:
    """Set up one draw, and return whether it is feasible."""
    table, region, size = draw.table, draw.region, len(gain)
    fill_table(gain, cells, table)
    copy_into(queue, draw.queue)
    for b in range(size):
        # Adding these traces of power and surplus moves no floor or need by more than rounding does.
        loudest, least, most = 1.0, math.inf, 0.0
        for u in range(queue.size):
            loudest = max(loudest, table[b, u] / table[size, u])
        for k in range(cells.start[b], cells.start[b + 1]):
            least = min(least, table[size, queue[k]])
            for j in range(size + 1):
                most = max(most, table[j, queue[k]])
        program.trace[0, b] = 1e-13 / (size * loudest)
        program.trace[1, b] = program.trace[0, b] / ((size + 1) * most)
        program.growth[b] = cell_growth(cells.target, queue, cells.start[b], cells.start[b + 1])
        region[ALPHA_HIGH, b], region[SURPLUS_LOW, b], region[SURPLUS_HIGH, b] = 1.0, 0.0, 1 / least
    return raise_to_need(table, cells, region[SURPLUS_LOW], fixed, draw.queue, draw.floor, region[ALPHA_LOW])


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
    for share in raised:
        largest = max(largest, share)
    for b in range(alpha.size):
        raised[b] = raised[b] / largest if largest > 0 else 1.0
    value = sum_rate_at(draw.table, cells, raised, fixed, 2 * _SLACK, draw.queue, draw.floor)
    if value > record + 1e-9:  # A smaller gain may be rounding, and `allocate` could score it as a loss.
        copy_into(raised, best)
        return value
    return record


@leaf
def fill_row(cells: Cells, draw: Draw, floor: FloatArray, queue: IntArray, b: int, program: Program, r: int) -> None:
    """Write cell `b`'s constraint for the queue's order, as it is near `floor`, into row `r`."""
    first, end = cells.start[b], cells.start[b + 1]
    fill_need_weights(floor, cells.target, queue, first, end, draw.weight)
    program.owner[r] = b
    for j in range(len(draw.table)):
        need = 0.0
        for k in range(first, end):
            need += draw.weight[queue[k]] * draw.table[j, queue[k]]
        program.need[r, j], program.head[b, j] = need, draw.table[j, queue[end - 1]]


@kernel
def ascend(cells: Cells, draw: Draw, program: Program, barrier: float, accuracy: float) -> int:
    """Move the guess of α in `draw.region` to a local optimum, to about `accuracy` nats.

    Each Newton step takes the rates' tangents as its slopes. Sorting a cell again only loosens its row.
    """
    region, queue, floor, size = draw.region, draw.queue, draw.floor, len(program.head)
    fill_floors(draw.table, region[ALPHA], floor)
    for b in range(size):
        first, end = cells.start[b], cells.start[b + 1]
        sort_cell(floor, queue, first, end)
        spare = region[ALPHA, b] - cell_need(floor, cells.target, queue, first, end)
        region[SURPLUS, b], region[PRICE, b] = max(spare, 0.0) / floor[queue[end - 1]], 1.0
    stale, progress = True, 0.0
    for it in range(_STEPS):
        if stale:
            for b in range(size):
                fill_row(cells, draw, floor, queue, b, program, b)
            begin(program, size, region, barrier)
        for b in range(size):
            program.slope[b] = 1 / (1 + (program.growth[b] - program.shift[b]) * math.exp(-program.point[size + b]))
        linearise(program, size)
        save_guess(program, region)
        fill_floors(draw.table, region[ALPHA], floor)
        barrier, stale = complementarity(program, size), False
        for b in range(size):
            for k in range(cells.start[b] + 1, cells.start[b + 1]):
                stale |= floor[queue[k - 1]] < floor[queue[k]]
            sort_cell(floor, queue, cells.start[b], cells.start[b + 1])
        if not stale:
            if not (abs(duality_gap(program, size)) > accuracy or barrier > accuracy):
                break
            progress = newton_step(program, size, max(barrier * (0.1 + 0.4 * (1 - progress) ** 2), 0.02 * accuracy / size))
    return it
