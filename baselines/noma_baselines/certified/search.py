"""Branch and bound on one draw."""

import math

import numpy as np

from noma_baselines.certified.branching import branch
from noma_baselines.certified.orders import fill_open_row
from noma_baselines.certified.pool import OPEN, TAKEN, Node, Pool, pop, push
from noma_baselines.certified.relaxation import relax
from noma_baselines.certified.tighten import tighten
from noma_baselines.geometric.ascent import ascend
from noma_baselines.geometric.draw import Draw, fill_row, lacks_row, offer
from noma_baselines.geometric.program import ALPHA, ALPHA_LOW, SURPLUS, SURPLUS_HIGH, Program
from noma_baselines.local import step_work
from noma_env.arrays import FloatArray
from noma_env.compiled import kernel
from noma_env.physics import Cells, fill_floors

_NATS = math.log(2)  # in a bit
_POLISH_BARRIER = 1e-3
_POLISH_ACCURACY = 1e-8  # nats
_WORK_AT_ONCE = 3 * 10**6  # Ctrl-C is seen between calls of the kernel. The result does not depend on this.


def branch_and_bound(
    cells: Cells,
    fixed: bool,
    draw: Draw,
    program: Program,
    pool: Pool,
    tolerance: float,
    max_nodes: int,
    best: FloatArray,
    record: float,
) -> float:
    """Improve `best`, which scores `record` on a loaded draw, and return a bound on the optimum in bit/s/Hz."""

    def polish(record: float) -> float:
        draw.region[ALPHA] = best
        return ascend(cells, fixed, draw, program, _POLISH_BARRIER, _POLISH_ACCURACY, best, record)

    record = polish(record)
    node = Node(draw.region.copy(), np.concatenate((draw.queue, cells.start[:-1] if fixed else cells.start[1:])))
    node.region[ALPHA_LOW] = 0.0  # `tighten` finds it again, with a margin for rounding.
    pool.tally.fill(0)
    push(pool, node, np.log(program.growth + node.region[SURPLUS_HIGH]).sum())
    at_once = max(1, _WORK_AT_ONCE // step_work(cells))
    while 0 < pool.tally[OPEN] < len(pool.heap) and pool.tally[TAKEN] < max_nodes:
        limit = min(max_nodes, int(pool.tally[TAKEN]) + at_once)
        found = _explore(cells, fixed, draw, program, pool, node, tolerance, limit, best, record)
        if found > record:
            record = polish(found)
    return max(record + tolerance, pool.bound[pool.heap[0]] / _NATS if pool.tally[OPEN] else 0.0)


@kernel
def _explore(
    cells: Cells,
    fixed: bool,
    draw: Draw,
    program: Program,
    pool: Pool,
    node: Node,
    tolerance: float,
    limit: int,
    best: FloatArray,
    record: float,
) -> float:
    """Take nodes until one beats `record`, `limit` have been taken, or the pool is empty or full."""
    region, size, cutoff, found = node.region, best.size, (record + tolerance) * _NATS, record
    queue, settled = node.order[: draw.queue.size], node.order[draw.queue.size :]
    while 0 < pool.tally[OPEN] < len(pool.heap) and pool.tally[TAKEN] < limit and found == record:
        bound = pop(pool, node)
        if bound <= cutoff:  # So are all the others.
            pool.tally[OPEN] = 0
            break
        if fixed:
            fill_floors(draw.table, region[ALPHA], draw.floor)
        for b in range(size):
            if fixed:
                fill_row(cells, draw, b, program, b)
            else:
                fill_open_row(draw.table, cells, region, queue, settled, b, program)
        bound, rows, solved = min(bound, tighten(program, region, cutoff)), size, 0
        while bound > cutoff and rows > solved:
            bound, solved = min(bound, relax(program, rows, region, cutoff, 0.05 * tolerance)), rows
            fill_floors(draw.table, region[ALPHA], draw.floor)
            for b in range(size):
                if fixed and lacks_row(cells, draw, region, b, program, rows):
                    fill_row(cells, draw, b, program, rows)
                    rows += 1
        if bound > cutoff:
            branch(cells, draw, program, node, bound, pool)
            promise = 0.0
            for b in range(size):
                promise += math.log2(program.growth[b] + region[SURPLUS, b])
            if promise > record:
                found = offer(cells, fixed, draw, region[ALPHA], best, record)
    return found
