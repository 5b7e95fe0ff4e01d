"""The monotonic bound: a cell's surplus is greatest when every other cell has its least."""

import math

from noma_baselines.geometric.program import ALPHA_LOW, SURPLUS_HIGH, SURPLUS_LOW, Program
from noma_env.arrays import FloatArray
from noma_env.compiled import leaf
from noma_env.least_power import ROUNDING

_SAFE = 1 - ROUNDING  # Every inference gives up this much, so that rounding cannot cut off a feasible point.


@leaf
def tighten(program: Program, region: FloatArray, cutoff: float) -> float:
    """Shrink the region to what could beat `cutoff`. Return a bound on it in nats, or -inf if it is empty."""
    size, inverse, bound = len(program.head), program.matrix, 0.0
    if not _invert(program, region):
        return -math.inf
    for b in range(size):
        region[ALPHA_LOW, b] = max(region[ALPHA_LOW, b], inverse[b, size])
        # Each unit of α that cell b spends on more surplus raises α by column b of the inverse. `room` is
        # how many units fit in the budgets, and `echo` is what one adds to the floor of b's own head.
        floor, echo, room = program.head[b, size], 0.0, math.inf
        for j in range(size):
            floor += program.head[b, j] * inverse[j, size]
            echo += program.head[b, j] * inverse[j, b]
            if inverse[j, b] > 0:
                room = min(room, (1 - _SAFE * inverse[j, size]) / inverse[j, b])
        most = (region[SURPLUS_LOW, b] + room / (floor + room * echo)) / _SAFE
        region[SURPLUS_HIGH, b] = min(region[SURPLUS_HIGH, b], most)
        bound += math.log(program.growth[b] + region[SURPLUS_HIGH, b])
    if bound > cutoff:  # No cell may fall further below its best than the bound is above the cutoff.
        keep = _SAFE * math.exp(cutoff - bound)
        for b in range(size):
            least = keep * (program.growth[b] + region[SURPLUS_HIGH, b]) - program.growth[b]
            region[SURPLUS_LOW, b] = max(region[SURPLUS_LOW, b], least)
    return bound


@leaf
def _invert(program: Program, region: FloatArray) -> bool:
    """Solve the rows α ≥ C α + c at the least surpluses, and return whether they fit in the budgets.

    `program.matrix` gets the inverse of I − C, then the least α. With no pivoting every term keeps its
    sign, so entries many decades apart all stay accurate.
    """
    size, inverse = len(program.head), program.matrix
    for b in range(size):
        for j in range(size + 1):
            inverse[b, j] = _SAFE * (program.need[b, j] + region[SURPLUS_LOW, b] * program.head[b, j])
    for k in range(size):
        if inverse[k, k] >= 1:
            return False
        scale = 1 / (1 - inverse[k, k])
        inverse[k, k] = 1.0
        for j in range(size + 1):
            inverse[k, j] *= scale
        for i in range(size):
            if i != k:
                factor, inverse[i, k] = inverse[i, k], 0.0
                for j in range(size + 1):
                    inverse[i, j] += factor * inverse[k, j]
    fits = True
    for b in range(size):
        fits &= inverse[b, size] <= 1
    return fits
