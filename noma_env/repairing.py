"""Turning any α into a feasible one nearby."""

import numpy as np
from numpy.typing import ArrayLike

from noma_env.allocation import checked_alpha
from noma_env.arrays import FloatArray, IntArray
from noma_env.compiled import FALSE, kernel, leaf
from noma_env.least_power import raise_to_need
from noma_env.network import Network, pack
from noma_env.physics import ALLOWANCE, Cells, copy_into, fill_table, sum_rate_at

_LEAST_SCALE = 1e-12
_BISECTIONS = 6


def repair(network: Network, alpha: ArrayLike) -> FloatArray:
    """Return an α that is feasible whenever the network is, and that never scores below `alpha`.

    The proposal is scaled until its largest share is 1, which raises every SINR, and each short cell is
    raised to its need. If that passes a budget, the proposal is scaled down until it does not. On an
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
    work = np.empty((3, stations))
    for n in range(len(alpha)):
        if n < len(gain):
            fill_table(gain[n], cells, table)
        repair_draw(table, cells, FALSE, queue, floor, work, alpha[n])


@kernel
def repair_draw(
    table: FloatArray,
    cells: Cells,
    fixed: bool,
    queue: IntArray,
    floor: FloatArray,
    work: FloatArray,
    alpha: FloatArray,
) -> bool:
    """Repair one α in place and return whether it is now feasible. `work` is (3, B) scratch space."""
    proposal, lower, raised = work[0], work[1], work[2]
    copy_into(alpha, proposal)
    _scale_up(proposal)
    if sum_rate_at(table, cells, proposal, fixed, ALLOWANCE, queue, floor) >= 0:
        copy_into(proposal, alpha)
        return True
    # Try scale 1, then 0, which decides feasibility, then fall from 1 and bisect the last fall.
    scale, passed, failed, bisections = 1.0, -1.0, 1.0, 0
    while bisections <= _BISECTIONS:
        for b in range(alpha.size):
            lower[b] = scale * proposal[b]
        if raise_to_need(table, cells, lower, fixed, queue, floor, raised):
            passed = scale
            copy_into(raised, alpha)
        elif scale == 0:
            return False
        else:
            failed = scale
        if passed == 1 or failed < _LEAST_SCALE:
            break
        bisections += passed > 0
        scale = 0.0 if passed < 0 else failed / 4 if passed == 0 else np.sqrt(passed * failed)
    _scale_up(alpha)
    return True


@leaf
def _scale_up(alpha: FloatArray) -> None:
    """Scale α so that its largest share is 1. Equal shares, even of 0, all become 1."""
    largest = 0.0
    for share in alpha:
        largest = max(largest, share)
    for b in range(alpha.size):
        alpha[b] = alpha[b] / largest if largest > 0 else 1.0
