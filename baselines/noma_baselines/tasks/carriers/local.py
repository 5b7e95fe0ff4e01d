"""A good assignment and its powers, far past the sizes that the optimum can take."""

import numpy as np
from numpy.typing import ArrayLike

from noma_baselines.results.solution import Solution
from noma_baselines.tasks.carriers.climbing import check_work, climb
from noma_baselines.tasks.carriers.combining import best_assignment, excess_work
from noma_baselines.tasks.carriers.moves import exchanges, swaps
from noma_baselines.tasks.carriers.powers import given_assignment, with_best_powers
from noma_baselines.tasks.carriers.usual import SEED, near_far_assignment, random_assignment, strongest_assignment
from noma_env import MultiCarrierNetwork
from noma_env.support.arrays import IntArray

_RANDOM_EFFORT = 12  # random starts times cells: small networks can afford more of them


def local(network: MultiCarrierNetwork, *, carrier: ArrayLike | None = None) -> Solution:
    """Return the best assignment that was found, with local powers. It proves nothing.

    Where `jspa_is_affordable`, it weighs every assignment, so it is feasible whenever the network is. Past that it
    climbs from the usual assignments, and can miss a feasible one.

    Args:
        network: a batch of networks.
        carrier: `(U,)` or `(draws, U)`, an assignment to keep, so that only the powers are chosen.
    """
    if carrier is not None or network.num_carriers == 1:
        return with_best_powers(network, given_assignment(network, carrier))
    return with_best_powers(network, search(network) if excess_work(network) else best_assignment(network)[0])


def search(network: MultiCarrierNetwork) -> IntArray:
    """Return each draw's best assignment among those that climb from the usual ones."""
    seeds = range(SEED, SEED + max(1, _RANDOM_EFFORT // network.num_cells))
    check_work("local", network, starts=2 + len(seeds), with_exchanges=True)
    starts = [strongest_assignment(network), near_far_assignment(network)]
    starts += [random_assignment(network, seed) for seed in seeds]
    draw, carrier = np.tile(np.arange(len(network)), len(starts)), np.concatenate(starts)
    climb(network, draw, carrier, swaps(network))  # The first start ends at the answer of `swap_matching`.
    merit = climb(network, draw, carrier, exchanges(network) + swaps(network))
    return carrier[merit.reshape(len(starts), -1).argmax(axis=0) * len(network) + np.arange(len(network))]
