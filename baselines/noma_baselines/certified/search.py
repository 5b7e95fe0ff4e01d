"""Branch and bound on one draw."""

import math

from noma_baselines.ascent import Draw, offer
from noma_baselines.certified.pool import OPEN, TAKEN, Pool, pop, push
from noma_baselines.certified.relaxation import add_cuts, rate_at, relax
from noma_baselines.certified.tighten import fill_rows, gather_candidates, node_need, shrink
from noma_baselines.geometric import ALPHA, PRICE, SURPLUS, SURPLUS_HIGH, SURPLUS_LOW, Program
from noma_env.arrays import FloatArray, IntArray
from noma_env.compiled import kernel
from noma_env.physics import Cells, fill_floors

NATS = math.log(2)


@kernel
def explore(
    cells: Cells,
    fixed: bool,
    draw: Draw,
    program: Program,
    pool: Pool,
    order: IntArray,
    tolerance: float,
    nodes: int,
    best: FloatArray,
    record: float, P, stat
) -> float:
    size, users, region = best.size, draw.queue.size, draw.region
    queue, settled = order[:users], order[users:]
    while pool.count[TAKEN] < nodes and 0 < pool.count[OPEN] < len(pool.heap) - users:
        cutoff = (record + tolerance) * NATS
        bound = pop(pool, region, order)
        if bound <= cutoff:
            pool.count[OPEN] = 0
        for _ in range(int(P[5])):
            if bound > cutoff:
                fill_rows(cells, fixed, draw, region, queue, settled, program)
                bound = min(bound, shrink(cells, fixed, draw, region, program, cutoff))
        rows, solved = size, 0
        while bound > cutoff and rows > solved:
            bound, solved = min(bound, relax(program, rows, region, cutoff, tolerance, P, stat)), rows
            if fixed and bound > cutoff:
                rows = add_cuts(cells, draw, region, program, rows, 1e-9)
        if bound <= cutoff:
            continue
        promise = 0.0
        for b in range(size):
            promise += math.log2(program.growth[b] + region[SURPLUS, b])
        if promise > record:
            stat[4] += 1
            record = offer(cells, fixed, draw, region[ALPHA], best, record)
        branch(cells, draw, program, pool, order, bound, P, stat)
    return record


@kernel
def branch(cells: Cells, draw: Draw, program: Program, pool: Pool, order: IntArray, bound: float, P, stat) -> None:
    region, floor, size, users = draw.region, draw.floor, len(program.head), draw.queue.size
    queue, settled = order[:users], order[users:]
    fill_floors(draw.table, region[ALPHA], floor)
    chosen, by_order, widest, cut = 0, False, -math.inf, 0.0
    for b in range(size):
        first, end = cells.start[b], cells.start[b + 1]
        low, high = program.box[0, size + b], program.box[1, size + b]
        z = min(max(math.log(region[SURPLUS, b] + program.shift[b] + program.trace[1, b]), low), high)
        slope, least = program.slope[b], rate_at(program, b, low)
        middle = math.log((program.growth[b] - program.shift[b]) * slope / (1 - slope))
        if not low < middle < high:
            middle = (low + high) / 2
        gap = least + slope * (z - low) - rate_at(program, b, z)
        gap += P[6] * (least + slope * (middle - low) - rate_at(program, b, middle)) + 1e-12 * (high - low)
        if gap > widest:
            chosen, by_order, widest, cut = b, False, gap, middle + P[7] * (z - middle)
        if settled[b] > first:
            need = node_need(cells, draw, floor, queue, b, settled[b]) + region[SURPLUS, b] * floor[queue[end - 1]]
            gap = P[8] * region[PRICE, b] * (math.log(need / region[ALPHA, b]) - program.excess[b])
            if gap > widest:
                chosen, by_order, widest = b, True, gap
    if by_order:
        stat[5] += 1
        last = settled[chosen] - 1
        back = gather_candidates(draw.table, region, queue, cells.start[chosen], last + 1)
        settled[chosen] = last
        for k in range(last, back - 1, -1):
            queue[k], queue[last] = queue[last], queue[k]
            push(pool, region, order, bound)
    else:
        stat[6] += 1
        surplus = min(max(math.exp(cut) - program.shift[chosen], region[SURPLUS_LOW, chosen]), region[SURPLUS_HIGH, chosen])
        for side in (SURPLUS_LOW, SURPLUS_HIGH):
            pool.region[push(pool, region, order, bound), side, chosen] = surplus
