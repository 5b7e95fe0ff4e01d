"""Where `local` starts when no user has a minimum rate.

The optimum then switches some stations off, and nearly every choice of them is a local optimum. A climb keeps the
choice that it starts with. So much cheaper searches come first, which try each station at a few coarse levels.
They all move in step, and are the last axis of every array, so that the processor does several at once.
"""

import math
from typing import NamedTuple

import numpy as np

from noma_env.model.physics import Cells, fill_table
from noma_env.support.arrays import FloatArray
from noma_env.support.compiled import kernel, leaf

_LEVELS = (0.0, 0.001, 0.01, 0.1, 1.0)
_SEARCHES = 32  # enough to start from full power, from each station alone and from each pair, up to 7 cells
_SWEEPS = 3
_AT_ONCE = 12  # 2^(sum rate) of this many cells does not overflow, up to an SNR of 250 dB


class _Searches(NamedTuple):
    """The state of S searches."""

    alpha: FloatArray  # (B, S)
    floor: FloatArray  # (U, S)
    merit: FloatArray  # (S,) see `_fill_merit`
    best_merit: FloatArray  # (S,) of the levels that have been tried for one station
    best_level: FloatArray  # (S,)
    product: FloatArray  # (S,) working space
    head_floor: FloatArray  # (S,) working space


def best_patterns(gain: FloatArray, cells: Cells, count: int) -> FloatArray:
    """Return the `count` best different α that the searches find, as `(count, draws, B)` and the best first.

    Where they find fewer, the rest are ones.
    """
    draws, stations, users = gain.shape
    size = min(_SEARCHES, 1 + stations * (stations + 1) // 2)
    searches = _Searches(np.empty((stations, size)), np.empty((users, size)), *np.empty((5, size)))
    patterns = np.ones((count, draws, stations))
    _search(gain, cells, np.empty((stations + 1, users)), searches, patterns)
    return patterns


@kernel
def _search(gain: FloatArray, cells: Cells, table: FloatArray, searches: _Searches, patterns: FloatArray) -> None:
    """Write each draw's best patterns."""
    (stations, size), merit = searches.alpha.shape, searches.best_merit
    for n in range(len(gain)):
        fill_table(gain[n], cells, table)
        _start(table, searches)
        for visit in range(_SWEEPS * stations):
            _choose_level(table, cells, visit % stations, searches)
        ceiling = np.inf
        for rank in range(len(patterns)):
            best = 0.0
            for s in range(size):
                if best * (1 + 1e-9) < merit[s] < ceiling:
                    best = merit[s]
                    for b in range(stations):
                        patterns[rank, n, b] = searches.alpha[b, s]
            ceiling = best * (1 - 1e-6)


@leaf
def _start(table: FloatArray, searches: _Searches) -> None:
    """Start one search from full power, then one from each station alone, then the others from pairs."""
    alpha, floor, (stations, size) = searches.alpha, searches.floor, searches.alpha.shape
    for s in range(size):
        distance, first = divmod(s - 1, stations)
        second = (first + distance) % stations
        for b in range(stations):
            alpha[b, s] = 1.0 if s == 0 or b in (first, second) else 0.0
    for u in range(len(floor)):
        for s in range(size):
            floor[u, s] = table[stations, u]
        for b in range(stations):
            coefficient = table[b, u]
            for s in range(size):
                floor[u, s] += alpha[b, s] * coefficient


@leaf
def _choose_level(table: FloatArray, cells: Cells, b: int, searches: _Searches) -> None:
    """Give station `b` its best level in each search."""
    alpha, floor, merit, best_merit, best_level, _, _ = searches
    for u in range(len(floor)):  # Take the station out. Rounding must not take the noise with it.
        coefficient, noise = table[b, u], table[len(alpha), u]
        for s in range(merit.size):
            floor[u, s] = max(floor[u, s] - alpha[b, s] * coefficient, noise)
    for s in range(merit.size):
        best_merit[s] = best_level[s] = 0.0
    for level in _LEVELS:
        for s in range(merit.size):
            alpha[b, s] = level
        _fill_merit(table, cells, b, level, searches)
        for s in range(merit.size):
            best_level[s] = level if merit[s] > best_merit[s] * (1 + 1e-9) else best_level[s]
            best_merit[s] = max(best_merit[s], merit[s])
    for s in range(merit.size):
        alpha[b, s] = best_level[s]
    for u in range(len(floor)):
        coefficient = table[b, u]
        for s in range(merit.size):
            floor[u, s] += best_level[s] * coefficient


@leaf
def _fill_merit(table: FloatArray, cells: Cells, b: int, level: float, searches: _Searches) -> None:
    """Write a number that rises with each search's sum rate. The floors lack station `b`, which is at `level`.

    Logarithms are slow, so it is 2^(sum rate) itself for up to `_AT_ONCE` cells. More could overflow, so then it
    is 1 + the sum rate in nats, with one logarithm for each group of that many.
    """
    alpha, floor, merit, _, _, product, head_floor = searches
    for s in range(merit.size):
        merit[s], product[s], head_floor[s] = 0.0, 1.0, np.inf
    for cell in range(len(alpha)):
        last = cells.start[cell + 1] - 1
        for place in range(cells.start[cell], last):
            user = cells.member[place]
            heard = level * table[b, user]
            for s in range(merit.size):
                head_floor[s] = min(head_floor[s], floor[user, s] + heard)
        user = cells.member[last]
        heard = level * table[b, user]
        for s in range(merit.size):
            product[s] *= 1 + alpha[cell, s] / min(head_floor[s], floor[user, s] + heard)
            head_floor[s] = np.inf
        if len(alpha) > _AT_ONCE and (len(alpha) - 1 - cell) % _AT_ONCE == 0:
            for s in range(merit.size):
                merit[s], product[s] = merit[s] + math.log(product[s]), 1.0
    for s in range(merit.size):
        merit[s] += product[s]
