"""The field's usual assignments, each with the best powers: exact for one or two cells, and local for more."""

import zlib

import numpy as np

from noma_baselines.results.solution import Solution
from noma_baselines.tasks.carriers.climbing import check_work, climb
from noma_baselines.tasks.carriers.moves import swaps
from noma_baselines.tasks.carriers.powers import with_best_powers
from noma_baselines.tasks.carriers.seating import best_seating
from noma_env import MultiCarrierNetwork
from noma_env.support.arrays import FloatArray, IntArray
from noma_env.support.checks import whole
from noma_env.tasks.carriers.assignment import assign_by_scores

SEED = 0


def random(network: MultiCarrierNetwork, *, seed: int = SEED) -> Solution:
    """Return a random assignment.

    Args:
        network: a batch of networks.
        seed: 0 by default. A draw's gains are part of its seed, so draws differ even if they are solved one by one.
    """
    return with_best_powers(network, random_assignment(network, whole("seed", seed)))


def near_far(network: MultiCarrierNetwork) -> Solution:
    """Return near-far pairing: each cell's strongest user shares with its weakest, the second with the next."""
    return with_best_powers(network, near_far_assignment(network))


def strongest_gain(network: MultiCarrierNetwork) -> Solution:
    """Return the assignment with the greatest sum of the users' own gains in dB. It ignores interference."""
    return with_best_powers(network, strongest_assignment(network))


def swap_matching(network: MultiCarrierNetwork) -> Solution:
    """Return a local optimum: from `strongest_gain`, users of a cell swap carriers while the sum rate rises."""
    check_work("swap-matching", network)
    carrier = strongest_assignment(network)
    climb(network, np.arange(len(network)), carrier, swaps(network))
    return with_best_powers(network, carrier)


def random_assignment(network: MultiCarrierNetwork, seed: int = SEED) -> IntArray:
    """Return the `(draws, U)` assignments of random scores. Each depends on the seed and on its own draw alone."""
    scores = np.empty((len(network), network.num_users, network.num_carriers))
    for gain, row in zip(network.gain, scores, strict=True):
        np.random.default_rng((seed, zlib.crc32(gain.tobytes()))).random(out=row)
    return assign_by_scores(network, scores)


def near_far_assignment(network: MultiCarrierNetwork) -> IntArray:
    """Deal each cell's users by falling mean CNR to carriers 0, 1, ..., K − 1, then back to 0, and so on."""
    strength, carriers = _own_cnr(network).mean(axis=2), network.num_carriers
    sequence = np.lexsort((-strength, np.broadcast_to(network.cell, strength.shape)))
    rank = np.argsort(sequence) - np.searchsorted(np.sort(network.cell), network.cell)
    lap, place = np.divmod(rank, carriers)
    return np.where(lap % 2 == 0, place, carriers - 1 - place)


def strongest_assignment(network: MultiCarrierNetwork) -> IntArray:
    """Return the assignments with the greatest sum of own gains in dB, by one matching for each cell."""
    strength = np.log(np.maximum(_own_cnr(network), np.finfo(float).tiny))
    carrier = np.empty(strength.shape[:2], np.int64)
    for station in range(network.num_cells):
        users = np.flatnonzero(network.cell == station)
        seats = min(network.users_per_carrier, users.size)  # on each carrier
        for row, own in zip(carrier, strength[:, users], strict=True):
            row[users] = best_seating(own, seats)
    return carrier


def _own_cnr(network: MultiCarrierNetwork) -> FloatArray:
    """Return `(draws, U, K)`, each user's gain from its own station over its noise."""
    return (network.gain[:, :, network.cell, np.arange(network.num_users)] / network.noise).swapaxes(1, 2)
