"""The exact optimum of one or two cells.

Scaling every α up raises every SINR, so at the optimum some α is at its budget. On each piece of those
two edges, 2^(sum rate) is a quadratic over a linear function: the candidates are the piece's ends and
the roots of one quadratic.
"""

import math

import numpy as np

from noma_baselines.line import cell_ratio, fill_piece, next_crossing, set_line
from noma_env.arrays import FloatArray, IntArray
from noma_env.compiled import kernel, leaf
from noma_env.physics import Cells, copy_into, fill_table


@kernel
def best_alpha(gain: FloatArray, cells: Cells, queues: IntArray, sic: bool) -> FloatArray:
    """Return each draw's optimal α, or ones where none is feasible.

    `queues` fixes the order unless it is empty. `sic` adds the SIC condition on that order.
    """
    draws, stations, users = gain.shape
    best = np.ones((draws, stations))
    if stations == 1:
        return best
    table, line, ratio = np.empty((3, users)), np.empty((4, users)), np.empty((2, 4))
    queue, fixed, least, most = cells.member.copy(), queues.size > 0, np.zeros(2), np.ones(2)
    for n in range(draws):
        fill_table(gain[n], cells, table)
        if fixed:
            copy_into(queues[n], queue)
        if sic and not _sic_box(table, cells, queue, least, most):
            continue
        record = 0.0
        for station in range(2):
            set_line(table, most, station, line)
            left, done = least[station], False
            while not done:
                right = next_crossing(line, cells, left, most[station])
                low, high = fill_piece(line, cells, most, station, fixed, queue, left, right, ratio)
                if low <= high:
                    t, value = _best_on_piece(ratio, station, low, high)
                    if value > record:
                        record, best[n, station], best[n, 1 - station] = value, t, most[1 - station]
                left, done = right, right >= most[station]
    return best


@leaf
def _best_on_piece(ratio: FloatArray, station: int, low: float, high: float) -> tuple[float, float]:
    """Return the best t from `low` to `high`, and 2^(sum rate) there."""
    own, other = ratio[station], ratio[1 - station]
    # The product is (c0 + c1·t + c2·t²) / (r + s·t) times a constant. Its derivative has the sign of
    # a·t² + b·t + c. This form of the roots does not cancel, and a NaN among them is skipped.
    c0, c1, c2 = own[0] * other[0], own[0] * other[1] + own[1] * other[0], own[1] * other[1]
    a, b, c = c2 * other[3], 2 * c2 * other[2], c1 * other[2] - c0 * other[3]
    q = -(b + math.copysign(math.sqrt(max(b * b - 4 * a * c, 0.0)), b)) / 2
    best, record = high, 0.0
    for t in (high, low, q / a, c / q):
        if low <= t <= high:
            value = cell_ratio(ratio, 0, t) * cell_ratio(ratio, 1, t)
            if value > record:
                best, record = t, value
    return best, record


@leaf
def _sic_box(table: FloatArray, cells: Cells, queue: IntArray, least: FloatArray, most: FloatArray) -> bool:
    """Write the range that each cell's SIC condition leaves the other station. Return whether it is open."""
    for b in range(2):
        other, low, high = 1 - b, 0.0, 1.0
        for k in range(cells.start[b] + 1, cells.start[b + 1]):
            margin = table[2, queue[k - 1]] - table[2, queue[k]]
            if abs(margin) <= 1e-15 * table[2, queue[k]]:  # Equal CNRs that rounding has parted.
                margin = 0.0
            slope = table[other, queue[k - 1]] - table[other, queue[k]]
            if slope < -1e-15 * table[other, queue[k]]:
                high = min(high, -margin / slope)
            elif margin < 0:
                low = max(low, -margin / slope if slope > 0 else np.inf)
        if low > high:
            return False
        least[other], most[other] = low, abs(high)
    return True
