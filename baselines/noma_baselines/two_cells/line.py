"""The sum rate along a line on which one station's α, called t, varies and the others are held.

Every floor is affine in t, so orders change only at the few points where two floors cross. On each *piece*
between them every cell's need is affine too. Then the cell's *ratio*,

    2^(cell rate) = growth + (α − need) / head floor,

is an affine function of t over another.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from noma_env.model.least_power import ROUNDING
from noma_env.model.physics import Cells, cell_growth, fill_need_weights, need_coefficient, sort_cell
from noma_env.support.arrays import FloatArray, IntArray
from noma_env.support.compiled import leaf

TIED = 1e-15  # Two users' coefficients that differ by this share are equal ones that rounding has parted.

# On one piece, a cell's ratio is (top_base + top_slope · t) / (bottom_base + bottom_slope · t).
_RATIO_FIELDS = [("top_base", float), ("top_slope", float), ("bottom_base", float), ("bottom_slope", float)]
RATIO = np.dtype((np.record, _RATIO_FIELDS))

Ratios = NDArray[np.void]  # (B,) one `RATIO` record for each cell


class Line(NamedTuple):
    """Each user's floor along a line, base + slope · t, and the working space of `fill_piece`."""

    base: FloatArray  # (U,)
    slope: FloatArray  # (U,)
    middle_floor: FloatArray  # (U,) the floors in the middle of a piece, which decide its orders
    weight: FloatArray  # (U,) for `fill_need_weights`


@leaf
def set_line(table: FloatArray, alpha: FloatArray, station: int, line: Line) -> None:
    """Describe the floors as functions of t, the α of `station`, with the others as in `alpha`."""
    for u in range(table.shape[1]):
        base = table[alpha.size, u]
        for b in range(alpha.size):
            if b != station:
                base += alpha[b] * table[b, u]
        line.base[u], line.slope[u] = base, table[station, u]


@leaf
def next_crossing(line: Line, cells: Cells, low: float, high: float) -> float:
    """Return the first t above `low` at which two floors of one cell cross, or `high`."""
    for b in range(cells.start.size - 1):
        for i in range(cells.start[b], cells.start[b + 1]):
            for k in range(i + 1, cells.start[b + 1]):
                u, v = cells.member[i], cells.member[k]
                t = (line.base[u] - line.base[v]) / (line.slope[v] - line.slope[u])
                if low < t < high:
                    high = t
    return high


@leaf
def fill_piece(
    line: Line,
    cells: Cells,
    alpha: FloatArray,
    station: int,
    fixed: bool,
    sequence: IntArray,
    low: float,
    high: float,
    ratios: Ratios,
) -> tuple[float, float]:
    """Write the ratios of a piece with no crossing inside, and return the least and the greatest feasible t in it.

    The least is above the greatest if no t is feasible. Unless the order is `fixed`, this sorts `sequence`.
    """
    floor, weight = line.middle_floor, line.weight
    for u in range(floor.size):
        floor[u] = line.base[u] + line.slope[u] * (low + high) / 2
    for b in range(alpha.size):
        first, end = cells.start[b], cells.start[b + 1]
        if not fixed:
            sort_cell(floor, sequence, first, end)
        fill_need_weights(floor, cells.target, sequence, first, end, weight)
        need_base = need_coefficient(line.base, weight, sequence, first, end)
        need_slope = need_coefficient(line.slope, weight, sequence, first, end)
        # The cell's spare α is its α less its need, and must not be negative.
        if b == station:
            low, spare_base, spare_slope = max(low, need_base), -need_base, 1.0
        else:
            spare_base, spare_slope = alpha[b] - need_base, -need_slope
            if need_slope > 0:
                high = min(high, max(spare_base, 0.0) / need_slope)
            if spare_base < -ROUNDING * need_base:  # The cell is short even with the station silent.
                high = -np.inf
        ratio, head, growth = ratios[b], sequence[end - 1], cell_growth(cells.target, sequence, first, end)
        ratio.top_base = growth * line.base[head] + spare_base
        ratio.top_slope = growth * line.slope[head] + spare_slope
        ratio.bottom_base, ratio.bottom_slope = line.base[head], line.slope[head]
    if high < low <= high * (1 + ROUNDING):  # One point is feasible, and only rounding hides it.
        low = high
    return low, high


@leaf
def ratio_at(ratio: np.record, t: float) -> float:
    """Return a cell's 2^rate at t. It is at least 1, whatever rounding does at the edge of outage."""
    return max((ratio.top_base + ratio.top_slope * t) / (ratio.bottom_base + ratio.bottom_slope * t), 1.0)
