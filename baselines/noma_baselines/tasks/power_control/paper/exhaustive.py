"""Every decoding order and a grid of per-user powers, scored by the rate definition alone."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from noma_baselines.results.scoring import meets_min_rates, score_powers
from noma_baselines.results.solution import Solution, solution_of
from noma_env import Network, cnr_order, rates
from noma_env.support.arrays import FloatArray, IntArray
from noma_env.support.checks import positive

MAX_POINTS = 5 * 10**7  # for one network: some seconds
MAX_BATCH_POINTS = 10**10  # for a batch: about an hour
_VALUES_AT_ONCE = 2**18


def exhaustive(network: Network, *, step: float = 0.05) -> Solution:
    """Return the best of all orders and all powers that are multiples of `step` times their station's budget.

    Where no point is feasible, every power is 0.
    """
    levels = math.floor(min(1 / positive("step", step, 1), 1e15) + 1e-9)
    _check_work(network, levels, step)
    power, order = np.zeros((len(network), network.num_users)), cnr_order(network)
    record = np.full(len(network), -1.0)
    for block in _power_grid(network, levels, step):
        for trial in _orders(network):
            for n, draw in enumerate(network):
                rate = rates(draw, block, trial)
                value = np.where(meets_min_rates(network, rate), rate.sum(axis=1), -1.0)
                if value[best := value.argmax()] > record[n]:
                    record[n], power[n], order[n] = value[best], block[best], trial
    return solution_of(score_powers(network, power, order))


def _check_work(network: Network, levels: int, step: float) -> None:
    # A cell of M users has M! orders of C(levels + M, M) splits: (levels + 1)···(levels + M) in all.
    digits = sum(np.log10(levels + 1.0 + np.arange(size)).sum() for size in np.bincount(network.cell))
    # Calling the definition for one order costs as much as about a thousand points.
    orders = sum(math.lgamma(size + 1) for size in np.bincount(network.cell)) / math.log(10)
    work = max(digits, orders + 3)
    if work > math.log10(min(MAX_POINTS, MAX_BATCH_POINTS / max(len(network), 1))):
        raise ValueError(
            f"The exhaustive search is too large: {network.num_users:,} users at step {step:g} cost about "
            f"10^{work:.1f} points for each of {len(network):,} networks, and the limits are {MAX_POINTS:.0e} "
            f"each and {MAX_BATCH_POINTS:.0e} in all. Use a larger step, fewer users, or jspa."
        )


def _orders(network: Network) -> Iterator[IntArray]:
    place = np.argsort(np.argsort(network.cell, kind="stable"))
    for positions in itertools.product(*(itertools.permutations(range(m)) for m in np.bincount(network.cell))):
        yield np.concatenate(positions)[place]


def _power_grid(network: Network, levels: int, step: float) -> Iterator[FloatArray]:
    """Yield `(points, U)` blocks of watts that cover every split within the budgets."""
    sizes = [int(size) for size in np.bincount(network.cell)]
    counts = [math.comb(levels + size, size) for size in sizes]
    total, block = math.prod(counts), _VALUES_AT_ONCE // network.num_users
    for first in range(0, total, block):
        ranks = np.unravel_index(np.arange(first, min(first + block, total)), counts)
        power = np.empty((len(ranks[0]), network.num_users))
        for b, rank in enumerate(ranks):
            power[:, network.cell == b] = _split(rank, sizes[b], levels) * (step * network.max_power[b])
        yield power


def _split(rank: IntArray, size: int, levels: int) -> IntArray:
    """Return the splits of at most `levels` steps among `size` users that have these ranks.

    Splits are ranked by their total, and then likewise by what the users after the first take.
    """
    totals = []
    for users in range(size, 1, -1):
        below = np.array([math.comb(total + users - 1, users) for total in range(levels + 1)])
        totals.append(np.searchsorted(below, rank, side="right") - 1)
        rank = rank - below[totals[-1]]
    return -np.diff(np.column_stack([*totals, rank]), append=0)
