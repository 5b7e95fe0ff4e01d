"""The geometric program of one decoding order.

A cell's *surplus* is 2^(cell rate) less its *growth*, the product of its users' 2^min_rate. It takes

    α ≥ need(α) + surplus · head floor(α),

where, for one order, both functions are affine. In x = log α and z = log(surplus + shift) such a *row* is
convex, for any shift that leaves need − shift · head floor without a negative coefficient. The program
maximises slope · z over a box of (x, z), subject to its rows.
"""

import math
from typing import NamedTuple

import numpy as np

from noma_env.arrays import FloatArray, IntArray
from noma_env.compiled import leaf

# The rows of a (6, B) region: limits on α and the surplus, then a guess at the solution and its prices.
ALPHA_LOW, SURPLUS_LOW, SURPLUS_HIGH, ALPHA, SURPLUS, PRICE = range(6)

_LEAST_WIDTH = 1e-9  # An interior method needs an interior.
_GIVE = 1e-12  # The bound loosens each row by this share, which covers rounding and the traces.


class Program(NamedTuple):
    """A program of B cells with room for R rows, and the state of its solution. Row b < B is cell b's."""

    owner: IntArray  # (R,) the cell that each row constrains
    need: FloatArray  # (R, B + 1) coefficients of (α, 1)
    head: FloatArray  # (B, B + 1) the same for each head's floor
    growth: FloatArray  # (B,)
    shift: FloatArray  # (B,)
    slope: FloatArray  # (B,)
    trace: FloatArray  # (2, B) an α and a surplus too small to matter, which keep logarithms finite
    box: FloatArray  # (2, 2B) the least and the greatest (x, z)
    point: FloatArray  # (2B,) the current (x, z)
    power: FloatArray  # (2B,) its exponential
    gradient: FloatArray  # (2B,) of the Lagrangian
    excess: FloatArray  # (R,) log(right side / α), at most 0 where the row holds
    share: FloatArray  # (R, B + 1) the derivative of log(right side) by each x, then by the owner's z
    slack: FloatArray  # (2, 4B + R) of the lower limits, the upper limits and the rows; then their moves
    price: FloatArray  # (2, 4B + R) the same for their multipliers
    matrix: FloatArray  # (2B, B + 2) the Newton system: the columns of x, a diagonal, the right side


def new_program(stations: int, rows: int) -> Program:
    """Allocate a program."""
    return Program(
        owner=np.arange(rows, dtype=np.int64),
        need=np.empty((rows, stations + 1)),
        head=np.empty((stations, stations + 1)),
        growth=np.empty(stations),
        shift=np.empty(stations),
        slope=np.empty(stations),
        trace=np.empty((2, stations)),
        box=np.empty((2, 2 * stations)),
        point=np.empty(2 * stations),
        power=np.empty(2 * stations),
        gradient=np.empty(2 * stations),
        excess=np.empty(rows),
        share=np.empty((rows, stations + 1)),
        slack=np.empty((2, 4 * stations + rows)),
        price=np.empty((2, 4 * stations + rows)),
        matrix=np.empty((2 * stations, stations + 2)),
    )


@leaf
def place_cell(program: Program, rows: int, region: FloatArray, b: int, barrier: float) -> None:
    """Set cell `b`'s shift and box, and start it at the region's guess, about `barrier` inside each limit."""
    size, shift = len(program.head), program.growth[b]
    for r in range(rows):
        if program.owner[r] == b:
            for j in range(size + 1):  # The larger the shift, the straighter the cell's rate is in z.
                if program.need[r, j] < shift * program.head[b, j]:
                    shift = program.need[r, j] / program.head[b, j]
            program.price[0, 4 * size + r] = max(region[PRICE, b], barrier)
            program.slack[0, 4 * size + r] = barrier / program.price[0, 4 * size + r]
    program.shift[b] = shift
    for i, offset, least, guess, most in (
        (b, program.trace[0, b], region[ALPHA_LOW, b], region[ALPHA, b], 1.0),
        (
            size + b,
            program.trace[1, b] + shift,
            region[SURPLUS_LOW, b],
            region[SURPLUS, b],
            region[SURPLUS_HIGH, b],
        ),
    ):
        low, high = math.log(least + offset) - _LEAST_WIDTH, math.log(most + offset)
        margin = min(3 * barrier, 0.3 * (high - low))
        point = min(max(math.log(guess + offset), low + margin), high - margin)
        program.box[0, i], program.box[1, i], program.point[i], program.power[i] = low, high, point, math.exp(point)
        for k, slack in ((i, point - low), (2 * size + i, high - point)):
            program.slack[0, k], program.price[0, k] = slack, barrier / slack


@leaf
def rate_at(program: Program, b: int, z: float) -> float:
    """Return cell `b`'s rate in nats. It is convex in z."""
    return math.log(program.growth[b] - program.shift[b] + math.exp(z))


@leaf
def linearise(program: Program, rows: int) -> None:
    """Evaluate the rows and the Lagrangian's gradient at the current point."""
    size, power, share, gradient = len(program.head), program.power, program.share, program.gradient
    for b in range(size):
        gradient[b], gradient[size + b] = 0.0, program.slope[b]
    for r in range(rows):
        b, k = program.owner[r], 4 * size + r
        total = floor = 0.0
        for j in range(size + 1):
            alpha, head = power[j] if j < size else 1.0, program.head[b, j]
            share[r, j] = (max(program.need[r, j] - program.shift[b] * head, 0.0) + power[size + b] * head) * alpha
            total += share[r, j]
            floor += head * alpha
        share[r, size], scale = power[size + b] * floor, 1 / total
        for j in range(size + 1):
            share[r, j] *= scale
            gradient[j if j < size else size + b] -= program.price[0, k] * share[r, j]
        gradient[b] += program.price[0, k]
        program.excess[r] = math.log(total) - program.point[b]
        program.slack[0, k] = max(program.slack[0, k], -program.excess[r])


@leaf
def duality_gap(program: Program, rows: int) -> float:
    """Return the most by which slope · z, at any feasible point, exceeds its value at the current one.

    The Lagrangian is concave, so it lies under its tangent plane, whose largest value is at a corner of
    the box. That holds at any point and any prices: a poor solution only makes the bound loose.
    """
    size, gap = len(program.head), 0.0
    for i in range(2 * size):
        gap += program.gradient[i] * (program.box[1 if program.gradient[i] > 0 else 0, i] - program.point[i])
    for r in range(rows):
        gap += program.price[0, 4 * size + r] * (_GIVE - program.excess[r])
    return gap


@leaf
def overdraft(program: Program, rows: int) -> float:
    """Estimate how much of slope · z the current point owes to breaking its rows.

    A price under 1 counts as 1, since it may only not have caught up with a broken row.
    """
    total = 0.0
    for r in range(rows):
        total += max(program.price[0, 4 * len(program.head) + r], 1.0) * max(program.excess[r], 0.0)
    return total


@leaf
def save_guess(program: Program, region: FloatArray) -> None:
    """Write the current point and its prices into the region. A breakdown leaves the old guess."""
    size = len(program.head)
    for b in range(size):
        if program.power[b] + program.power[size + b] + program.price[0, 4 * size + b] < math.inf:
            region[ALPHA, b] = min(program.power[b], 1.0)
            region[SURPLUS, b] = max(program.power[size + b] - program.shift[b], 0.0)
            region[PRICE, b] = min(program.price[0, 4 * size + b], 10.0)  # A huge one makes a bad start.
