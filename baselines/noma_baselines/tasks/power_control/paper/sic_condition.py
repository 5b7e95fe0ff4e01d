"""Where an order can be best: Theorem 1's pairs, which need no other cell's power, and the SIC condition."""

from typing import Any

import numpy as np

from noma_baselines.two_cells.line import TIED
from noma_env import Network
from noma_env.model.least_power import ROUNDING
from noma_env.model.network import pack
from noma_env.model.physics import Cells, fill_table
from noma_env.support.arrays import BoolArray, FloatArray, IntArray
from noma_env.support.compiled import kernel, leaf
from noma_env.support.limits import MAX_LINKS


def sic_sufficient(network: Network) -> BoolArray:
    """Return Theorem 1's condition as `(..., U, U)` flags.

    Entry `[i, k]` is true when the two users share a cell and decoding `i`'s signal before `k`'s is
    optimal at every α.

    Args:
        network: One network, or a batch.
    """
    gain, cells = pack(network)
    if len(gain) * network.num_users**2 > 8 * MAX_LINKS:
        raise ValueError(
            f"{len(gain):,} draws of {network.num_users:,} users have too many pairs to hold. "
            "Work on fewer draws at a time."
        )
    settled = _settled_pairs(gain, cells)
    return settled if network.batched else settled[0]


def dependent_pairs(network: Network) -> IntArray:
    """Return Ψ, `(..., B)`: how many of each cell's pairs of users Theorem 1 leaves to the interference.

    Args:
        network: One network, or a batch.
    """
    settled = sic_sufficient(network)
    counts: list[Any] = []
    for b in range(network.num_cells):
        users = np.flatnonzero(network.cell == b)
        i, k = (users[side] for side in np.triu_indices(users.size, 1))
        counts.append((~settled[..., i, k] & ~settled[..., k, i]).sum(axis=-1))
    return np.stack(counts, axis=-1)


@leaf
def sic_may_hold(table: FloatArray, cells: Cells, sequence: IntArray, least: FloatArray, most: FloatArray) -> bool:
    """Return whether, for each pair of neighbours in a sequence, some α from `least` to `most` keeps their order.

    Where the two limits are one α, that is the SIC condition. It subtracts coefficients and not floors, as `frpa`
    does, since the floors of nearly tied users would hide their difference in their rounding.
    """
    for k in range(1, sequence.size):
        before, after, lead = sequence[k - 1], sequence[k], 0.0
        if cells.cell[before] == cells.cell[after]:
            for b in range(len(table)):
                difference, is_noise = table[b, before] - table[b, after], b == least.size
                if abs(difference) > TIED * table[b, after] or (difference > 0 and not is_noise):
                    share = 1.0 if is_noise else most[b] if difference > 0 else least[b]
                    lead += (difference + ROUNDING * abs(difference)) * share
            if lead < 0:
                return False
    return True


@kernel
def _settled_pairs(gain: FloatArray, cells: Cells) -> BoolArray:
    draws, stations, users = gain.shape
    table, settled = np.empty((stations + 1, users)), np.zeros((draws, users, users), np.bool_)
    for n in range(draws):
        fill_table(gain[n], cells, table)
        for i in range(users):
            for k in cells.member[cells.start[cells.cell[i]] : cells.start[cells.cell[i] + 1]]:
                # The gap between the floors is least with only the stations that narrow it at full power.
                gap = table[stations, i] - table[stations, k]
                for b in range(stations):
                    gap += min(table[b, i] - table[b, k], 0.0)
                settled[n, i, k] = i != k and gap >= 0
    return settled
