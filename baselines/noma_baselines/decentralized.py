"""The paper's decentralized frameworks, which hold some stations at full power."""

import math

import numpy as np

from noma_baselines.line import cell_ratio, fill_piece, next_crossing, set_line
from noma_baselines.solution import Solution, solution_of
from noma_env import Network, allocate
from noma_env.arrays import FloatArray
from noma_env.compiled import FALSE, kernel, leaf
from noma_env.network import pack
from noma_env.physics import Cells, fill_table

_TOLERANCE = 1e-9  # nats
_DEPTH = 256  # Halving reaches float64's resolution long before this.


def distributed(network: Network) -> Solution:
    """Return the allocation with every station at full power."""
    return solution_of(allocate(network, np.ones(network.num_cells)))


def semi_centralized(network: Network) -> Solution:
    """Return the best α for station 0 with the others at full power, to 1e-8 bit/s/Hz."""
    return solution_of(allocate(network, best_first_share(*pack(network))))


@kernel
def best_first_share(gain: FloatArray, cells: Cells) -> FloatArray:
    """Return each draw's semi-centralized α, or ones where none is feasible."""
    draws, stations, users = gain.shape
    table, line, ratio = np.empty((stations + 1, users)), np.empty((4, users)), np.empty((stations, 4))
    queue, stack, alpha = cells.member.copy(), np.empty((_DEPTH, 2)), np.ones((draws, stations))
    for n in range(draws):
        fill_table(gain[n], cells, table)
        set_line(table, alpha[n], 0, line)
        left, record = 0.0, -np.inf
        while left < 1:
            right = next_crossing(line, cells, left, 1.0)
            low, high = fill_piece(line, cells, alpha[n], 0, FALSE, queue, left, right, ratio)
            if high < left:  # The other cells' needs only grow from here.
                break
            if low <= high:
                alpha[n, 0], record = _search_piece(ratio, low, high, alpha[n, 0], record, stack)
            left = right
    return alpha


@leaf
def _search_piece(
    ratio: FloatArray, low: float, high: float, best: float, record: float, stack: FloatArray
) -> tuple[float, float]:
    """Improve on `record` by branch and bound, and return the best t and its sum rate in nats.

    The logs of the numerators are concave, and lie under their tangent. Minus the logs of the
    denominators are convex, and lie under their secant. The sum of the two is largest at an end.
    """
    for t in (high, low):
        value = _nats(ratio, t)
        if value > record:
            best, record = t, value
    stack[0, 0], stack[0, 1], size = low, high, 1
    while size:
        size -= 1
        low, high = stack[size, 0], stack[size, 1]
        middle = (low + high) / 2
        value = _nats(ratio, middle)
        if value > record:
            best, record = middle, value
        at_low = at_high = value
        for b in range(len(ratio)):
            below = ratio[b, 2] + ratio[b, 3] * middle
            tangent = ratio[b, 1] / (cell_ratio(ratio, b, middle) * below) * (high - middle)
            at_low -= tangent + math.log((ratio[b, 2] + ratio[b, 3] * low) / below)
            at_high += tangent - math.log((ratio[b, 2] + ratio[b, 3] * high) / below)
        if max(at_low, at_high) > record + _TOLERANCE and low < middle < high and size + 2 <= _DEPTH:
            stack[size, 0], stack[size, 1] = low, middle
            stack[size + 1, 0], stack[size + 1, 1] = middle, high
            size += 2
    return best, record


@leaf
def _nats(ratio: FloatArray, t: float) -> float:
    total = 0.0
    for b in range(len(ratio)):
        total += math.log(cell_ratio(ratio, b, t))
    return total
