"""The α with the greatest Σ weight · min(rate, cap), for a batch of draws.

Scaling every α up raises every SINR, so some optimum has a station at full power. For two cells one path therefore
holds an optimum, and its bound holds for every α. For more cells the search is local, and proves nothing.
"""

import numpy as np

from noma_baselines.tasks.queues.path import Path, new_path, search_path
from noma_baselines.tasks.queues.pricing import Market, follow_prices
from noma_baselines.tasks.queues.slot import SlotProblem, new_slot
from noma_env.model.capped import sinr_limits
from noma_env.model.physics import Cells, copy_into, fill_table
from noma_env.support.arrays import FloatArray
from noma_env.support.compiled import kernel, leaf

_PAIR_SURVEY, _PAIR_POINTS = 64, 128  # on the one path of two cells
_SURVEY, _POINTS = 10, 16  # on each path of more cells
_ROUNDS = 6
_LEAST_GAIN = 1e-4  # A round that adds less than this share of the value is the last.
_QUIET = 1e-3  # the α of the other stations, in a start that favours one
_MANY_USERS = 2000  # With more, one draw can take seconds.
_WORK_AT_ONCE = 10**6  # Ctrl-C is seen between calls of the kernel.


def best_capped_alpha(
    gain: FloatArray, cells: Cells, weight: FloatArray, cap: FloatArray
) -> tuple[FloatArray, FloatArray | None]:
    """Return each draw's best α found and, for two cells, a bound on the value of any α.

    `weight` and `cap` are `(draws, U)`. Full power is kept unless something beats it.
    """
    draws, stations, users = gain.shape
    alpha, bound, limit, slot = np.ones((draws, stations)), np.empty(draws), sinr_limits(cap), new_slot(cells)
    if stations == 1:
        return alpha, None
    block = 1 if users > _MANY_USERS else max(1, _WORK_AT_ONCE // (stations**2 * users * (1 + users // 10)))
    for first in range(0, draws, block):
        part = slice(first, first + block)
        problems = gain[part], cells, weight[part], limit[part], slot
        if stations == 2 and users > _MANY_USERS:  # Python runs this search, and so hears Ctrl-C at each point.
            _load(gain[first], cells, weight[first], limit[first], slot)
            search = getattr(search_path, "py_func", search_path)
            _, bound[first] = search(slot, cells, new_path(stations, _PAIR_POINTS), 0, _PAIR_SURVEY, alpha[first])
        elif stations == 2:
            _search_pairs(*problems, new_path(stations, _PAIR_POINTS), alpha[part], bound[part])
        else:
            market = Market(np.empty(stations), np.empty(users), np.empty(stations), np.empty(stations))
            _search_many(*problems, new_path(stations, _POINTS), market, alpha[part])
    return alpha, bound if stations == 2 else None


@leaf
def _load(gain: FloatArray, cells: Cells, weight: FloatArray, limit: FloatArray, slot: SlotProblem) -> None:
    fill_table(gain, cells, slot.table)
    copy_into(weight, slot.weight)
    copy_into(limit, slot.limit)


@kernel
def _search_pairs(
    gain: FloatArray,
    cells: Cells,
    weight: FloatArray,
    limit: FloatArray,
    slot: SlotProblem,
    path: Path,
    alpha: FloatArray,
    bound: FloatArray,
) -> None:
    for n in range(len(gain)):
        _load(gain[n], cells, weight[n], limit[n], slot)
        _, bound[n] = search_path(slot, cells, path, 0, _PAIR_SURVEY, alpha[n])


@kernel
def _search_many(
    gain: FloatArray,
    cells: Cells,
    weight: FloatArray,
    limit: FloatArray,
    slot: SlotProblem,
    path: Path,
    market: Market,
    alpha: FloatArray,
) -> None:
    """Climb from full power, and from the best point to which prices lead when one station is favoured."""
    stations = alpha.shape[1]
    start, rival = np.empty(stations), np.empty(stations)
    for n in range(len(gain)):
        _load(gain[n], cells, weight[n], limit[n], slot)
        best_start = -1.0
        for favoured in range(stations):
            start.fill(_QUIET)
            start[favoured] = 1.0
            value = follow_prices(slot, cells, market, start)
            if value > best_start:
                best_start = value
                copy_into(start, rival)
        if _climb(slot, cells, path, market, rival) > _climb(slot, cells, path, market, alpha[n]):
            copy_into(rival, alpha[n])


@kernel
def _climb(slot: SlotProblem, cells: Cells, path: Path, market: Market, alpha: FloatArray) -> float:
    """Search each station's path and then follow prices, in rounds. Return the value of the α that is left."""
    value = 0.0
    for _ in range(_ROUNDS):
        for station in range(alpha.size):
            search_path(slot, cells, path, station, _SURVEY, alpha)
        before, value = value, follow_prices(slot, cells, market, alpha)
        if value <= before * (1 + _LEAST_GAIN):
            break
    return value
