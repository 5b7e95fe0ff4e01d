"""Turning any α into a feasible one nearby."""

import numpy as np
from numpy.typing import ArrayLike

from noma_env.allocation import checked_alpha
from noma_env.arrays import FloatArray, IntArray
from noma_env.compiled import FALSE, kernel, leaf
from noma_env.least_power import ROUNDING, raise_to_need
from noma_env.network import Network, pack
from noma_env.physics import ALLOWANCE, Cells, cell_need, copy_into, fill_floors, fill_table, sort_cell

_SWEEPS = 300
_SWEEPS_PER_TEST = 3
_STRICTLY = 1 + 1e-9  # Rounding must not pass for a proof.
_SETTLED, _HOPELESS, _UNDECIDED = range(3)


def repair(network: Network, alpha: ArrayLike) -> FloatArray:
    """Return an α that is feasible whenever the network is, and that never scores below `alpha`.

    The proposal is scaled until its largest share is 1, which raises every SINR, and each short cell is
    raised to its need. If that passes a budget, the proposal is scaled down just enough that it does not. On an
    infeasible network `alpha` comes back unchanged. Shapes are as in `allocate`.
    """
    gain, cells = pack(network)
    shares = checked_alpha(network, alpha)
    repair_draws(gain, cells, shares.reshape(-1, network.num_cells), 1.0)
    return shares


@kernel
def repair_draws(gain: FloatArray, cells: Cells, alpha: FloatArray, overshoot: float) -> None:
    """Repair each row of α in place. A lone draw serves every row.

    A short cell is raised to `overshoot` times its need. A little over 1 takes far fewer sweeps.
    """
    _, stations, users = gain.shape
    table, floors, queue = np.empty((stations + 1, users)), np.empty((2, users)), cells.member.copy()
    zero, shares, raised = np.zeros(stations), np.empty(stations), np.empty(stations)
    for n in range(len(alpha)):
        if n < len(gain):
            fill_table(gain[n], cells, table)
        _scale_up(alpha[n], shares)
        verdict = _stretch(table, cells, overshoot, queue, floors, raised, shares)
        if verdict == _UNDECIDED and raise_to_need(table, cells, zero, FALSE, queue, floors[0], raised):
            _scale_up(alpha[n], shares)
            _stretch(table, cells, np.float64(1), queue, floors, raised, shares)
            # Where that crawls, solve exactly from ever lower shares. They reach 0, which is feasible.
            shrink = 0.999
            while not raise_to_need(table, cells, shares, FALSE, queue, floors[0], raised):
                for b in range(stations):
                    shares[b] *= shrink
                shrink **= 4
            _scale_up(raised, alpha[n])
        elif verdict == _SETTLED:
            copy_into(shares, alpha[n])


@leaf
def _stretch(
    table: FloatArray,
    cells: Cells,
    overshoot: float,
    queue: IntArray,
    floors: FloatArray,
    raised: FloatArray,
    alpha: FloatArray,
) -> int:
    """Raise short cells to their needs, even past 1, then scale α back. `floors` and `raised` are scratch.

    Scaling back by the largest share weakens every signal against the noise, so the noise is counted that
    many times over. This finds the largest scale of the proposal that fits the budgets.
    """
    floor, top, sweeps, verdict = floors[0], 1.0, 0, _UNDECIDED
    fill_floors(table, alpha, floor)
    slack = ALLOWANCE  # Until some cell must rise, α may be feasible as it is, and must not be made worse.
    while verdict == _UNDECIDED and sweeps < _SWEEPS and top < 1e30:
        sweeps, verdict = sweeps + 1, _SETTLED
        for b in range(alpha.size):
            need = _need(floor, cells, queue, b)
            raised[b] = overshoot * need if alpha[b] < need * (1 - slack) else 0.0
            if raised[b] > 0:
                _add(raised[b] - alpha[b], table, b, floor)
                if raised[b] > top:
                    _add(raised[b] - top, table, alpha.size, floor)
                alpha[b], top, slack, verdict = raised[b], max(top, raised[b]), ROUNDING, _UNDECIDED
                if not top < 1e30:
                    break
        if sweeps % _SWEEPS_PER_TEST == 0 and _outgrow(table, cells, queue, floors[1], raised):
            verdict = _HOPELESS
    _scale_up(alpha, alpha)
    return verdict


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


@leaf
def _scale_up(alpha: FloatArray, scaled: FloatArray) -> None:
    """Write α scaled so that its largest share is 1. Equal shares, even of 0, all become 1."""
    largest = 0.0
    for share in alpha:
        largest = max(largest, share)
    for b in range(alpha.size):
        scaled[b] = alpha[b] / largest if largest > 0 else 1.0
