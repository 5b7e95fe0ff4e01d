"""The sum rate along a line on which one station's α varies and the others are held.

Every floor is affine in that α, so orders change at a few points. Between them each cell's need is
affine, and 2^(cell rate) is a ratio of affine functions.
"""

import numpy as np

from noma_env.arrays import FloatArray, IntArray
from noma_env.compiled import leaf
from noma_env.least_power import ROUNDING
from noma_env.physics import Cells, cell_growth, fill_need_weights, sort_cell

# The rows of a line's (4, U) scratch space: floor = BASE + SLOPE·t.
BASE, SLOPE, FLOOR, WEIGHT = range(4)


@leaf
def set_line(table: FloatArray, alpha: FloatArray, station: int, line: FloatArray) -> None:
    """Describe the floors as functions of t, the α of `station`, with the others as in `alpha`."""
    for u in range(table.shape[1]):
        base = table[alpha.size, u]
        for b in range(alpha.size):
            if b != station:
                base += alpha[b] * table[b, u]
        line[BASE, u], line[SLOPE, u] = base, table[station, u]


@leaf
def next_crossing(line: FloatArray, cells: Cells, low: float, high: float) -> float:
    """Return the first t above `low` at which two floors of one cell cross, or `high`."""
    for b in range(cells.start.size - 1):
        for i in range(cells.start[b], cells.start[b + 1]):
            for k in range(i + 1, cells.start[b + 1]):
                u, v = cells.member[i], cells.member[k]
                t = (line[BASE, u] - line[BASE, v]) / (line[SLOPE, v] - line[SLOPE, u])
                if low < t < high:
                    high = t
    return high


@leaf
def fill_piece(
    line: FloatArray,
    cells: Cells,
    alpha: FloatArray,
    station: int,
    fixed: bool,
    queue: IntArray,
    low: float,
    high: float,
    ratio: FloatArray,
) -> tuple[float, float]:
    """Describe a piece with no crossing inside, and return its feasible part, empty if low > high.

    Row b of `ratio` becomes (p, q, r, s), where 2^(rate of cell b) = (p + q·t) / (r + s·t).
    """
    floor, weight = line[FLOOR], line[WEIGHT]
    for u in range(floor.size):
        floor[u] = line[BASE, u] + line[SLOPE, u] * (low + high) / 2
    for b in range(alpha.size):
        first, end = cells.start[b], cells.start[b + 1]
        if not fixed:
            sort_cell(floor, queue, first, end)
        fill_need_weights(floor, cells.target, queue, first, end, weight)
        need = rise = 0.0
        for k in range(first, end):
            need += weight[queue[k]] * line[BASE, queue[k]]
            rise += weight[queue[k]] * line[SLOPE, queue[k]]
        if b == station:
            low, spare, slope = max(low, need), -need, 1.0
        else:
            spare, slope = alpha[b] - need, -rise
            if rise > 0:
                high = min(high, max(spare, 0.0) / rise)
            if spare < -ROUNDING * need:
                high = -np.inf
        head, growth = queue[end - 1], cell_growth(cells.target, queue, first, end)
        ratio[b, 0], ratio[b, 1] = growth * line[BASE, head] + spare, growth * line[SLOPE, head] + slope
        ratio[b, 2], ratio[b, 3] = line[BASE, head], line[SLOPE, head]
    return (high if low <= high * (1 + ROUNDING) and low > high else low), high


@leaf
def cell_ratio(ratio: FloatArray, b: int, t: float) -> float:
    """Return 2^(rate of cell b) at t. It is at least 1, whatever rounding does at the edge of outage."""
    return max((ratio[b, 0] + ratio[b, 1] * t) / (ratio[b, 2] + ratio[b, 3] * t), 1.0)
