"""Decoding orders: each user's position in its cell, 0 for the signal decoded first."""

import numpy as np
from numpy.typing import ArrayLike

from noma_env.model.network import Network, pack
from noma_env.support.arrays import IntArray
from noma_env.support.checks import real_array


def cnr_order(network: Network) -> IntArray:
    """Return the `(..., U)` order by rising channel-to-noise ratio, which ignores interference.

    Args:
        network: One network, or a batch.
    """
    _, cells = pack(network)
    cnr = network.gain[..., network.cell, np.arange(network.num_users)] / network.noise
    sequence = np.lexsort((cnr, np.broadcast_to(network.cell, cnr.shape)))
    return np.argsort(sequence) - cells.start[network.cell]


def order_sequence(network: Network, order: ArrayLike) -> IntArray:
    """Check an order, one for all draws or one each, and return it as `(draws, U)` sequences."""
    gain, cells = pack(network)
    draws, users = len(gain), network.num_users
    position = real_array("order", order)
    if position.shape not in ((users,), (*network.gain.shape[:-2], users)):
        raise ValueError(f"order must have one position a user, shape (..., {users}), got {position.shape}.")
    position = position.reshape(-1, users)
    sequence = np.lexsort((position, np.broadcast_to(network.cell, position.shape)))
    wrong = np.take_along_axis(position, sequence, axis=1) != np.arange(users) - cells.start[cells.cell[sequence]]
    if wrong.any():
        draw, place = np.argwhere(wrong)[0]
        cell = cells.cell[sequence[draw, place]]
        found = ", ".join(f"{value:g}" for value in position[draw, cells.cell == cell])
        raise ValueError(f"order must number each cell's users 0, 1, 2, ..., got [{found}] in cell {cell}.")
    return np.broadcast_to(sequence, (draws, users)).copy()
