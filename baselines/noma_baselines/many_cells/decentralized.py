"""The paper's decentralized frameworks, which hold some stations at full power."""

import math

import numpy as np

from noma_baselines.many_cells.fairness import fairest_first_share
from noma_baselines.objectives.terms import Terms, terms_of
from noma_baselines.objectives.tolerance import finest
from noma_baselines.results.solution import Solution, solution_of
from noma_baselines.two_cells.edges import MAX_SPLITS, search_edges
from noma_baselines.two_cells.halving import MANY_USERS, fill_chords, largest_cell, next_interval
from noma_baselines.two_cells.line import RATIO, Line, Ratios, fill_piece, next_crossing, ratio_at, set_line
from noma_env import Network, Objective, allocate
from noma_env.model.network import pack
from noma_env.model.objectives.base import SUM_RATE
from noma_env.model.objectives.fairness import MaxMin
from noma_env.model.physics import Cells, fill_table
from noma_env.support.arrays import FloatArray
from noma_env.support.compiled import FALSE, kernel, leaf

_TOLERANCE = 1e-9  # nats
_DEPTH = 256  # Halving reaches float64's resolution long before this.


def distributed(network: Network, *, objective: Objective = SUM_RATE) -> Solution:
    """Return the allocation with every station at full power, split as the objective would have it."""
    return solution_of(allocate(network, np.ones(network.num_cells), objective=objective))


def semi_centralized(network: Network, *, objective: Objective = SUM_RATE) -> Solution:
    """Return the objective's best α for station 0 with the others at full power, to about 1e-8 bit/s/Hz."""
    gain, cells = pack(network)
    if isinstance(objective, MaxMin):
        alpha = fairest_first_share(gain, cells)
    else:
        alpha = first_share(gain, cells, None if objective is SUM_RATE else terms_of(objective, cells, len(gain)))
    return solution_of(allocate(network, alpha, objective=objective))


def first_share(gain: FloatArray, cells: Cells, terms: Terms | None) -> FloatArray:
    """Return each draw's semi-centralized α under some terms, or under the sum rate for None."""
    if terms is None:
        return best_first_share(gain, cells)
    return search_edges(gain, cells, terms, 1, finest(terms), MAX_SPLITS)[0]


@kernel
def best_first_share(gain: FloatArray, cells: Cells) -> FloatArray:
    """Return each draw's semi-centralized α for the sum rate, or ones where none is feasible."""
    draws, stations, users = gain.shape
    line = Line(np.empty(users), np.empty(users), np.empty(users), np.empty(users))
    table, ratios = np.empty((stations + 1, users)), np.empty(stations, RATIO)
    sequence, alpha = cells.member.copy(), np.ones((draws, stations))
    lows, highs, halving = np.empty(_DEPTH), np.empty(_DEPTH), largest_cell(cells) > MANY_USERS
    for n in range(draws):
        fill_table(gain[n], cells, table)
        set_line(table, alpha[n], 0, line)
        left, right, best_value = 0.0, 1.0, -np.inf
        while left < 1:
            if not halving:
                right = next_crossing(line, cells, left, 1.0)
            low, high = fill_piece(line, cells, alpha[n], 0, FALSE, sequence, left, right, ratios)
            if high < left and not halving:  # The other cells' needs only grow from here.
                break
            if low <= high:
                alpha[n, 0], best_value = _search_piece(ratios, low, high, alpha[n, 0], best_value, lows, highs)
            if halving:
                low, high = fill_chords(line, cells, alpha[n], 0, sequence, left, right, ratios)
                to_beat = best_value + _TOLERANCE
                could_win = low <= high and _search_piece(ratios, low, high, low, to_beat, lows, highs)[1] > to_beat
                left, right = next_interval(left, right, could_win)
            else:
                left = right
        if halving and 0 < alpha[n, 0] < 1:  # Searching the winning piece whole gives the same α by either route.
            mirrored = Line(line.base, -line.slope, line.middle_floor, line.weight)
            left = abs(next_crossing(mirrored, cells, -alpha[n, 0], 0.0))
            right = next_crossing(line, cells, left, 1.0)
            low, high = fill_piece(line, cells, alpha[n], 0, FALSE, sequence, left, right, ratios)
            if low <= high:
                alpha[n, 0] = _search_piece(ratios, low, high, low, -np.inf, lows, highs)[0]
    return alpha


@leaf
def _search_piece(
    ratios: Ratios, low: float, high: float, best_t: float, best_value: float, lows: FloatArray, highs: FloatArray
) -> tuple[float, float]:
    """Improve on `best_t` by branch and bound, and return the best t and its sum rate in nats.

    The logs of the ratios' tops are concave, and lie under their tangent. Minus the logs of their
    bottoms are convex, and lie under their secant. The sum of the two is largest at an end.
    `lows` and `highs` are working space, for the stack of intervals that are still to be searched.
    """
    for t in (high, low):
        value = _sum_rate_nats(ratios, t)
        if value > best_value:
            best_t, best_value = t, value
    lows[0], highs[0], waiting = low, high, 1
    while waiting:
        waiting -= 1
        low, high = lows[waiting], highs[waiting]
        middle = (low + high) / 2
        value = _sum_rate_nats(ratios, middle)
        if value > best_value:
            best_t, best_value = middle, value
        bound_at_low = bound_at_high = value
        for b in range(len(ratios)):
            ratio = ratios[b]
            bottom = ratio.bottom_base + ratio.bottom_slope * middle
            tangent_rise = ratio.top_slope / (ratio_at(ratio, middle) * bottom) * (high - middle)
            bound_at_low -= tangent_rise + math.log((ratio.bottom_base + ratio.bottom_slope * low) / bottom)
            bound_at_high += tangent_rise - math.log((ratio.bottom_base + ratio.bottom_slope * high) / bottom)
        could_win = max(bound_at_low, bound_at_high) > best_value + _TOLERANCE
        if could_win and low < middle < high and waiting + 2 <= _DEPTH:
            lows[waiting], highs[waiting] = low, middle
            lows[waiting + 1], highs[waiting + 1] = middle, high
            waiting += 2
    return best_t, best_value


@leaf
def _sum_rate_nats(ratios: Ratios, t: float) -> float:
    total = 0.0
    for b in range(len(ratios)):
        total += math.log(ratio_at(ratios[b], t))
    return total
