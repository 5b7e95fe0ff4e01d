"""A local search for orthogonal access with any number of cells.

The minimum-power point decides whether a draw is feasible. From points inside the feasible set, a quasi-Newton
method (BFGS) then climbs the sum rate over ln α, while a fading barrier holds it off the needs and the budgets.
"""

import math
from typing import NamedTuple

import numpy as np

from noma_baselines.tasks.power_control.usual.orthogonal.cell import (
    SLACK,
    OrthogonalDraw,
    best_surplus,
    head_of,
    least_power,
    power_slope,
)
from noma_env.model.least_power import ROUNDING, fixed_point
from noma_env.model.physics import Cells, copy_into, fill_floors, fill_table
from noma_env.support.arrays import FloatArray
from noma_env.support.compiled import kernel, leaf

_BARRIERS = (0.1, 0.01, 1e-3, 1e-4)  # nats. The last is about what is lost for each limit that binds.
_QUIET = 1e-3  # the spare α of the other stations against the favoured one's, at a start
_LONGEST_STEP = 2.0  # in ln α
_STEPS = 200
_HALVINGS = 30


class _Place(NamedTuple):
    """A point of the ascent."""

    alpha: FloatArray  # (B,)
    slope: FloatArray  # (B,) of the surplus and the barrier, by ln α


@kernel
def climb_draws(gain: FloatArray, cells: Cells, draw: OrthogonalDraw, starts: int, best: FloatArray) -> None:
    """Overwrite each feasible draw's row of `best`, which holds ones, with an α that is no worse."""
    stations = gain.shape[1]
    alpha, spare, head_floor = np.empty(stations), np.empty(stations), np.empty(stations)
    for n in range(len(gain)):
        fill_table(gain[n], cells, draw.table)
        spare.fill(0.0)
        if not _least_alpha(cells, draw, spare, alpha):
            continue
        for b in range(stations):
            head_floor[b] = draw.floor[head_of(cells, draw, b)]
        record = _keep_if_better(cells, draw, alpha, _surplus(cells, draw, best[n]), best[n])
        for start in range(starts):
            spare.fill(_QUIET if start else 1.0)
            if start:
                favoured = head_floor.argmin()
                spare[favoured], head_floor[favoured] = 1.0, np.inf
            if _step_inside(cells, draw, spare, alpha):
                _ascend(cells, draw, alpha)
                record = _keep_if_better(cells, draw, alpha, record, best[n])


@kernel
def _least_alpha(cells: Cells, draw: OrthogonalDraw, spare: FloatArray, alpha: FloatArray) -> bool:
    """Solve α = min(1, need(α) + `spare`), and return whether no budget cuts it short.

    Needs are concave in α, so Newton's method falls to the answer from full power.
    """
    stations = alpha.size
    system, previous = np.empty((stations, stations + 1)), np.empty(stations)
    alpha.fill(1.0)
    fits = False
    for _ in range(_STEPS + stations):
        fill_floors(draw.table, alpha, draw.floor)
        fits = True
        for b in range(stations):
            wanted = least_power(cells, draw, b)[0] + spare[b]
            fits &= wanted <= 1 + SLACK
            held = wanted >= 1 and alpha[b] >= 1
            for row in range(stations + 1):
                system[b, row] = 0.0 if held else power_slope(cells, draw, b, row)
            system[b, stations] += 1.0 if held else spare[b]
        copy_into(alpha, previous)
        fixed_point(system, alpha)
        settled = True
        for b in range(stations):
            settled &= alpha[b] >= previous[b] * (1 - ROUNDING)
        if settled:
            break
    return fits


@kernel
def _step_inside(cells: Cells, draw: OrthogonalDraw, spare: FloatArray, alpha: FloatArray) -> bool:
    """Write an α below the budgets that passes the needs by a multiple of `spare`. Return whether it found one."""
    for _ in range(_HALVINGS):
        for b in range(alpha.size):
            spare[b] /= 4
        if _least_alpha(cells, draw, spare, alpha) and alpha.max() < 1:
            _scale_to(alpha, (1 + alpha.max()) / 2)
            return True
    return False


