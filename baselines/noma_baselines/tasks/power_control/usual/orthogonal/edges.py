"""The proved optimum of orthogonal access for one or two cells. `docs/baselines.md` derives the bound.

Scaling both α up raises every SNR, so at the optimum one of them is 1. On each of those two *edges* the other α,
called t, has one feasible interval, which is searched by branch and bound.
"""

import math
from typing import NamedTuple

import numpy as np

from noma_baselines.tasks.power_control.usual.orthogonal.cell import (
    SLACK,
    OrthogonalDraw,
    best_surplus,
    least_power,
    power_slope,
)
from noma_env.model.physics import Cells, copy_into, fill_floors, fill_table
from noma_env.support.arrays import FloatArray
from noma_env.support.compiled import kernel, leaf

_STEPS = 100  # of Newton's method, which takes a handful
_NARROWEST = 1e-12  # An interval that is this narrow, relative to t, is not split, and its bound stands.


class _Point(NamedTuple):
    """A feasible t, with the surplus and the head's cost of the varying station's own cell and of the other."""

    t: float
    own_surplus: float
    own_cost: float
    other_surplus: float
    other_cost: float


@kernel
def search_edges(
    gain: FloatArray, cells: Cells, draw: OrthogonalDraw, tolerance: float, best: FloatArray, bound: FloatArray
) -> None:
    """Write each feasible draw's best α, and a bound on its sum rate. The bound and `tolerance` are in nats."""
    alpha, demand = np.ones(gain.shape[1]), draw.demand.sum()
    for n in range(len(gain)):
        fill_table(gain[n], cells, draw.table)
        if alpha.size == 1:
            fill_floors(draw.table, alpha, draw.floor)
            need, price = least_power(cells, draw, 0)
            bound[n] = demand + best_surplus(cells, draw, 0, 1.0, price)[0] if need <= 1 + SLACK else 0.0
            continue
        record = ceiling = -1.0  # the best surplus found, and the highest bound of an interval that was left
        for station in range(2):
            low, high = _feasible_interval(cells, draw, station, alpha)
            if low > high:
                continue
            # Walk down from the top. `pending` holds the lower ends of the intervals still to be settled.
            point, pending = (
                _measure(cells, draw, station, high, alpha),
                [_measure(cells, draw, station, low, alpha)],
            )
            while pending:
                for end in (point, pending[-1]):
                    if end.own_surplus + end.other_surplus > record:
                        record, alpha[station] = end.own_surplus + end.other_surplus, end.t
                        copy_into(alpha, best[n])
                below = pending[-1]
                most = _most_between(below, point)
                if most > record + tolerance and point.t - below.t > _NARROWEST * point.t:
                    middle = max(math.sqrt(below.t * point.t), point.t / 64)
                    pending.append(_measure(cells, draw, station, middle, alpha))
                else:
                    ceiling, point = max(ceiling, most), pending.pop()
        bound[n] = demand + ceiling if record >= 0 else 0.0


@kernel
def _feasible_interval(cells: Cells, draw: OrthogonalDraw, station: int, alpha: FloatArray) -> tuple[float, float]:
    """Return the least and the greatest feasible t. The least is above the greatest if there is none."""
    alpha.fill(1.0)
    fill_floors(draw.table, alpha, draw.floor)
    need = least_power(cells, draw, station)[0]
    if need > 1 + SLACK:
        return 1.0, 0.0
    low = high = min(need, 1.0)
    # The other cell's need is concave in t, so Newton's method reaches its budget from the feasible side.
    for step in range(_STEPS):
        alpha[station] = high
        fill_floors(draw.table, alpha, draw.floor)
        need = least_power(cells, draw, 1 - station)[0]
        if step == 0 and need > 1 + SLACK:
            return 1.0, 0.0
        slope = power_slope(cells, draw, 1 - station, station)
        if slope == 0:
            return low, 1.0
        if high == 1 or need >= 1 - 1e-14:
            break
        high = min(high + (1 - need) / slope, 1.0)
    return low, high


@kernel
def _measure(cells: Cells, draw: OrthogonalDraw, station: int, t: float, alpha: FloatArray) -> _Point:
    alpha[station], other = t, 1 - station
    fill_floors(draw.table, alpha, draw.floor)
    own_surplus, own_cost = best_surplus(cells, draw, station, t, least_power(cells, draw, station)[1])
    other_surplus, other_cost = best_surplus(cells, draw, other, 1.0, least_power(cells, draw, other)[1])
    return _Point(t, own_surplus, own_cost, other_surplus, other_cost)


@leaf
def _most_between(low: _Point, high: _Point) -> float:
    """Return a bound on the two cells' surplus from one point to another.

    Each cell's bound has the slope `rise` / cost², with the cost linear in t. So their sum is level at one place
    at most: where the costs are in the ratio of the roots of the rises.
    """
    most = max(low.own_surplus + low.other_surplus, high.own_surplus + high.other_surplus)
    own_rise = (high.own_surplus - low.own_surplus) * low.own_cost * high.own_cost
    other_rise = (high.other_surplus - low.other_surplus) * low.other_cost * high.other_cost
    if own_rise > 0 > other_rise:
        ratio = math.sqrt(-own_rise / other_rise)
        low_weight, high_weight = high.own_cost - ratio * high.other_cost, ratio * low.other_cost - low.own_cost
        if low_weight * high_weight > 0:
            own = _mean(low.own_surplus, low_weight * low.own_cost, high.own_surplus, high_weight * high.own_cost)
            other = _mean(
                low.other_surplus, low_weight * low.other_cost, high.other_surplus, high_weight * high.other_cost
            )
            most = max(most, own + other)
    return most


@leaf
def _mean(first: float, first_weight: float, second: float, second_weight: float) -> float:
    return (first * first_weight + second * second_weight) / (first_weight + second_weight)
