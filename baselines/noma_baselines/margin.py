"""JSPA with a safety margin, for reports that are stale or noisy."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from noma_baselines.exact import MAX_NODES, TOLERANCE, jspa
from noma_baselines.solution import Solution, solution_of
from noma_env import Network, allocate
from noma_env.arrays import FloatArray
from noma_env.checks import real

_FALLBACK_SHARES = (1.0, 0.75, 0.5, 0.25, 0.0)


def jspa_margin(
    network: Network, *, margin: float = 1.0, tolerance: float = TOLERANCE, max_nodes: int = MAX_NODES
) -> Solution:
    """Return JSPA's α for minimum rates raised by `margin` bit/s/Hz, allocated on the network as given.

    Where the raised rates are infeasible, the margin falls by quarters until they are not.
    """
    solver = partial(jspa, tolerance=tolerance, max_nodes=max_nodes)
    return solution_of(allocate(network, alpha_with_margin(network, real("margin", margin, 0), solver)))


def alpha_with_margin(network: Network, margin: float, solver: Callable[[Network], Solution]) -> FloatArray:
    """Return a solver's α for a batch, under the largest share of the margin that is feasible."""
    alpha, unsolved = np.ones((len(network), network.num_cells)), np.arange(len(network))
    for share in _FALLBACK_SHARES:
        part = network[unsolved]
        best = solver(replace(part, min_rate=part.min_rate + share * margin))
        alpha[unsolved] = best.alpha
        unsolved = unsolved[~best.feasible]
    return alpha
