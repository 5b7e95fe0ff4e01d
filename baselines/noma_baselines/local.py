"""A fast search for any number of cells: local ascent from a few starts."""

import numpy as np

from noma_baselines.ascent import Draw, ascend, load, new_draw, offer
from noma_baselines.decentralized import best_first_share
from noma_baselines.geometric import ALPHA, ALPHA_LOW, Program, new_program
from noma_baselines.solution import Solution, solution_of
from noma_baselines.two_cells import best_alpha
from noma_env import Network, allocate
from noma_env.allocation import OPTIMAL_ORDER
from noma_env.arrays import FloatArray
from noma_env.compiled import kernel
from noma_env.network import pack
from noma_env.physics import Cells


def local(network: Network) -> Solution:
    """Return a near-optimal allocation, feasible whenever the network is."""
    gain, cells = pack(network)
    alpha = local_alpha(gain, cells) if network.num_cells > 2 else best_alpha(gain, cells, OPTIMAL_ORDER, False)
    return solution_of(allocate(network, alpha))


def local_alpha(gain: FloatArray, cells: Cells) -> FloatArray:
    """Return each draw's best α, or ones where none is feasible."""
    _, stations, users = gain.shape
    alpha = best_first_share(gain, cells)
    _climb(gain, cells, new_draw(stations, users), new_program(stations, stations), alpha)
    return alpha


@kernel
def _climb(gain: FloatArray, cells: Cells, draw: Draw, program: Program, alpha: FloatArray) -> None:
    free, region, size = np.bool_(False), draw.region, gain.shape[1]
    for n in range(len(gain)):
        if not load(gain[n], cells, free, cells.member, draw, program):
            continue
        record = offer(cells, free, draw, alpha[n], alpha[n], -1.0)
        for start in range(min(size, 8) + 1):
            for b in range(size):
                region[ALPHA, b] = 1.0 if start == 0 or b == start - 1 else max(region[ALPHA_LOW, b], 0.01)
            ascend(cells, draw, program, 0.03, 1e-3)
            record = offer(cells, free, draw, region[ALPHA], alpha[n], record)
