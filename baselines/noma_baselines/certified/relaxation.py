"""The convex bound on a node: each cell's rate is convex in z, so it lies under its secant."""

import math

from noma_baselines.ascent import Draw, fill_row
from noma_baselines.geometric import (
    ALPHA,
    ALPHA_HIGH,
    ALPHA_LOW,
    SURPLUS,
    SURPLUS_HIGH,
    SURPLUS_LOW,
    Program,
    begin,
    complementarity,
    duality_gap,
    linearise,
    newton_step,
    save_guess,
)
from noma_env.arrays import FloatArray
from noma_env.compiled import kernel, leaf
from noma_env.physics import Cells, cell_need, fill_floors

_STEPS = 40


@leaf
def rate_at(program: Program, b: int, z: float) -> float:
    """Return cell `b`'s rate in nats."""
    return math.log(program.growth[b] - program.shift[b] + math.exp(z))


@kernel
def relax(program: Program, rows: int, region: FloatArray, cutoff: float, tolerance: float, P, stat) -> float:
    """Return a bound on the node's sum rate in nats, and shrink its box by the prices."""
    size, box = len(program.head), program.box
    begin(program, rows, region, P[0])
    offset = 0.0
    for b in range(size):
        low, high = box[0, size + b], box[1, size + b]
        least = rate_at(program, b, low)
        program.slope[b] = (rate_at(program, b, high) - least) / (high - low)
        offset += least - program.slope[b] * low
    bound, progress, latest = math.inf, P[1], math.inf
    stat[0] += 1
    for step in range(_STEPS + 1):
        stat[1] += 1
        linearise(program, rows)
        value = offset
        for b in range(size):
            value += program.slope[b] * program.point[size + b]
        latest = value + duality_gap(program, rows)
        if not abs(latest) < math.inf:
            stat[3] += 1
            return bound
        bound = min(bound, latest)
        if bound <= cutoff:
            return bound
        for r in range(rows):
            value -= 2 * program.price[0, 4 * size + r] * max(program.excess[r], 0.0)
        barrier = complementarity(program, rows)
        if latest - value < max(P[2] * (latest - cutoff), 0.05 * tolerance) or step == _STEPS:
            stat[2] += step == _STEPS
            break
        progress = newton_step(program, rows, barrier * (P[3] + P[4] * (1 - progress) ** 2))
    save_guess(program, region)
    return min(bound, _trim(program, region, latest - cutoff) + cutoff)


@leaf
def _trim(program: Program, region: FloatArray, room: float) -> float:
    """Cut off the ends of each interval at which the bound falls by more than `room`."""
    size, box = len(program.head), program.box
    for b in range(size):
        if program.gradient[b] > 0:
            least = math.exp(box[1, b] - room / program.gradient[b] - 1e-9) - program.trace[0, b]
            region[ALPHA_LOW, b] = max(region[ALPHA_LOW, b], least)
        gradient = program.gradient[size + b]
        near, far = box[int(gradient > 0), size + b], box[int(gradient <= 0), size + b]
        loss = abs(gradient * (far - near))
        if loss > room:
            cost, top = program.slope[b] - gradient, rate_at(program, b, near)
            for _ in range(4):
                far = near + (far - near) * room / loss
                loss = top - rate_at(program, b, far) + cost * (far - near)
                if not loss > room:
                    break
            if gradient > 0:
                least = math.exp(far - 1e-9) - program.shift[b] - program.trace[1, b]
                region[SURPLUS_LOW, b] = max(region[SURPLUS_LOW, b], least)
            else:
                most = math.exp(far + 1e-9) - program.shift[b]
                region[SURPLUS_HIGH, b] = max(min(region[SURPLUS_HIGH, b], most), region[SURPLUS_LOW, b])
    return room


@kernel
def add_cuts(cells: Cells, draw: Draw, region: FloatArray, program: Program, rows: int, least: float) -> int:
    """Add a row for each cell whose fixed order needs more at the guess than its rows say. Return the count."""
    size, floor, count = len(program.head), draw.floor, rows
    fill_floors(draw.table, region[ALPHA], floor)
    for b in range(size):
        first, end = cells.start[b], cells.start[b + 1]
        need = cell_need(floor, cells.target, draw.queue, first, end)
        excess = math.log((need + region[SURPLUS, b] * floor[draw.queue[end - 1]]) / region[ALPHA, b])
        known = 0.0
        for r in range(rows):
            if program.owner[r] == b:
                known = max(known, program.excess[r])
        if excess > known + least and count < len(program.owner):
            fill_row(cells, draw, floor, draw.queue, b, program, count)
            count += 1
    return count