@kernel
def _ascend(cells: Cells, draw: OrthogonalDraw, alpha: FloatArray) -> None:
    """Move a strictly feasible α to a local optimum."""
    size = alpha.size
    here, trial = _Place(alpha, np.empty(size)), _Place(np.empty(size), np.empty(size))
    inverse, step, bend = np.eye(size), np.empty(size), np.empty(size)  # the inverse of the estimated curvature
    for barrier in _BARRIERS:
        value = _merit(cells, draw, barrier, here)
        for _ in range(_STEPS):
            promise = _multiply(inverse, here.slope, step)
            if not (promise > 0.01 * barrier and value > -np.inf):
                break
            length, reached = min(1.0, _LONGEST_STEP / max(step.max(), -step.min())), -np.inf
            for _ in range(_HALVINGS):
                for b in range(size):
                    trial.alpha[b] = alpha[b] * math.exp(length * step[b])
                reached = _merit(cells, draw, barrier, trial)
                if reached > value + 0.1 * length * promise:
                    break
                length /= 2
            if not reached > value:
                break
            for b in range(size):
                step[b], here.slope[b] = length * step[b], here.slope[b] - trial.slope[b]
            _learn_curvature(inverse, step, here.slope, bend)
            copy_into(trial.alpha, alpha)
            copy_into(trial.slope, here.slope)
            value = reached


@kernel
def _merit(cells: Cells, draw: OrthogonalDraw, barrier: float, place: _Place) -> float:
    """Return the surplus plus the barrier and write its slope, or return −∞ unless α is strictly feasible."""
    alpha, slope, merit = place.alpha, place.slope, 0.0
    if alpha.max() >= 1:
        return -np.inf
    fill_floors(draw.table, alpha, draw.floor)
    slope.fill(0.0)
    for b in range(alpha.size):
        need, price = least_power(cells, draw, b)
        if need >= alpha[b]:
            return -np.inf
        for j in range(alpha.size):
            slope[j] -= barrier * alpha[j] * power_slope(cells, draw, b, j) / (alpha[b] - need)
        surplus, cost = best_surplus(cells, draw, b, alpha[b], price)
        for j in range(alpha.size):
            slope[j] -= alpha[j] * power_slope(cells, draw, b, j) / cost
        merit += surplus + barrier * math.log((1 - need / alpha[b]) * (1 - alpha[b]))
        slope[b] += alpha[b] / cost + barrier * (need / (alpha[b] - need) - alpha[b] / (1 - alpha[b]))
    return merit


@leaf
def _learn_curvature(inverse: FloatArray, step: FloatArray, fall: FloatArray, bend: FloatArray) -> None:
    """Make the BFGS update for a step over which the slope fell by `fall`. It overwrites `bend`."""
    curvature = 0.0
    for b in range(step.size):
        curvature += step[b] * fall[b]
    if curvature > 0:
        scale = 1 + _multiply(inverse, fall, bend) / curvature
        for i in range(step.size):
            for j in range(step.size):
                inverse[i, j] += (scale * step[i] * step[j] - step[i] * bend[j] - bend[i] * step[j]) / curvature


@leaf
def _multiply(matrix: FloatArray, vector: FloatArray, product: FloatArray) -> float:
    """Write matrix @ vector, and return its dot product with the vector."""
    total = 0.0
    for i in range(vector.size):
        product[i] = 0.0
        for j in range(vector.size):
            product[i] += matrix[i, j] * vector[j]
        total += product[i] * vector[i]
    return total


@kernel
def _keep_if_better(
    cells: Cells, draw: OrthogonalDraw, alpha: FloatArray, record: float, best: FloatArray
) -> float:
    """Scale α up to a budget, which raises every SNR. Keep it if it beats the record, and return the record."""
    if alpha.max() > 0:
        _scale_to(alpha, 1.0)
    surplus = _surplus(cells, draw, alpha)
    if surplus > record:
        copy_into(alpha, best)
    return max(surplus, record)


@kernel
def _surplus(cells: Cells, draw: OrthogonalDraw, alpha: FloatArray) -> float:
    """Return the surplus of all cells, or −∞ in outage."""
    fill_floors(draw.table, alpha, draw.floor)
    total = 0.0
    for b in range(alpha.size):
        need, price = least_power(cells, draw, b)
        if need > alpha[b] * (1 + 5 * SLACK):
            return -np.inf
        total += best_surplus(cells, draw, b, alpha[b], price)[0]
    return total


@kernel
def _scale_to(alpha: FloatArray, largest: float) -> None:
    top = alpha.max()
    for b in range(alpha.size):
        alpha[b] = alpha[b] / top * largest
