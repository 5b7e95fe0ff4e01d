"""The exact optimum of one or two cells.

Scaling every α up raises every SINR, so at the optimum some α is at its budget. On each piece of those
two edges, 2^(sum rate) is a quadratic over a linear function: the candidates are the piece's ends and
the roots of one quadratic.
"""

import math

import numpy as np

from noma_baselines.two_cells.halving import fill_chords, largest_cell, next_interval
from noma_baselines.two_cells.line import RATIO, TIED, Line, Ratios, fill_piece, next_crossing, ratio_at, set_line
from noma_env.model.least_power import ROUNDING
from noma_env.model.physics import Cells, copy_into, fill_table
from noma_env.support.arrays import FloatArray, IntArray
from noma_env.support.compiled import kernel, leaf

_FEW_USERS = 10  # In cells up to this size, visiting every piece is quicker than halving.
_WORK_AT_ONCE = 10**7  # Ctrl-C is seen between calls of the kernel.


def best_alpha(gain: FloatArray, cells: Cells, sequences: IntArray, sic: bool) -> FloatArray:
    """Return each draw's optimal α, or ones where none is feasible.

    `sequences` fixes the order unless it is empty. `sic` adds the SIC condition on that order.
    """
    draws, stations, users = gain.shape
    best, block = np.ones((draws, stations)), max(1, _WORK_AT_ONCE // users ** (3 if sequences.size else 2))
    if stations == 2:
        for first in range(0, draws, block):
            part = slice(first, first + block)
            _search(gain[part], cells, sequences[part], sic, best[part])
    return best


@kernel
def _search(gain: FloatArray, cells: Cells, sequences: IntArray, sic: bool, best: FloatArray) -> None:
    """Write `best` for each draw that has a feasible α."""
    draws, stations, users = gain.shape
    line = Line(np.empty(users), np.empty(users), np.empty(users), np.empty(users))
    table, ratios = np.empty((stations + 1, users)), np.empty(stations, RATIO)
    sequence, fixed = cells.member.copy(), sequences.size > 0
    least, most = np.zeros(stations), np.ones(stations)  # the limits on each α
    halving = not fixed and largest_cell(cells) > _FEW_USERS
    for n in range(draws):
        fill_table(gain[n], cells, table)
        if fixed:
            copy_into(sequences[n], sequence)
        if sic and not _sic_box(table, cells, sequence, least, most):
            continue
        best_product = 0.0  # of the two cells' ratios, which is 2^(sum rate)
        for station in range(2):
            other = 1 - station
            set_line(table, most, station, line)
            left, right, done = least[station], most[station], False
            while not done:
                if not halving:
                    right = next_crossing(line, cells, left, most[station])
                low, high = fill_piece(line, cells, most, station, fixed, sequence, left, right, ratios)
                if low <= high:
                    t, product = _best_on_piece(ratios, station, low, high)
                    if product > best_product:
                        best_product, best[n, station], best[n, other] = product, t, most[other]
                if halving:
                    low, high = fill_chords(line, cells, most, station, sequence, left, right, ratios)
                    bound = _best_on_piece(ratios, station, low, high)[1]
                    left, right = next_interval(left, right, bound > best_product * (1 + ROUNDING))
                else:
                    left = right
                done = left >= most[station]


@leaf
def _best_on_piece(ratios: Ratios, station: int, low: float, high: float) -> tuple[float, float]:
    """Return the best t from `low` to `high`, and 2^(sum rate) there, which is 0 if there is no such t."""
    own, other = ratios[station], ratios[1 - station]
    # A station does not disturb its own cell, so the bottom of `own` is constant. That leaves the product of
    # the two tops, constant + linear·t + square·t², over the bottom of `other`.
    constant = own.top_base * other.top_base
    linear = own.top_base * other.top_slope + own.top_slope * other.top_base
    square = own.top_slope * other.top_slope
    # Its derivative has the sign of a·t² + b·t + c, whose roots are q / a and c / q. This form of them does
    # not cancel, and a root that is NaN fails the test of its range.
    a, b = square * other.bottom_slope, 2 * square * other.bottom_base
    c = linear * other.bottom_base - constant * other.bottom_slope
    q = -(b + math.copysign(math.sqrt(max(b * b - 4 * a * c, 0.0)), b)) / 2
    best_t, best_product = high, 0.0
    for t in (high, low, q / a, c / q):
        if low <= t <= high:
            product = ratio_at(own, t) * ratio_at(other, t)
            if product > best_product:
                best_t, best_product = t, product
    return best_t, best_product


@leaf
def _sic_box(table: FloatArray, cells: Cells, sequence: IntArray, least: FloatArray, most: FloatArray) -> bool:
    """Write the limits that each cell's SIC condition puts on the other station's α. Return whether any α is left.

    The condition is that no user's floor is below that of the next one decoded: margin + slope · α ≥ 0.
    """
    noise = table[2]
    for b in range(2):
        other, low, high = 1 - b, 0.0, 1.0
        for k in range(cells.start[b] + 1, cells.start[b + 1]):
            earlier, later = sequence[k - 1], sequence[k]
            margin = noise[earlier] - noise[later]
            if abs(margin) <= TIED * noise[later]:
                margin = 0.0
            slope = table[other, earlier] - table[other, later]
            if slope < -TIED * table[other, later]:
                high = min(high, -margin / slope)
            elif margin < 0:
                low = max(low, -margin / slope if slope > 0 else np.inf)
        if low > high:
            return False
        least[other], most[other] = low, abs(high)  # A margin of 0 can give a limit of -0.0.
    return True
