"""Repair for a policy that must be fast on many cells. It has the guarantees of `noma_env.repair`.

That function spends most of its time on the last digits of each need, and on networks that are only just
infeasible. Here a short cell is raised a little past its need, which ends the sweeps early, and cells that
can never satisfy each other are recognised at once. The few draws that this leaves go to that function.
"""

import numpy as np

from noma_env import Network, repair
from noma_env.arrays import BoolArray, FloatArray, IntArray
from noma_env.compiled import kernel, leaf
from noma_env.network import pack
from noma_env.physics import Cells, cell_need, copy_into, fill_floors, fill_table, sort_cell

_OVERSHOOT = 1.002
_SWEEPS = 300
_SWEEPS_PER_TEST = 3
_STRICTLY = 1 + 1e-9  # Rounding must not pass for a proof.


def quick_repair(network: Network, proposal: FloatArray) -> FloatArray:
    """Return a feasible α for each feasible draw of a batch. Each proposal's largest share must be 1."""
    alpha, decided = proposal.copy(), np.zeros(len(network), np.bool_)
    _decide_draws(*pack(network), alpha, decided)
    if not decided.all():
        alpha[~decided] = repair(network[~decided], proposal[~decided])
    return alpha


@kernel
def _decide_draws(gain: FloatArray, cells: Cells, alpha: FloatArray, decided: BoolArray) -> None:
    """Mark the rows that are made feasible, and those that are left alone as proved infeasible."""
    draws, stations, users = gain.shape
    table, queue = np.empty((stations + 1, users)), cells.member.copy()
    floor, spare_floor, shares, raised = np.empty(users), np.empty(users), np.empty(stations), np.empty(stations)
    for n in range(draws):
        fill_table(gain[n], cells, table)
        copy_into(alpha[n], shares)
        fill_floors(table, shares, floor)
        top = 1.0
        for sweep in range(1, _SWEEPS + 1):
            # Shares may pass 1. They are scaled back by `top` at the end, so noise counts `top` times.
            settled = True
            for b in range(stations):
                need = _need(floor, cells, queue, b)
                raised[b] = _OVERSHOOT * need if need > shares[b] else 0.0
                if raised[b] > 0:
                    _add(raised[b] - shares[b], table, b, floor)
                    if raised[b] > top:
                        _add(raised[b] - top, table, stations, floor)
                    shares[b], top, settled = raised[b], max(top, raised[b]), False
            if not top < 1e30:
                break
            if settled:
                for b in range(stations):
                    alpha[n, b] = shares[b] / top
            if settled or (sweep % _SWEEPS_PER_TEST == 0 and _outgrow(table, cells, queue, spare_floor, raised)):
                decided[n] = True
                break


@leaf
def _outgrow(table: FloatArray, cells: Cells, queue: IntArray, floor: FloatArray, part: FloatArray) -> bool:
    """Return whether some cells all need more than their shares in `part`, with the other stations silent.

    That proves the network infeasible. Scale those shares, and the noise with them, until they just touch a
    feasible α from below: the cell that touches would need more than it has. `part` is overwritten.
    """
    while True:
        top = 0.0
        floor.fill(0.0)
        for b in range(part.size):
            if part[b] > 0:
                top = max(top, part[b])
                _add(part[b], table, b, floor)
        if not 0 < top < 1e60:
            return False
        _add(top, table, part.size, floor)
        all_grew = True
        for b in range(part.size):
            if part[b] > 0:
                need = _need(floor, cells, queue, b)
                if need > _STRICTLY * part[b]:
                    _add(need - part[b], table, b, floor)
                    part[b] = need
                else:
                    part[b], all_grew = 0.0, False
        if all_grew:
            return True


@leaf
def _need(floor: FloatArray, cells: Cells, queue: IntArray, b: int) -> float:
    sort_cell(floor, queue, cells.start[b], cells.start[b + 1])
    return cell_need(floor, cells.target, queue, cells.start[b], cells.start[b + 1])


@leaf
def _add(amount: float, table: FloatArray, row: int, floor: FloatArray) -> None:
    for u in range(floor.size):
        floor[u] += amount * table[row, u]
