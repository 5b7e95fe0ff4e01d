"""What the fixed-order methods share: the order, and the SIC condition on it."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from noma_env import Allocation, Network, Objective, allocate, cnr_order
from noma_env.model.network import pack
from noma_env.model.orders import order_sequence
from noma_env.model.physics import ALLOWANCE, Cells, measure_floors
from noma_env.support.arrays import BoolArray, FloatArray, IntArray
from noma_env.support.compiled import kernel, leaf


def chosen_order(network: Network, order: ArrayLike | None) -> tuple[ArrayLike, IntArray]:
    """Return the order to use, CNR by default, and its `(draws, U)` sequences."""
    order = cnr_order(network) if order is None else order
    return order, order_sequence(network, order)


def allocate_frpa(
    network: Network, alpha: FloatArray, order: ArrayLike, objective: Objective | None = None
) -> Allocation:
    """Allocate a batch under a fixed order, where breaking the SIC condition is an outage too."""
    result = allocate(network, alpha, order=order, objective=objective)
    feasible = result.feasible & _sic_holds_in(*pack(network), result.alpha, order_sequence(network, order))
    return replace(result, feasible=feasible, sum_rate=result.sum_rate * feasible, value=result.value * feasible)


@leaf
def sic_holds(floor: FloatArray, cells: Cells, sequence: IntArray, slack: float) -> bool:
    """Return whether no floor rises along any cell's sequence: the paper's SIC necessary condition."""
    for k in range(1, sequence.size):
        before, after = sequence[k - 1], sequence[k]
        if cells.cell[before] == cells.cell[after] and floor[before] < floor[after] * (1 - slack):
            return False
    return True


@kernel
def _sic_holds_in(gain: FloatArray, cells: Cells, alpha: FloatArray, sequences: IntArray) -> BoolArray:
    floor, holds = np.empty(gain.shape[2]), np.empty(len(gain), np.bool_)
    for n in range(len(gain)):
        measure_floors(gain[n], cells, alpha[n], floor)
        holds[n] = sic_holds(floor, cells, sequences[n], ALLOWANCE)
    return holds
