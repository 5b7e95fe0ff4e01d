"""NOMA at full power, with each cell's power split by a rule that ignores the minimum rates.

The rules rank users by channel-to-noise ratio (CNR), or by CINR, which counts other cells' interference too.
"""

import numpy as np

from noma_baselines.results.solution import Solution, solution_of
from noma_env import Network, allocate, allocate_powers, cnr_order
from noma_env.model.network import pack
from noma_env.support.arrays import FloatArray, IntArray
from noma_env.support.checks import flag, positive, real

# The values among which `evaluate` tunes. With no minimum rates, the best rule favours the strong users.
RATIOS = tuple(float(f"{10 ** (step / 10):.3g}") for step in range(-40, 41))
DECAYS = (-8.0, -4.0, -2.0, *(step / 20 for step in range(-20, 41)), 3.0, 4.0, 8.0)

# The best of those values on `paper` draws, as `benchmarks/usual.py` finds them.
RATIO = 5.01
DECAY = 0.5
_MOST_DECAY = 100.0


def fixed_split(network: Network, *, ratio: float = RATIO, interference: bool = False) -> Solution:
    """Return the split in which each user has `ratio` times the power of the next stronger one.

    Args:
        network: a batch of networks.
        ratio: above 0, and 5.01 by default. At 4, two users have 80% and 20% of the budget.
        interference: whether to rank and decode users by CINR. The default is false, which is by CNR.
    """
    _, order = _ranking(network, interference)
    return _in_proportion(network, -np.log(positive("ratio", ratio)) * order, order)


def ftpa(network: Network, *, decay: float = DECAY, interference: bool = False) -> Solution:
    """Return fractional transmit power allocation: each user's power is proportional to its CNR to the −`decay`.

    A user with no link to its station gets no power, unless that is true of its whole cell.

    Args:
        network: a batch of networks.
        decay: from −100 to 100, and 0.5 by default. At 0 the powers are equal, and at 1 they invert the channel.
        interference: whether the CINR takes the CNR's place, in the powers and in the order. The default is false.
    """
    decay = real("decay", decay, -_MOST_DECAY, _MOST_DECAY)
    strength, order = _ranking(network, interference)
    linked = strength > 0
    log_weight = np.where(linked, -decay * np.log(np.where(linked, strength, 1)), np.finfo(np.float64).min)
    return _in_proportion(network, log_weight, order)


def _ranking(network: Network, interference: bool) -> tuple[FloatArray, IntArray]:
    """Return each user's `(draws, U)` CNR, or its CINR at full power, and the order in which that rises."""
    own_gain = network.gain[:, network.cell, np.arange(network.num_users)]
    if not flag("interference", interference):
        return own_gain / network.noise, cnr_order(network)
    is_other = np.arange(network.num_cells)[:, None] != network.cell
    heard = network.max_power @ (network.gain * is_other)
    return own_gain / (network.noise + heard), allocate(network, np.ones(network.num_cells)).order


def _in_proportion(network: Network, log_weight: FloatArray, order: IntArray) -> Solution:
    """Score the split of each whole budget in proportion to `(draws, U)` weights, given as logarithms."""
    _, cells = pack(network)
    largest = np.maximum.reduceat(log_weight[:, cells.member], cells.start[:-1], axis=1)
    weight = np.exp(log_weight - largest[:, cells.cell])
    total = np.add.reduceat(weight[:, cells.member], cells.start[:-1], axis=1)
    return solution_of(allocate_powers(network, weight * (cells.max_power / total)[:, cells.cell], order=order))
