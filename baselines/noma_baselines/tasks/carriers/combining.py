"""The best of all assignments: solve each carrier once for each set of users, and combine the results.

The sum rate is a sum over carriers, and all that the later carriers need to know of the earlier ones is which users
they took. So dynamic programming finds the best assignment without listing the assignments.
"""

import functools
import math
from collections import Counter

import numpy as np
from numba import uintp

from noma_baselines.tasks.carriers.powers import Certifier, solve_loadings
from noma_baselines.tasks.carriers.steps import Steps, Ways, count_ways, paired_groups, ways_of
from noma_env import MultiCarrierNetwork
from noma_env.support.arrays import FloatArray, IntArray
from noma_env.support.compiled import kernel
from noma_env.tasks.carriers.groups import Loadings

# The most work for one draw.
MAX_EXACT_SOLVES = 250_000  # with one or two cells
MAX_CERTIFIED_SOLVES = 12_000  # with three cells. Each further cell halves it.
MAX_STEPS = 10**8  # of the dynamic program
MAX_CELL_STEPS = 10**6  # of any one cell, since those are listed
MAX_CELL_USERS = 20  # A larger cell passes another limit, which could take long to count.

_SOLVES_AT_ONCE = 20_000  # Their arrays stay in the processor's cache.
_MIXED_SOLVES_AT_ONCE = 400_000  # Unequal minimum rates part the solves into many batches, which must not be tiny.
_STATES_AT_ONCE = 5_000_000


def excess_work(network: MultiCarrierNetwork) -> str:
    """Return which limit a search over all assignments would pass, or "" if it is within them all."""
    return _excess_work(tuple(np.bincount(network.cell).tolist()), network.num_carriers, network.users_per_carrier)


@functools.lru_cache
def _excess_work(sizes: tuple[int, ...], carriers: int, limit: int) -> str:
    if max(sizes) > MAX_CELL_USERS:
        return f"a cell has {max(sizes)} users, and the limit is {MAX_CELL_USERS}"
    counts = [(*count_ways(users, carriers, limit), cells) for users, cells in Counter(sizes).items()]
    solves = carriers * math.prod(groups**cells for groups, _, cells in counts)
    most = MAX_EXACT_SOLVES if len(sizes) <= 2 else MAX_CERTIFIED_SOLVES >> (len(sizes) - 3)
    if solves > most:
        return f"a draw takes {_rough(solves)} single-carrier solves, and the limit at this many cells is {most:,}"
    steps = sum(math.prod(steps[k] ** cells for _, steps, cells in counts) for k in range(carriers))
    if steps > MAX_STEPS:
        return f"combining a draw's carriers takes {_rough(steps)} steps, and the limit is {MAX_STEPS:,}"
    steps = max(sum(steps) for _, steps, _ in counts)
    if steps > MAX_CELL_STEPS:
        return f"one cell can fill the carriers by {steps:,} different steps, and the limit is {MAX_CELL_STEPS:,}"
    return ""


def best_assignment(network: MultiCarrierNetwork, certifier: Certifier = None) -> tuple[IntArray, FloatArray]:
    """Return each draw's best assignment, and a bound on its sum rate that holds if the carriers' gaps do.

    Where no assignment is feasible the bound is −∞, and the assignment is only a valid one.
    """
    sizes, carriers = tuple(np.bincount(network.cell).tolist()), network.num_carriers
    # The steps of all cells together are too many to hold, so the kernel pairs those of two halves.
    half = len(sizes) // 2
    left, right = (ways_of(part, carriers, network.users_per_carrier) for part in (sizes[:half], sizes[half:]))
    place = np.argsort(np.argsort(network.cell, kind="stable"))
    groups = np.take(paired_groups(left, right), place, axis=1)
    assigned, bound = np.empty((len(network), network.num_users), np.int64), np.empty(len(network))
    states = sum(one.targets * other.targets for one, other in zip(left.steps, right.steps, strict=True))
    solves = _MIXED_SOLVES_AT_ONCE if np.ptp(network.min_rate) else _SOLVES_AT_ONCE
    block = max(1, min(solves // (carriers * len(groups)), _STATES_AT_ONCE // states))
    for first in range(0, len(network), block):
        part = slice(first, first + block)
        draws = np.arange(len(network))[part]
        loadings = Loadings(
            draw=np.repeat(draws, carriers * len(groups)),
            carrier=np.tile(np.repeat(np.arange(carriers), len(groups)), len(draws)),
            present=np.tile(groups, (len(draws) * carriers, 1)),
        )
        powers = solve_loadings(network, loadings, certifier)
        shape = (len(draws), carriers, len(left.groups), len(right.groups))
        chosen, bound[part] = _combine(powers.sum_rate.reshape(shape), left, right)
        assigned[part] = groups[chosen].argmax(axis=1)
        if powers.gap.any():
            bound[part] = _combine((powers.sum_rate + powers.gap).reshape(shape), left, right)[1]
    return assigned, bound


def _combine(sum_rate: FloatArray, left: Ways, right: Ways) -> tuple[IntArray, FloatArray]:
    """Return the best `(draws, K)` pairs of groups, as indices of `paired_groups`, and their total sum rate."""
    draws, carriers = sum_rate.shape[:2]
    best = [np.zeros((draws, 1, 1))]  # the greatest sum rate of the carriers so far, in each pair of states
    for k in range(carriers):
        best.append(_advance(best[k], sum_rate, k, left.steps[k], right.steps[k]))
    chosen, state = np.empty((draws, carriers), np.int64), np.zeros((draws, 2), np.int64)
    for k in reversed(range(carriers)):
        chosen[:, k] = _step_back(best[k], sum_rate, k, left.steps[k], right.steps[k], state)
    return chosen, best[-1][:, 0, 0]


@kernel
def _advance(before: FloatArray, sum_rate: FloatArray, k: int, left: Steps, right: Steps) -> FloatArray:
    """Return the greatest sum rate in each pair of states after carrier `k`, given that before it."""
    after = np.full((len(before), left.targets, right.targets), -np.inf)
    for n in range(len(before)):
        for i in range(left.source.size):
            so_far, added, best = before[n, left.source[i]], sum_rate[n, k, left.group[i]], after[n, left.target[i]]
            for j in range(right.source.size):
                total, target = (
                    so_far[uintp(right.source[j])] + added[uintp(right.group[j])],
                    uintp(right.target[j]),
                )
                best[target] = max(best[target], total)
    return after


@kernel
def _step_back(
    before: FloatArray, sum_rate: FloatArray, k: int, left: Steps, right: Steps, state: IntArray
) -> IntArray:
    """Return the groups of each draw's best step on carrier `k` into its pair of states, and move `state` back."""
    chosen, arriving = np.empty(len(before), np.int64), np.empty(right.target.size, np.int64)
    for n in range(len(before)):
        count = 0
        for j in range(right.target.size):
            arriving[count] = j
            count += right.target[j] == state[n, 1]
        best, left_state = -np.inf, state[n, 0]
        for i in range(left.target.size):
            if left.target[i] == left_state:
                for j in arriving[:count]:
                    total = (
                        before[n, left.source[i], right.source[j]] + sum_rate[n, k, left.group[i], right.group[j]]
                    )
                    if total >= best:  # Equality gives an infeasible draw a valid step too.
                        best, chosen[n] = total, left.group[i] * sum_rate.shape[3] + right.group[j]
                        state[n, 0], state[n, 1] = left.source[i], right.source[j]
    return chosen


def _rough(count: int) -> str:
    return f"{count:,}" if count < 10**12 else f"about 10^{math.log10(count):.0f}"
