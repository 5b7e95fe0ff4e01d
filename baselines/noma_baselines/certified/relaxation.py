"""The convex bound: each cell's rate is convex in z, so it lies under its secant."""

import math

from noma_baselines.geometric.newton import newton_step
from noma_baselines.geometric.program import (
    Program,
    duality_gap,
    linearise,
    overdraft,
    place_cell,
    rate_at,
    save_guess,
)
from noma_env.arrays import FloatArray
from noma_env.compiled import leaf

_STEPS = 40
_BARRIER = 0.01


@leaf
def relax(program: Program, rows: int, region: FloatArray, cutoff: float, accuracy: float) -> float:
    """Return a bound on the region's sum rate in nats, and leave the relaxed solution as its guess.

    It stops once the bound is under `cutoff`, or clearly never will be: after about three steps.
    """
    size, offset = len(program.head), 0.0
    for b in range(size):
        place_cell(program, rows, region, b, _BARRIER)
        low, high = program.box[0, size + b], program.box[1, size + b]
        least = rate_at(program, b, low)
        program.slope[b] = (rate_at(program, b, high) - least) / (high - low)
        offset += least - program.slope[b] * low
    bound, progress = math.inf, 0.5
    for _ in range(_STEPS):
        linearise(program, rows)
        value, gap = offset, duality_gap(program, rows)
        for b in range(size):
            value += program.slope[b] * program.point[size + b]
        if not math.isfinite(value + gap):
            break
        bound = min(bound, value + gap)
        if bound <= cutoff or gap + 2 * overdraft(program, rows) < max(0.3 * (value + gap - cutoff), accuracy):
            break
        progress = newton_step(program, rows, progress, 0.0)
    save_guess(program, region)
    return bound
