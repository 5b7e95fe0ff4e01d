"""The global optimum over assignments, decoding orders and powers."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from noma_baselines import exact
from noma_baselines.results.solution import GAP_OPEN, OPTIMAL, Solution, solution_of
from noma_baselines.tasks.carriers.combining import best_assignment, excess_work
from noma_baselines.tasks.carriers.powers import allocate_best, given_assignment
from noma_env import MultiCarrierNetwork
from noma_env.support.checks import real, whole


def jspa(
    network: MultiCarrierNetwork,
    *,
    carrier: ArrayLike | None = None,
    tolerance: float = exact.TOLERANCE,
    max_nodes: int = exact.MAX_NODES,
) -> Solution:
    """Return the global optimum: exact for one or two cells, and certified to `tolerance` for more.

    Args:
        network: a batch of networks. Unless `carrier` is given, it is refused where `jspa_is_affordable` is false.
        carrier: `(U,)` or `(draws, U)`, an assignment to keep. The status and the bound are then about its powers.
        tolerance: the gap to prove on the total sum rate, in bit/s/Hz, 0.01 by default.
        max_nodes: the most nodes of each single-carrier search, 100,000 by default.
    """
    tolerance, max_nodes = real("tolerance", tolerance, 1e-6), whole("max_nodes", max_nodes)
    # The total is the mean of the carriers' own sum rates, so each of them may have the whole tolerance.
    certifier = partial(exact.jspa, tolerance=tolerance, max_nodes=max_nodes)
    if carrier is not None or network.num_carriers == 1:
        result, gap = allocate_best(network, given_assignment(network, carrier), certifier)
        bound = result.sum_rate + gap
    elif excess := excess_work(network):
        raise ValueError(
            f"jspa cannot search every assignment of {network.num_users} users in {network.num_cells} "
            f"cell{'s' * (network.num_cells > 1)} to {network.num_carriers} carriers: {excess}. "
            "Use 'local', or fix the assignment with carrier=."
        )
    else:
        assigned, bound = best_assignment(network, certifier)
        result = allocate_best(network, assigned, certifier)[0]
        bound = np.maximum(bound, result.sum_rate) if network.num_cells > 2 else result.sum_rate.copy()
    return solution_of(result, np.where(bound - result.sum_rate <= tolerance, OPTIMAL, GAP_OPEN), bound)


def jspa_is_affordable(network: MultiCarrierNetwork) -> bool:
    """Return whether `jspa` will search the assignments of a network of this size, and not refuse it.

    Args:
        network: one network or a batch. Only its sizes matter.
    """
    return network.num_carriers == 1 or not excess_work(network)
