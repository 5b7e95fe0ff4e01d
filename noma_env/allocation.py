"""From α to powers, order and rates."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numba import uintp
from numpy.typing import ArrayLike

from noma_env.arrays import BoolArray, FloatArray, IntArray
from noma_env.checks import real_array, require
from noma_env.compiled import kernel, leaf
from noma_env.network import Network, pack
from noma_env.orders import order_queue
from noma_env.physics import Cells, copy_into, measure_floors, sort_cell, split_cell

OPTIMAL_ORDER = np.empty((0, 0), np.int64)  # In place of fixed queues: sort each cell at each α.


@dataclass(frozen=True, kw_only=True, eq=False)
class Allocation:
    """What a network achieves at one α. For a batch, each field has a leading axis of draws.

    Attributes:
        alpha: `(..., B)`, the share of its budget that each station uses.
        power: `(..., U)`, watts.
        rate: `(..., U)`, the rate achieved, in bit/s/Hz, in outage too.
        order: `(..., U)`, each user's position in its cell, 0 for the signal decoded first.
        feasible: `(...)`, whether every user has its minimum rate.
        sum_rate: `(...)`, the sum of the rates, or 0 in outage.
    """

    alpha: FloatArray
    power: FloatArray
    rate: FloatArray
    order: IntArray
    feasible: Any
    sum_rate: Any

    def __getitem__(self, index: Any) -> Self:
        """Select draws of a batch."""
        if self.alpha.ndim == 1:
            raise TypeError("The result for a single network has no draws to index.")
        return replace(self, **{name: value[index] for name, value in vars(self).items() if value is not None})


def allocate(network: Network, alpha: ArrayLike, *, order: ArrayLike | None = None) -> Allocation:
    """Split each station's power `alpha * max_power` for the greatest sum rate (Proposition 1).

    `alpha` is `(B,)` or `(draws, B)`, from 0 to 1. One α serves a whole batch, and one network serves
    many α. The decoding order is the optimal one, unless `order` fixes it.
    """
    gain, cells = pack(network)
    shares = checked_alpha(network, alpha)
    rows = shares.reshape(-1, network.num_cells)
    queue = OPTIMAL_ORDER if order is None else order_queue(network, order)
    count, users = len(rows), network.num_users
    power, rate, position = np.empty((count, users)), np.empty((count, users)), np.empty((count, users), np.int64)
    sum_rate, shortfall = np.empty(count), np.empty(count)
    allocate_draws(gain, cells, rows, queue, power, rate, position, sum_rate, shortfall)
    feasible: BoolArray = shortfall < 0
    result = Allocation(alpha=rows, power=power, rate=rate, order=position, feasible=feasible, sum_rate=sum_rate)
    return result if shares.ndim == 2 else result[0]


def checked_alpha(network: Network, alpha: ArrayLike) -> FloatArray:
    """Return α as a new array, with one row a draw if the network is a batch."""
    shares = real_array("alpha", alpha)
    cells = network.num_cells
    rows_fit = shares.ndim == 1 or (shares.ndim == 2 and (not network.batched or len(shares) == len(network)))
    if not rows_fit or shares.shape[-1] != cells:
        draws = len(network) if network.batched else "draws"
        raise ValueError(f"alpha must have shape ({cells},) or ({draws}, {cells}), got {shares.shape}.")
    require("alpha", shares, (shares >= 0) & (shares <= 1), "from 0 to 1")
    return np.tile(shares, (len(network), 1)) if network.batched and shares.ndim == 1 else shares


@kernel
def allocate_draws(
    gain: FloatArray,
    cells: Cells,
    alpha: FloatArray,
    queues: IntArray,
    power: FloatArray,
    rate: FloatArray,
    order: IntArray,
    sum_rate: FloatArray,
    shortfall: FloatArray,
) -> None:
    """Fill the last five arrays for each row of α. A lone draw serves every row.

    `shortfall` is the sum of the users' missing rates in outage, and -1 where the row is feasible.
    """
    _, stations, users = gain.shape
    floor, queue, fixed, last = np.empty(users), cells.member.copy(), queues.size > 0, len(gain) - 1
    for n in range(len(alpha)):
        if fixed:
            copy_into(queues[min(n, last)], queue)
        measure_floors(gain[uintp(min(n, last))], cells, alpha[n], floor)
        feasible = True
        for b in range(stations):
            first, end = cells.start[b], cells.start[b + 1]
            if not fixed:
                sort_cell(floor, queue, first, end)
            feasible &= split_cell(floor, cells, queue, b, alpha[n, b], power[n], rate[n])
            for k in range(first, end):
                order[n, uintp(queue[uintp(k)])] = k - first
        shortfall[n] = -1.0 if feasible else 0.0
    _sum_rates(cells.min_rate, rate, sum_rate, shortfall)


@leaf
def _sum_rates(min_rate: FloatArray, rate: FloatArray, sum_rate: FloatArray, shortfall: FloatArray) -> None:
    """Turn SINRs into rates and add them up. Logarithms run much faster in a loop of their own."""
    for n in range(len(rate)):
        total = missing = 0.0
        for u in range(min_rate.size):
            bits = math.log2(1 + rate[n, u])
            # Rounding must not show a user who has its minimum rate as a hair short of it.
            rate[n, u] = bits = min_rate[u] if abs(bits - min_rate[u]) < 1e-13 else bits
            total += bits
            missing += max(min_rate[u] - bits, 0.0)
        outage = shortfall[n] + 1
        sum_rate[n] = total * (1 - outage)
        shortfall[n] += missing * outage
