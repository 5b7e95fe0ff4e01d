"""Turning any α into a feasible one nearby."""

import numpy as np
from numpy.typing import ArrayLike

from noma_env.allocation import checked_alpha
from noma_env.arrays import FloatArray, IntArray
from noma_env.compiled import FALSE, kernel, leaf
from noma_env.least_power import ROUNDING, raise_to_need
from noma_env.network import Network, pack
from noma_env.physics import ALLOWANCE, Cells, cell_need, copy_into, fill_floors, fill_table, sort_cell, sum_rate_at

_SWEEPS = 300
_SUSPECT_STRETCH = 30.0  # A proposal that must shrink this much is more often on an infeasible network.


def repair(network: Network, alpha: ArrayLike) -> FloatArray:
    """Return an α that is feasible whenever the network is, and that never scores below `alpha`.

    The proposal is scaled until its largest share is 1, which raises every SINR, and each short cell is
    raised to its need. If that passes a budget, the proposal is scaled down just enough that it does not. On an
    infeasible network `alpha` comes back unchanged. Shapes are as in `allocate`.
    """
    gain, cells = pack(network)
    shares = checked_alpha(network, alpha)
    repair_draws(gain, cells, shares.reshape(-1, network.num_cells))
    return shares


@kernel
def repair_draws(gain: FloatArray, cells: Cells, alpha: FloatArray) -> None:
    """Repair each row of α in place. A lone draw serves every row."""
    _, stations, users = gain.shape
    table, floor, queue = np.empty((stations + 1, users)), np.empty(users), cells.member.copy()
    zero, shares, raised = np.zeros(stations), np.empty(stations), np.empty(stations)
    for n in range(len(alpha)):
        if n < len(gain):
            fill_table(gain[n], cells, table)
        copy_into(alpha[n], shares)
        _scale_up(shares)
        feasible = sum_rate_at(table, cells, shares, FALSE, ALLOWANCE, queue, floor) >= 0
        if not (feasible or _stretch(table, cells, _SUSPECT_STRETCH, queue, floor, shares)):
            if not raise_to_need(table, cells, zero, FALSE, queue, floor, raised):
                continue
            _stretch(table, cells, 1e100, queue, floor, shares)
            # Where that crawled, solve exactly from ever lower shares. They reach 0, which is feasible.
            shrink = 0.999
            while not raise_to_need(table, cells, shares, FALSE, queue, floor, raised):
                for b in range(stations):
                    shares[b] *= shrink
                shrink **= 4
            copy_into(raised, shares)
            _scale_up(shares)
        copy_into(shares, alpha[n])


@leaf
def _stretch(
    table: FloatArray, cells: Cells, limit: float, queue: IntArray, floor: FloatArray, alpha: FloatArray
) -> bool:
    """Raise short cells to their needs, even past 1, then scale α back. Return whether that settled.

    Scaling back by the largest share weakens every signal against the noise, so the noise is counted that
    many times over. This finds the largest scale of the proposal that fits the budgets.
    """
    fill_floors(table, alpha, floor)
    top, settled = 1.0, False
    for _ in range(_SWEEPS):
        settled = True
        for b in range(alpha.size):
            sort_cell(floor, queue, cells.start[b], cells.start[b + 1])
            need = cell_need(floor, cells.target, queue, cells.start[b], cells.start[b + 1])
            rise, stretch = need - alpha[b], max(need - top, 0.0)
            if rise > ROUNDING * need and top < limit:
                for u in range(floor.size):
                    floor[u] += rise * table[b, u] + stretch * table[alpha.size, u]
                alpha[b], top, settled = need, max(top, need), False
        if settled:
            break
    _scale_up(alpha)
    return settled and top < limit


@leaf
def _scale_up(alpha: FloatArray) -> None:
    """Scale α so that its largest share is 1. Equal shares, even of 0, all become 1."""
    largest = 0.0
    for share in alpha:
        largest = max(largest, share)
    for b in range(alpha.size):
        alpha[b] = alpha[b] / largest if largest > 0 else 1.0
