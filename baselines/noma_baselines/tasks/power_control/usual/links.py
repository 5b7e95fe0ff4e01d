"""WMMSE and closed-form fractional programming (FP), on one link for each cell.

With single antennas the two are one iteration. FP's auxiliary y² is WMMSE's weight times its squared receiver, and
putting either into its own power update gives

    α ← min(1, α · (w · SINR / (w · SINR² / (1 + SINR) + harm))²).

Here w is the user's weight in the objective, which is 1 for the sum rate. A link's *harm* is the weighted nats that
the other links lose for each unit by which ln α rises. Its own *benefit* from that is w · SINR / (1 + SINR), so α
stands still where the two are equal.

A step moves ln α by about 1 / SINR, so a strong link may need millions of them. After the plain iterations, each
link's step is therefore *stretched* for as long as it keeps its direction and the weighted sum rate rises.
"""

import math

import numpy as np

from noma_baselines.objectives.terms import terms_of
from noma_baselines.results.solution import FEASIBLE, ITERATION_LIMIT, Solution, solution_of
from noma_env import Network, Objective, allocate
from noma_env.model.network import pack
from noma_env.model.objectives.base import SUM_RATE
from noma_env.model.physics import Cells, copy_into, fill_floors, fill_table
from noma_env.support.arrays import BoolArray, FloatArray, IntArray
from noma_env.support.checks import real, whole
from noma_env.support.compiled import kernel, leaf
from noma_env.support.limits import MAX_LINKS

TOLERANCE = 1e-4  # nats for each unit of ln α
MAX_ITERATIONS = 20_000
PLAIN_ITERATIONS = 1000
RECORDED = 100
_LEAST_ALPHA = 1e-100  # An α that underflowed to 0 could never rise again.
_LONGEST_STRETCH = 0.25  # in ln α
_WORK_AT_ONCE = 10**9  # Ctrl-C is seen between calls of the kernel.


