"""Splitting a node where its relaxed solution overstates the sum rate most. Any choice would be sound."""

import math

from noma_baselines.certified.orders import gather_candidates, least_need
from noma_baselines.certified.pool import OPEN, Node, Pool, push
from noma_baselines.geometric.draw import Draw
from noma_baselines.geometric.program import ALPHA, PRICE, SURPLUS, SURPLUS_HIGH, SURPLUS_LOW, Program, rate_at
from noma_env.arrays import FloatArray
from noma_env.compiled import leaf
from noma_env.physics import Cells

_ORDER_WEIGHT = 2.0  # Settling a user ends its error, whereas splitting an interval only reduces one.


@leaf
def branch(cells: Cells, draw: Draw, program: Program, node: Node, bound: float, pool: Pool) -> None:
    """Push children that cover the node. `draw.floor` holds the floors at its guess."""
    region, floor = node.region, draw.floor
    queue, settled = node.order[: floor.size], node.order[floor.size :]
    chosen, by_order, largest, cut = 0, False, -math.inf, region[SURPLUS_LOW, 0]
    for b in range(settled.size):
        error, surplus = _secant_error(program, region, b)
        if error > largest:
            chosen, by_order, largest, cut = b, False, error, surplus
        if 0 < settled[b] - cells.start[b] <= len(pool.heap) - pool.tally[OPEN]:
            need = least_need(floor, cells, queue, b, settled[b])
            need += region[SURPLUS, b] * floor[queue[cells.start[b + 1] - 1]]
            error = _ORDER_WEIGHT * region[PRICE, b] * (math.log(need / region[ALPHA, b]) - program.excess[b])
            if error > largest:
                chosen, by_order, largest = b, True, error
    if by_order:
        last = settled[chosen] - 1
        back = gather_candidates(draw.table, region, queue, cells.start[chosen], last + 1)
        settled[chosen] = last
        for k in range(last, back - 1, -1):
            queue[k], queue[last] = queue[last], queue[k]
            push(pool, node, bound)
    else:
        for side in (SURPLUS_LOW, SURPLUS_HIGH):
            pool.region[push(pool, node, bound), side, chosen] = cut


@leaf
def _secant_error(program: Program, region: FloatArray, b: int) -> tuple[float, float]:
    """Return how far cell `b`'s secant is above its rate, and the surplus at which to split its interval."""
    i, slope, shift = len(program.head) + b, program.slope[b], program.shift[b]
    low, high, z = program.box[0, i], program.box[1, i], program.point[i]
    worst = math.log((program.growth[b] - shift) * slope / (1 - slope))  # where the rate has the secant's slope
    if not low < worst < high:
        worst = (low + high) / 2
    if not low <= z <= high:
        z = worst
    least = rate_at(program, b, low)
    here = least + slope * (z - low) - rate_at(program, b, z)
    anywhere = least + slope * (worst - low) - rate_at(program, b, worst)
    # Heeding the worst point too keeps the search from shaving slivers off the end of one interval.
    surplus = math.exp(0.7 * worst + 0.3 * z) - shift
    return here + 0.05 * anywhere, min(max(surplus, region[SURPLUS_LOW, b]), region[SURPLUS_HIGH, b])
