"""JSPA with a safety margin, for reports that are stale or noisy."""

from dataclasses import replace

import numpy as np

from noma_baselines.exact import jspa
from noma_baselines.solution import Solution, solution_of
from noma_env import Network, allocate
from noma_env.checks import real

_FALLBACK_SHARES = (1.0, 0.75, 0.5, 0.25, 0.0)


def jspa_margin(network: Network, *, margin: float = 1.0) -> Solution:
    """Return JSPA's α for minimum rates raised by `margin` bit/s/Hz, allocated on the network as given.

    Where the raised rates are infeasible, the margin falls by quarters until they are not.
    """
    margin = real("margin", margin, 0)
    alpha, open_ = np.ones((len(network), network.num_cells)), np.arange(len(network))
    for share in _FALLBACK_SHARES:
        part = network[open_]
        best = jspa(replace(part, min_rate=part.min_rate + share * margin))
        alpha[open_] = best.alpha
        open_ = open_[~best.feasible]
    return solution_of(allocate(network, alpha))