def link_ascent(
    network: Network,
    *,
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
    plain_iterations: int = PLAIN_ITERATIONS,
    recorded: int = RECORDED,
    objective: Objective = SUM_RATE,
) -> Solution:
    """Return the α at which the iteration ends, from full power, split by the closed form.

    Each cell's link goes to its user with the greatest weighted rate at full power. The iteration knows no minimum
    rates, so its α may be an outage on a feasible network.

    Args:
        network: a batch of networks.
        tolerance: it stops when the sum rate's slope along each ln α is within this many nats of 0, or points past
            the budget. The default is 10⁻⁴. Weights count as shares of a draw's largest.
        max_iterations: the most iterations, 20,000 by default.
        plain_iterations: how many of them are the textbook's, with no stretching. The default is 1,000.
        recorded: `history` has the links' rates at the start, after each of this many iterations (100 by default),
            and at the end. Users without a link have 0 there.
        objective: the sum rate, which is the default, or a weighted sum rate.
    """
    tolerance, max_iterations = real("tolerance", tolerance, 0), whole("max_iterations", max_iterations, 1, 10**9)
    plain, (gain, cells) = whole("plain_iterations", plain_iterations, 0, 10**9), pack(network)
    draws, stations, users = gain.shape
    rows = min(whole("recorded", recorded) + 1, max_iterations) + 1
    if draws * rows * users > MAX_LINKS:
        raise ValueError(
            f"The history would hold {draws * rows * users:,} rates, and the limit is {MAX_LINKS:,}. "
            "Lower the option recorded, or solve fewer draws at a time."
        )
    alpha, settled, history = np.ones((draws, stations)), np.zeros(draws, np.bool_), np.zeros((draws, rows, users))
    weight = terms_of(objective, cells, draws).weight
    block = max(1, _WORK_AT_ONCE // (max_iterations * stations**2))
    for first in range(0, draws, block):
        part = slice(first, first + block)
        results = alpha[part], settled[part], history[part]
        _iterate(gain[part], cells, weight[part], tolerance, max_iterations, plain, *results)
    alpha[alpha <= _LEAST_ALPHA] = 0
    status = np.where(settled, FEASIBLE, ITERATION_LIMIT)
    return solution_of(allocate(network, alpha, objective=objective), status, history=history)


@kernel
def _iterate(
    gain: FloatArray,
    cells: Cells,
    user_weight: FloatArray,
    tolerance: float,
    max_iterations: int,
    plain: int,
    alphas: FloatArray,
    settled: BoolArray,
    history: FloatArray,
) -> None:
    draws, stations, users = gain.shape
    table, floor = np.empty((stations + 1, users)), np.empty(users)
    user, weight, links = np.empty(stations, np.int64), np.empty(stations), np.empty((stations + 1, stations))
    link_floor, sinr, harm = np.empty(stations), np.empty(stations), np.empty(stations)
    step, stretch, trial = np.empty(stations), np.empty(stations), np.empty(stations)
    last_row = history.shape[1] - 1
    for n in range(draws):
        alpha = alphas[n]
        fill_table(gain[n], cells, table)
        fill_floors(table, alpha, floor)
        _choose_links(table, cells, floor, user_weight[n], user, weight, links)
        step.fill(1.0)
        stretch.fill(1.0)
        for iteration in range(max_iterations + 1):
            fill_floors(links, alpha, link_floor)
            _measure(links, weight, link_floor, alpha, sinr, harm)
            settled[n] = _is_stationary(alpha, weight, sinr, harm, tolerance)
            ended = settled[n] or iteration == max_iterations
            if ended or iteration < last_row:
                for b in range(stations):
                    rate = math.log1p(sinr[b]) / math.log(2)
                    for row in range(min(iteration, last_row), last_row + 1 if ended else iteration + 1):
                        history[n, row, user[b]] = rate
            if ended:
                break
            for b in range(stations):
                divisor = weight[b] * sinr[b] ** 2 / (1 + sinr[b]) + harm[b]
                factor = (weight[b] * sinr[b] / divisor) ** 2 if divisor > 0 else 0.0
                if iteration >= plain:
                    kept_direction = (factor > 1) == (step[b] > 1)
                    stretch[b] = 1.5 * stretch[b] if kept_direction else max(stretch[b] / 2, 1.0)
                step[b] = factor
            if iteration < plain or not _take_stretched_step(
                links, weight, sinr, step, stretch, trial, link_floor, alpha
            ):
                for b in range(stations):
                    alpha[b] = min(max(alpha[b] * step[b], _LEAST_ALPHA), 1.0)


@leaf
def _take_stretched_step(
    links: FloatArray,
    weight: FloatArray,
    sinr: FloatArray,
    step: FloatArray,
    stretch: FloatArray,
    trial: FloatArray,
    floor: FloatArray,
    alpha: FloatArray,
) -> bool:
    """Multiply each α by its step to the power of its stretch, if the objective then rises. Return whether so."""
    for b in range(alpha.size):
        stretch[b] = max(min(stretch[b], _LONGEST_STRETCH / (abs(math.log(step[b])) + 1e-16)), 1.0)
        trial[b] = min(max(alpha[b] * step[b] ** stretch[b], _LEAST_ALPHA), 1.0)
    fill_floors(links, trial, floor)
    gained = 0.0
    for b in range(alpha.size):
        gained += weight[b] * (math.log1p(trial[b] / floor[b]) - math.log1p(sinr[b]))
    if gained > 0:
        copy_into(trial, alpha)
        return True
    for b in range(alpha.size):
        stretch[b] = max(stretch[b] / 3, 1.0)
    return False


@leaf
def _choose_links(
    table: FloatArray,
    cells: Cells,
    floor: FloatArray,
    user_weight: FloatArray,
    user: IntArray,
    weight: FloatArray,
    links: FloatArray,
) -> None:
    """Write each cell's user of greatest weighted rate at full power, its weight, and its column of the table."""
    for b in range(user.size):
        best = -1.0
        for k in range(cells.start[b], cells.start[b + 1]):
            candidate = cells.member[k]
            value = user_weight[candidate] * math.log1p(1 / floor[candidate])
            if value > best:
                best, user[b], weight[b] = value, candidate, user_weight[candidate]
        for row in range(len(table)):
            links[row, b] = table[row, user[b]]


@leaf
def _measure(
    links: FloatArray, weight: FloatArray, floor: FloatArray, alpha: FloatArray, sinr: FloatArray, harm: FloatArray
) -> None:
    """Write each link's SINR and harm."""
    harm.fill(0.0)
    for victim in range(alpha.size):
        sinr[victim] = alpha[victim] / floor[victim]
        loss = (
            weight[victim] * sinr[victim] / (floor[victim] + alpha[victim])
        )  # weighted nats for each unit of floor
        for b in range(alpha.size):
            harm[b] += loss * links[b, victim] * alpha[b]


@leaf
def _is_stationary(
    alpha: FloatArray, weight: FloatArray, sinr: FloatArray, harm: FloatArray, tolerance: float
) -> bool:
    """Return whether no α wants to move. A rise is judged against the benefit, as a quiet link may be waking."""
    for b in range(alpha.size):
        benefit = weight[b] * sinr[b] / (1 + sinr[b])
        if harm[b] - benefit > tolerance or (alpha[b] < 1 and benefit - harm[b] > tolerance * benefit):
            return False
    return True
