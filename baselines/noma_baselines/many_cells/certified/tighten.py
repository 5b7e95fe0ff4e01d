"""The monotonic bound: a cell's surplus is greatest when every other cell has its least. See `docs/bound.md`."""

import math
from typing import NamedTuple

import numpy as np

from noma_baselines.many_cells.geometric.program import GeometricProgram
from noma_baselines.many_cells.geometric.region import Region
from noma_env.model.least_power import ROUNDING
from noma_env.support.arrays import FloatArray
from noma_env.support.compiled import leaf

_SAFE = 1 - ROUNDING  # Every inference gives up this much, so that rounding cannot cut off a feasible point.


class Corner(NamedTuple):
    """The solution of the rows α ≥ C α + c with every surplus at its least. It is `tighten`'s working space."""

    alpha: FloatArray  # (B,) the least α
    response: FloatArray  # (B, B) the inverse of I − C: how far α[j] rises when cell b demands a unit more
    cost: FloatArray  # (B,) the least that each further unit of a cell's surplus costs, in nats


def new_corner(stations: int) -> Corner:
    """Allocate a corner."""
    return Corner(alpha=np.empty(stations), response=np.empty((stations, stations)), cost=np.empty(stations))


@leaf
def tighten(program: GeometricProgram, region: Region, corner: Corner, cutoff: float) -> float:
    """Shrink the region to what could beat `cutoff`, and return a bound on its weighted rates less their cost.

    Both are in nats. The bound of an empty region is -inf.
    """
    if not _solve_corner(program.need, program.head, region, corner):
        return -math.inf
    stations, bound = len(region), 0.0
    for b in range(stations):
        own, cell = region[b], program.cell[b]
        own.alpha_low = max(own.alpha_low, corner.alpha[b])
        # Each unit of α that cell b spends on more surplus raises α by column b of the response. `room` is
        # how many units fit in the budgets, and `echo` is what one adds to the floor of b's own head.
        head_floor, echo, room, cost = program.head[b, stations], 0.0, math.inf, 0.0
        for j in range(stations):
            head_floor += program.head[b, j] * corner.alpha[j]
            echo += program.head[b, j] * corner.response[j, b]
            cost += program.cell[j].cost * corner.response[j, b]
            if corner.response[j, b] > 0:
                room = min(room, (1 - _SAFE * corner.alpha[j]) / corner.response[j, b])
        own.surplus_high = min(own.surplus_high, (own.surplus_low + room / (head_floor + room * echo)) / _SAFE)
        corner.cost[b] = _SAFE * cost * head_floor
        peak, paid = _peak(cell, own, corner.cost[b])
        bound += cell.weight * math.log(cell.growth + peak) - paid - cell.cost * corner.alpha[b]
    if bound > cutoff:  # No cell may fall further below its best than the bound is above the cutoff.
        for b in range(stations):
            own, cell = region[b], program.cell[b]
            peak, paid = _peak(cell, own, corner.cost[b])
            if corner.cost[b] > 0:
                most_gained = cell.weight * math.log((cell.growth + own.surplus_high) / (cell.growth + peak))
                most_paid = (bound - cutoff + paid + most_gained + ROUNDING) / _SAFE
                own.surplus_high = min(own.surplus_high, own.surplus_low + most_paid / corner.cost[b])
            keep = _SAFE * math.exp((cutoff - bound - paid) / cell.weight)
            own.surplus_low = max(own.surplus_low, keep * (cell.growth + peak) - cell.growth)
    return bound


@leaf
def _peak(cell: np.record, own: np.record, cost: float) -> tuple[float, float]:
    """Return a cell's best surplus if each unit above its least has this cost, and what it pays there."""
    if cost == 0:
        return own.surplus_high, 0.0
    peak = min(max(cell.weight / cost - cell.growth, own.surplus_low), own.surplus_high)
    return peak, cost * (peak - own.surplus_low)


@leaf
def _solve_corner(need: FloatArray, head: FloatArray, region: Region, corner: Corner) -> bool:
    """Write the corner of each cell's first row, and return whether there is one within the budgets.

    Gauss-Jordan elimination turns C into the response, and c into α, in place. With no pivoting every term keeps
    its sign, so entries many decades apart all stay accurate.
    """
    stations, alpha, response = len(region), corner.alpha, corner.response
    for b in range(stations):
        surplus = region[b].surplus_low
        for j in range(stations):
            response[b, j] = _SAFE * (need[b, j] + surplus * head[b, j])
        alpha[b] = _SAFE * (need[b, stations] + surplus * head[b, stations])
    for k in range(stations):
        if response[k, k] >= 1:  # Each unit of α that this cell adds comes back as a demand for one more.
            return False
        scale = 1 / (1 - response[k, k])
        response[k, k] = 1.0
        for j in range(stations):
            response[k, j] *= scale
        alpha[k] *= scale
        for i in range(stations):
            if i != k:
                factor, response[i, k] = response[i, k], 0.0
                for j in range(stations):
                    response[i, j] += factor * response[k, j]
                alpha[i] += factor * alpha[k]
    fits = True
    for b in range(stations):
        fits &= alpha[b] <= 1
    return fits
