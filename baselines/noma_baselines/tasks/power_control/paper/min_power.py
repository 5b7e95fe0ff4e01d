"""The minimum-power point (Algorithm 2), which also decides feasibility."""

import numpy as np

from noma_baselines.results.solution import OPTIMAL, Solution, solution_of
from noma_env import Network, allocate
from noma_env.model.least_power import raise_to_need
from noma_env.model.network import pack
from noma_env.model.physics import Cells, fill_table
from noma_env.support.arrays import FloatArray
from noma_env.support.compiled import FALSE, kernel


def min_power(network: Network) -> Solution:
    """Return the least α that meets every minimum rate, or full power where there is none."""
    return solution_of(allocate(network, least_alpha(*pack(network))), OPTIMAL)


@kernel
def least_alpha(gain: FloatArray, cells: Cells) -> FloatArray:
    """Return each draw's minimum-power α, or ones."""
    draws, stations, users = gain.shape
    table, floor, sequence = np.empty((stations + 1, users)), np.empty(users), cells.member.copy()
    zero, alpha = np.zeros(stations), np.empty((draws, stations))
    for n in range(draws):
        fill_table(gain[n], cells, table)
        if not raise_to_need(table, cells, zero, FALSE, sequence, floor, alpha[n]):
            alpha[n].fill(1.0)
    return alpha
