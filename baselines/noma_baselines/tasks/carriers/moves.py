"""Small changes to an assignment. In a *move*, some users on two carriers each switch to the other of the two."""

from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from noma_env import MultiCarrierNetwork
from noma_env.support.arrays import BoolArray, IntArray


class Moves(NamedTuple):
    """Moves that keep some assignments valid."""

    row: IntArray  # (moves,) the assignment that each one changes
    pair: IntArray  # (moves, 2) its two carriers
    switched: BoolArray  # (moves, U) the users who switch


# It lists some of the moves of `(rows, U)` assignments.
Neighbourhood = Callable[[IntArray], Moves]


def swaps(network: MultiCarrierNetwork) -> list[Neighbourhood]:
    """Return, user by user, its swaps with later users of its cell and its moves to carriers with room."""
    return [partial(_user_moves, network, user) for user in range(network.num_users)]


def exchanges(network: MultiCarrierNetwork) -> list[Neighbourhood]:
    """Return the moves in which two whole groups trade carriers: in one cell, or in all cells at once."""
    cells = (
        [network.cell == station for station in range(network.num_cells)] if network.users_per_carrier > 1 else []
    )
    everyone = np.ones(network.num_users, np.bool_)
    return [partial(_group_moves, network.num_carriers, users) for users in (everyone, *cells)]


def _user_moves(network: MultiCarrierNetwork, user: int, carrier: IntArray) -> Moves:
    mates = np.flatnonzero(network.cell == network.cell[user])
    later, own = mates[mates > user], carrier[:, user, None]
    swap_row, partner = np.nonzero(carrier[:, later] != own)
    carriers = np.arange(network.num_carriers)
    has_room = (carrier[:, mates, None] == carriers).sum(axis=1) < network.users_per_carrier
    lone_row, roomy = np.nonzero(has_room & (carriers != own))
    row, other = np.concatenate((swap_row, lone_row)), np.concatenate((carrier[swap_row, later[partner]], roomy))
    switched = np.zeros((row.size, network.num_users), np.bool_)
    switched[:, user] = switched[np.arange(swap_row.size), later[partner]] = True
    return Moves(row, np.stack((carrier[row, user], other), axis=1), switched)


def _group_moves(carriers: int, users: BoolArray, carrier: IntArray) -> Moves:
    pairs = np.array(list(combinations(range(carriers), 2)), np.int64).reshape(-1, 2)
    switched = users & ((carrier[:, None] == pairs[:, :1]) | (carrier[:, None] == pairs[:, 1:]))
    row, pair = np.nonzero(switched.any(axis=2))
    return Moves(row, pairs[pair], switched[row, pair])
