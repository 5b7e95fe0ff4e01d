"""Shrinking a node to the part that could still beat the best α found.

A node is a region and a partial order. It stands for the α in the region's box whose surpluses lie in
theirs, and at which cell b's users `queue[settled[b]:start[b + 1]]` are the last decoded, in that order.
"""

import math

from noma_baselines.ascent import Draw, fill_row
from noma_baselines.geometric import ALPHA, ALPHA_HIGH, ALPHA_LOW, SURPLUS_HIGH, SURPLUS_LOW, Program
from noma_env.arrays import FloatArray, IntArray
from noma_env.compiled import kernel, leaf
from noma_env.physics import Cells, cell_need, fill_floors, fill_need_weights, sort_cell

_SAFE = 1 - 1e-12  # Every inference gives up this much, so that rounding cannot cut off a feasible point.


@leaf
def gather_candidates(table: FloatArray, region: FloatArray, queue: IntArray, first: int, end: int) -> int:
    """Move the users that could be last of `queue[first:end]` to its back, and return where they begin.

    A user cannot be if another's floor is lower all over the box (Theorem 1, on a box).
    """
    size, back = len(table) - 1, end
    for k in range(end - 1, first - 1, -1):
        user, beaten = queue[k], False
        for i in range(end - 1, first - 1, -1):
            rival = queue[i]
            lead = table[size, rival] - _SAFE * table[size, user]
            for j in range(size):
                difference = table[j, rival] - _SAFE * table[j, user]
                lead += difference * region[ALPHA_HIGH if difference > 0 else ALPHA_LOW, j]
            if lead < 0:
                beaten = True
                break
        if not beaten:
            back -= 1
            queue[k], queue[back] = queue[back], user
    return back


@leaf
def node_need(cells: Cells, draw: Draw, floor: FloatArray, queue: IntArray, b: int, settled: int) -> float:
    """Return the least need at `floor` over the node's orders of cell `b`, and leave that order in `queue`."""
    first, end = cells.start[b], cells.start[b + 1]
    sort_cell(floor, queue, first, settled)
    need, growth = 0.0, 1.0
    for k in range(first, end):
        need += cells.target[queue[k]] * growth * floor[queue[k]]
        growth *= 1 + cells.target[queue[k]]
    return need


@kernel
def fill_rows(
    cells: Cells, fixed: bool, draw: Draw, region: FloatArray, queue: IntArray, settled: IntArray, program: Program
) -> None:
    """Give each cell a row that holds all over the node."""
    table, floor, size = draw.table, draw.floor, settled.size
    fill_floors(table, region[ALPHA if fixed else ALPHA_LOW], floor)
    for b in range(size):
        if fixed:
            fill_row(cells, draw, floor, queue, b, program, b)
            continue
        first, end = cells.start[b], cells.start[b + 1]
        while settled[b] > first:
            back = gather_candidates(table, region, queue, first, settled[b])
            if back != settled[b] - 1:
                break
            settled[b] = back
        if settled[b] < end:
            back = end - 1
        for j in range(size + 1):
            values, head = table[j] if j < size else floor, math.inf
            for k in range(back, end):
                head = min(head, values[queue[k]])
            program.head[b, j] = head
        for j in range(size + 1):
            program.need[b, j] = node_need(cells, draw, table[j] if j < size else floor, queue, b, settled[b])
        need, head = _SAFE * program.need[b, size], _SAFE * program.head[b, size]
        for j in range(size):
            need -= program.need[b, j] * region[ALPHA_LOW, j]
            head -= program.head[b, j] * region[ALPHA_LOW, j]
        program.need[b, size] = max(need, node_need(cells, draw, table[size], queue, b, settled[b]))
        program.head[b, size] = max(head, table[size, queue[end - 1]])


@leaf
def _invert(program: Program, region: FloatArray) -> bool:
    """Invert I − C, where α ≥ C α + c are the rows at the least surpluses. Return whether any α solves them.

    With no pivoting every term keeps its sign, so entries many decades apart all stay accurate.
    """
    size, inverse = len(program.head), program.matrix
    for b in range(size):
        for j in range(size + 1):
            inverse[b, j] = _SAFE * (program.need[b, j] + region[SURPLUS_LOW, b] * program.head[b, j])
    for k in range(size):
        if inverse[k, k] >= 1:
            return False
        scale = 1 / (1 - inverse[k, k])
        inverse[k, k] = 1.0
        for j in range(size + 1):
            inverse[k, j] *= scale
        for i in range(size):
            if i != k:
                factor, inverse[i, k] = inverse[i, k], 0.0
                for j in range(size + 1):
                    inverse[i, j] += factor * inverse[k, j]
    return True


@kernel
def shrink(cells: Cells, fixed: bool, draw: Draw, region: FloatArray, program: Program, cutoff: float) -> float:
    """Shrink the box, and return a bound on its sum rate in nats, or -inf if it is empty."""
    size, inverse = len(program.head), program.matrix
    low, high = region[ALPHA_LOW], region[ALPHA_HIGH]
    if not _invert(program, region):
        return -math.inf
    for b in range(size):
        low[b] = max(low[b], inverse[b, size])
        if low[b] > high[b]:
            return -math.inf
    bound = 0.0
    for b in range(size):
        floor, least_floor, echo, room = program.head[b, size], program.head[b, size], 0.0, math.inf
        need = program.need[b, size]
        for j in range(size):
            need += program.need[b, j] * low[j]
            floor += program.head[b, j] * low[j]
            least_floor += program.head[b, j] * inverse[j, size]
            echo += program.head[b, j] * inverse[j, b]
            if inverse[j, b] > 0:
                room = min(room, (high[j] - _SAFE * inverse[j, size]) / inverse[j, b])
        most = min(region[SURPLUS_LOW, b] + room / (least_floor + room * echo) / _SAFE, (high[b] - _SAFE * need) / floor) / _SAFE
        region[SURPLUS_HIGH, b] = min(region[SURPLUS_HIGH, b], most)
        if region[SURPLUS_HIGH, b] < region[SURPLUS_LOW, b]:
            return -math.inf
        bound += math.log(program.growth[b] + region[SURPLUS_HIGH, b])
    if bound <= cutoff:
        return bound
    keep = math.exp(cutoff - bound)
    fill_floors(draw.table, high, draw.floor)
    for b in range(size):
        growth = program.growth[b]
        region[SURPLUS_LOW, b] = max(region[SURPLUS_LOW, b], _SAFE * keep * (growth + region[SURPLUS_HIGH, b]) - growth)
        spare = high[b] - _SAFE * (program.need[b, size] + region[SURPLUS_LOW, b] * program.head[b, size])
        for j in range(size):
            spare -= _SAFE * (program.need[b, j] + region[SURPLUS_LOW, b] * program.head[b, j]) * low[j]
        if spare < 0:
            return -math.inf
        for j in range(size):
            cost = _SAFE * (program.need[b, j] + region[SURPLUS_LOW, b] * program.head[b, j])
            if cost * (high[j] - low[j]) > spare:
                high[j] = low[j] + spare / cost
        first, end = cells.start[b], cells.start[b + 1]
        if not fixed:
            sort_cell(draw.floor, draw.queue, first, end)
        most = cell_need(draw.floor, cells.target, draw.queue, first, end) + region[SURPLUS_HIGH, b] * draw.floor[draw.queue[end - 1]]
        high[b] = min(high[b], most / _SAFE)
        if high[b] < low[b]:
            return -math.inf
    return bound
