"""The best powers once users are on carriers, from the solvers of one carrier."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from noma_baselines.many_cells.local import local_alpha
from noma_baselines.results.solution import Solution, solution_of
from noma_baselines.two_cells.optimum import best_alpha
from noma_env import Allocation, MultiCarrierNetwork, Network
from noma_env.model.allocation import allocation_of
from noma_env.model.network import pack
from noma_env.model.objectives.base import SUM_RATE
from noma_env.model.splitting import OPTIMAL_ORDER
from noma_env.support.arrays import FloatArray, IntArray
from noma_env.tasks.carriers.assignment import checked_carrier
from noma_env.tasks.carriers.groups import Loadings, carrier_networks, loadings_of
from noma_env.tasks.carriers.splitting import score_carriers

# What proves the optimum of a carrier with three or more stations. With `None`, the local search serves.
Certifier = Callable[[Network], Solution] | None


class BestPowers(NamedTuple):
    """The best powers that were found for some loadings. Rates count per hertz of the whole band."""

    alpha: FloatArray  # (count, B), 0 where a station has no user
    sum_rate: FloatArray  # (count,) −∞ where no α is feasible
    gap: FloatArray  # (count,) how much more the optimum can be, if there was a certifier


def solve_loadings(network: MultiCarrierNetwork, loadings: Loadings, certifier: Certifier = None) -> BestPowers:
    """Return the best powers of each loading. They are exact where one or two stations send."""
    count = len(loadings.draw)
    alpha, sum_rate, gap = np.zeros((count, network.num_cells)), np.zeros(count), np.zeros(count)
    for rows, stations, batch in carrier_networks(network, loadings):
        alpha[rows[:, None], stations], sum_rate[rows], gap[rows] = solve_carrier(batch, certifier)
    return BestPowers(alpha, sum_rate / network.num_carriers, gap / network.num_carriers)


def solve_carrier(batch: Network, certifier: Certifier = None) -> BestPowers:
    """Return the best powers of a batch of one carrier, in that carrier's own bit/s/Hz."""
    gain, cells = pack(batch)
    if batch.num_cells > 2 and certifier is not None:
        best = certifier(batch)
        gap = best.upper_bound - best.sum_rate
        return BestPowers(best.alpha, np.where(best.feasible, best.sum_rate, -np.inf), gap)
    alpha = local_alpha(gain, cells) if batch.num_cells > 2 else best_alpha(gain, cells, OPTIMAL_ORDER, False)
    outcome = SUM_RATE.score(gain, cells, alpha)
    return BestPowers(alpha, np.where(outcome.outage, -np.inf, outcome.sum_rate), np.zeros(len(gain)))


def allocate_best(
    network: MultiCarrierNetwork, carrier: IntArray, certifier: Certifier = None
) -> tuple[Allocation, FloatArray]:
    """Return what valid `(draws, U)` assignments achieve with the best powers, and each draw's gap."""
    powers = solve_loadings(network, loadings_of(network, carrier), certifier)
    alpha = powers.alpha.reshape(len(carrier), network.num_carriers, network.num_cells)
    allocation = allocation_of(score_carriers(network, alpha, carrier), carrier)
    return allocation, powers.gap.reshape(alpha.shape[:2]).sum(axis=1) * allocation.feasible


def with_best_powers(network: MultiCarrierNetwork, carrier: IntArray) -> Solution:
    """Return the solution of valid `(draws, U)` assignments, which claims no proof."""
    return solution_of(allocate_best(network, carrier)[0])


def given_assignment(network: MultiCarrierNetwork, carrier: ArrayLike | None) -> IntArray:
    """Check an assignment, one for all draws or one each, and return it as a new `(draws, U)` array.

    A network of one carrier has only one assignment, and needs none to be given.
    """
    if carrier is None and network.num_carriers == 1:
        carrier = np.zeros(network.num_users)
    return np.broadcast_to(checked_carrier(network, carrier), (len(network), network.num_users)).copy()
