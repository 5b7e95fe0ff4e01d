"""Partial decoding orders, and rows that hold for all of their completions.

A node decodes the users `queue[settled[b]:start[b + 1]]` last in cell b, in that order. The others are
*open*. The node stands for the α at which the optimal order agrees with that.
"""

import math

from noma_baselines.geometric.program import ALPHA_LOW, Program
from noma_env.arrays import FloatArray, IntArray
from noma_env.compiled import leaf
from noma_env.least_power import ROUNDING
from noma_env.physics import Cells, sort_cell


@leaf
def gather_candidates(table: FloatArray, region: FloatArray, queue: IntArray, first: int, end: int) -> int:
    """Move the users that could be last of `queue[first:end]` to its back, and return where they begin.

    A user cannot be if another's floor is lower at every α of the region: the paper's Theorem 1, on a box.
    """
    size, back = len(table) - 1, end
    for k in range(end - 1, first - 1, -1):
        user, beaten, i = queue[k], False, end
        while i > first and not beaten:
            i -= 1
            lead = table[size, queue[i]] - (1 - ROUNDING) * table[size, user]
            for j in range(size):
                difference = table[j, queue[i]] - (1 - ROUNDING) * table[j, user]
                lead += difference if difference > 0 else difference * region[ALPHA_LOW, j]
            beaten = lead < 0
        if not beaten:
            back -= 1
            queue[k], queue[back] = queue[back], user
    return back


@leaf
def least_need(floor: FloatArray, cells: Cells, queue: IntArray, b: int, settled: int) -> float:
    """Return cell `b`'s least need over the orders of its open users, and leave that order in `queue`.

    Unlike `cell_need` it takes each user at its own floor. That is exact where the order is optimal, and
    linear in `floor` for each order.
    """
    sort_cell(floor, queue, cells.start[b], settled)
    need = 0.0
    for k in range(cells.start[b + 1] - 1, cells.start[b] - 1, -1):
        need += cells.target[queue[k]] * (need + floor[queue[k]])
    return need


@leaf
def fill_open_row(
    table: FloatArray,
    cells: Cells,
    region: FloatArray,
    queue: IntArray,
    settled: IntArray,
    b: int,
    program: Program,
) -> None:
    """Settle what the region decides in cell `b`, and give its row the least coefficients of the orders left."""
    first, end = cells.start[b], cells.start[b + 1]
    heads = end - 1
    while settled[b] > first:
        back = gather_candidates(table, region, queue, first, settled[b])
        if settled[b] == end:
            heads = back
        if back < settled[b] - 1:
            break
        settled[b] = back
    for j in range(len(table)):
        program.head[b, j] = math.inf
        for k in range(heads, end):
            program.head[b, j] = min(program.head[b, j], table[j, queue[k]])
    for j in range(len(table)):
        program.need[b, j] = least_need(table[j], cells, queue, b, settled[b])
