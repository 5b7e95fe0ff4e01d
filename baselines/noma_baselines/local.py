"""A fast search for any number of cells: local ascent from a few starts."""

import numpy as np

from noma_baselines.decentralized import best_first_share
from noma_baselines.geometric.ascent import ascend
from noma_baselines.geometric.draw import Draw, load, new_draw
from noma_baselines.geometric.program import ALPHA, ALPHA_LOW, SURPLUS_HIGH, Program, new_program
from noma_baselines.solution import Solution, solution_of
from noma_baselines.two_cells import best_alpha
from noma_env import Network, allocate
from noma_env.allocation import OPTIMAL_ORDER
from noma_env.arrays import FloatArray
from noma_env.checks import whole
from noma_env.compiled import FALSE, kernel, leaf
from noma_env.network import pack
from noma_env.physics import Cells

STARTS = 2
_BARRIER = 0.2
_ACCURACY = 0.01  # nats
_QUIET = 0.01  # the α of the other stations, in a start that favours one
_WORK_AT_ONCE = 10**6  # Ctrl-C is seen between calls of the kernel.


def local(network: Network, *, starts: int = STARTS) -> Solution:
    """Return the best of some local optima. It is feasible whenever the network is, and proves nothing.

    The first start is full power. Each further one favours one cell, the strongest first, so B + 1 are all.
    """
    starts, (gain, cells) = whole("starts", starts, 1), pack(network)
    if network.num_cells <= 2:
        return solution_of(allocate(network, best_alpha(gain, cells, OPTIMAL_ORDER, False)))
    return solution_of(allocate(network, local_alpha(gain, cells, starts)))


def local_alpha(gain: FloatArray, cells: Cells, starts: int = STARTS) -> FloatArray:
    """Return each draw's best α, no worse than the semi-centralized one, or ones where none is feasible."""
    draws, stations, users = gain.shape
    alpha, draw, program = np.empty((draws, stations)), new_draw(stations, users), new_program(stations, stations)
    block = max(1, _WORK_AT_ONCE // step_work(cells))
    for first in range(0, draws, block):
        part = slice(first, first + block)
        alpha[part] = best_first_share(gain[part], cells)
        for start in range(min(starts, stations + 1)):
            _climb(gain[part], cells, start, draw, program, alpha[part])
    return alpha


def step_work(cells: Cells) -> int:
    """Return roughly the operations in sorting every cell and taking one Newton step."""
    stations, users = len(cells.max_power), len(cells.cell)
    return stations**3 + users**2 + 100


@kernel
def _climb(gain: FloatArray, cells: Cells, start: int, draw: Draw, program: Program, alpha: FloatArray) -> None:
    """Improve each row of α by one ascent."""
    for n in range(len(gain)):
        record = load(gain[n], cells, FALSE, cells.member, draw, program, alpha[n])
        if record >= 0:
            _set_start(draw.region, start)
            ascend(cells, FALSE, draw, program, _BARRIER, _ACCURACY, alpha[n], record)


@leaf
def _set_start(region: FloatArray, start: int) -> None:
    """Put every station at full power for start 0, and otherwise only the one of that rank by best SNR."""
    size = region.shape[1]
    for b in range(size):
        rank = 1
        for j in range(size):
            lead = region[SURPLUS_HIGH, j] / region[SURPLUS_HIGH, b] - 1
            rank += lead > 1e-9 or (lead >= -1e-9 and j < b)  # Rounding must not break a tie.
        region[ALPHA, b] = 1.0 if start == 0 or start == rank else max(region[ALPHA_LOW, b], _QUIET)
