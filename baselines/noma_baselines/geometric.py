"""The geometric program that both many-cell solvers solve, and a primal-dual Newton method for it.

A cell's *surplus* is 2^(cell rate) less its *growth*, the product of its users' 2^min_rate. For one order,

    α ≥ need(α) + surplus · head floor(α),

where both functions are affine. In x = log α and z = log(surplus + shift) that is a convex constraint,
for any shift that leaves need − shift · head floor without a negative coefficient. The program
maximises slope · z over a box of (x, z), subject to rows of this form.
"""

import math
from typing import NamedTuple

import numpy as np

from noma_env.arrays import FloatArray, IntArray
from noma_env.compiled import leaf

# The rows of a (7, B) region: a box of α and surplus, and a guess at the solution and its prices.
ALPHA_LOW, ALPHA_HIGH, SURPLUS_LOW, SURPLUS_HIGH, ALPHA, SURPLUS, PRICE = range(7)

_LEAST_WIDTH = 1e-9  # An interior method needs an interior.
_LONGEST_MOVE = 4.0  # nats. Newton's model of an exponential holds no further.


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
    slack: FloatArray  # (2, 4B + R) of the lower limits, upper limits and rows, then their Newton moves
    price: FloatArray  # (2, 4B + R) the same for their multipliers
    matrix: FloatArray  # (2B, B + 2) the Newton system: the columns of x, the diagonal, the right side


def new_program(stations: int, rows: int) -> Program:
    """Allocate a program."""
    return Program(
        np.arange(rows),
        np.empty((rows, stations + 1)),
        np.empty((stations, stations + 1)),
        np.empty(stations),
        np.empty(stations),
        np.empty(stations),
        np.empty((2, stations)),
        np.empty((2, 2 * stations)),
        np.empty(2 * stations),
        np.empty(2 * stations),
        np.empty(2 * stations),
        np.empty(rows),
        np.empty((rows, stations + 1)),
        np.empty((2, 4 * stations + rows)),
        np.empty((2, 4 * stations + rows)),
        np.empty((2 * stations, stations + 2)),
    )


@leaf
def begin(program: Program, rows: int, region: FloatArray, barrier: float) -> None:
    """Set the shifts and the box, and start from the region's guess, about `barrier` inside every limit."""
    size, shift, box, point = len(program.head), program.shift, program.box, program.point
    for b in range(size):
        shift[b] = program.growth[b]
    for r in range(rows):  # The larger the shift, the straighter the cell's rate is in z.
        b = program.owner[r]
        for j in range(size + 1):
            if program.need[r, j] < shift[b] * program.head[b, j]:
                shift[b] = program.need[r, j] / program.head[b, j]
        program.price[0, 4 * size + r] = max(region[PRICE, b], barrier)
        program.slack[0, 4 * size + r] = barrier / program.price[0, 4 * size + r]
    for i in range(2 * size):
        kind, b = (0, i) if i < size else (1, i - size)
        offset = program.trace[kind, b] + kind * shift[b]
        box[0, i] = math.log(region[2 * kind, b] + offset) - _LEAST_WIDTH
        box[1, i] = math.log(region[2 * kind + 1, b] + offset) + kind * _LEAST_WIDTH
        margin = min(INSIDE * barrier, 0.3 * (box[1, i] - box[0, i]))
        point[i] = min(max(math.log(region[ALPHA + kind, b] + offset), box[0, i] + margin), box[1, i] - margin)
        for side in range(2):
            program.slack[0, 2 * size * side + i] = abs(point[i] - box[side, i])
            program.price[0, 2 * size * side + i] = barrier / abs(point[i] - box[side, i])
INSIDE = 3.0

@leaf
def linearise(program: Program, rows: int) -> None:
    """Evaluate the rows and the Lagrangian's gradient at the current point."""
    size, power, share, gradient = len(program.head), program.power, program.share, program.gradient
    for b in range(size):
        power[b], power[size + b] = math.exp(program.point[b]), math.exp(program.point[size + b])
        gradient[b], gradient[size + b] = 0.0, program.slope[b]
    for r in range(rows):
        b = program.owner[r]
        total = floor = 0.0
        for j in range(size + 1):
            alpha, head = power[j] if j < size else 1.0, program.head[b, j]
            share[r, j] = (max(program.need[r, j] - program.shift[b] * head, 0.0) + power[size + b] * head) * alpha
            total += share[r, j]
            floor += head * alpha
        share[r, size] = power[size + b] * floor
        scale, price = 1 / total, program.price[0, 4 * size + r]
        for j in range(size + 1):
            share[r, j] *= scale
            gradient[j if j < size else size + b] -= price * share[r, j]
        gradient[b] += price
        program.excess[r] = math.log(total) - program.point[b]
        program.slack[0, 4 * size + r] = max(program.slack[0, 4 * size + r], -program.excess[r])


@leaf
def duality_gap(program: Program, rows: int) -> float:
    """Return how much slope · z can exceed its current value by, at any feasible point.

    The Lagrangian is concave, so it lies under its tangent plane, whose largest value is at a corner of
    the box. That holds at any point and prices: a poor solution only makes the bound loose.
    """
    size, gap = len(program.head), 0.0
    for i in range(2 * size):
        gap += program.gradient[i] * (program.box[int(program.gradient[i] > 0), i] - program.point[i])
    for r in range(rows):
        gap += program.price[0, 4 * size + r] * (1e-12 - program.excess[r])
    return gap


@leaf
def complementarity(program: Program, rows: int) -> float:
    """Return the mean product of slack and price, which is 0 at the solution."""
    count, total = 4 * len(program.head) + rows, 0.0
    for k in range(count):
        total += program.slack[0, k] * program.price[0, k]
    return total / count


@leaf
def newton_step(program: Program, rows: int, barrier: float) -> float:
    """Move towards the point where each slack times its price is `barrier`. Return the share of the way gone."""
    size, slack, price = len(program.head), program.slack, program.price
    _assemble(program, rows, barrier)
    _eliminate(program.matrix)
    move, longest = program.matrix[:, size + 1], _LONGEST_MOVE
    for i in range(2 * size):
        slack[1, i], slack[1, 2 * size + i] = move[i], -move[i]
        longest = max(longest, abs(move[i]))
    for r in range(rows):
        b = program.owner[r]
        change = program.excess[r] - move[b] + program.share[r, size] * move[size + b]
        for j in range(size):
            change += program.share[r, j] * move[j]
        slack[1, 4 * size + r] = -change - slack[0, 4 * size + r]
    primal, dual = longest / _LONGEST_MOVE, 1.0
    for k in range(4 * size + rows):
        inverse = 1 / slack[0, k]
        price[1, k] = (barrier - price[0, k] * slack[1, k]) * inverse - price[0, k]
        primal = max(primal, -1.01 * slack[1, k] * inverse)
        dual = max(dual, -1.01 * price[1, k] / price[0, k])
    primal, dual = 1 / primal, 1 / dual
    for k in range(4 * size + rows):
        slack[0, k] += primal * slack[1, k]
        price[0, k] += dual * price[1, k]
    for i in range(2 * size):
        program.point[i] += primal * move[i]
    return min(primal, dual)


@leaf
def _assemble(program: Program, rows: int, barrier: float) -> None:
    """Write the lower triangle of the Newton system. Its block for z is diagonal."""
    size, matrix, share = len(program.head), program.matrix, program.share
    slack, price = program.slack[0], program.price[0]
    for i in range(2 * size):
        for j in range(size):
            matrix[i, j] = 0.0
        below, above = 1 / slack[i], 1 / slack[2 * size + i]
        matrix[i, size] = price[i] * below + price[2 * size + i] * above
        matrix[i, size + 1] = program.gradient[i] + barrier * (below - above)
    for r in range(rows):
        b, k = program.owner[r], 4 * size + r
        z, own, stiffness = size + b, share[r, size], price[k] / slack[k]
        pull = barrier / slack[k] + stiffness * program.excess[r]
        floor = program.head[b, size]
        for j in range(size):
            floor += program.head[b, j] * program.power[j]
        for i in range(size):
            outer = (stiffness - price[k]) * share[r, i]
            for j in range(i + 1):
                matrix[i, j] += outer * share[r, j]
            matrix[max(i, b), min(i, b)] -= stiffness * share[r, i]
            matrix[z, i] += own * (outer + price[k] * program.head[b, i] * program.power[i] / floor)
            matrix[i, size] += price[k] * share[r, i]
            matrix[i, size + 1] -= pull * share[r, i]
        matrix[b, size] += stiffness
        matrix[b, size + 1] += pull
        matrix[z, b] -= stiffness * own
        matrix[z, size] += own * (price[k] + (stiffness - price[k]) * own)
        matrix[z, size + 1] -= pull * own


@leaf
def _eliminate(matrix: FloatArray) -> None:
    """Solve the Newton system in place, from the last variable to the first and back."""
    size = len(matrix) // 2
    for k in range(2 * size - 1, -1, -1):
        pivot = matrix[k, size] + (matrix[k, k] if k < size else 0.0)
        matrix[k, size] = inverse = 1 / max(pivot, 1e-14 * matrix[k, size])  # Rounding can cancel a pivot.
        for i in range(min(k, size)):
            factor = matrix[k, i] * inverse
            for j in range(i + 1):
                matrix[i, j] -= factor * matrix[k, j]
            matrix[i, size + 1] -= factor * matrix[k, size + 1]
    for k in range(2 * size):
        total = matrix[k, size + 1]
        for i in range(min(k, size)):
            total -= matrix[k, i] * matrix[i, size + 1]
        matrix[k, size + 1] = total * matrix[k, size]


@leaf
def save_guess(program: Program, region: FloatArray) -> None:
    """Write the point last evaluated, and its prices, into the region. A breakdown leaves the old guess."""
    size = len(program.head)
    for b in range(size):
        if program.power[b] + program.power[size + b] + program.price[0, 4 * size + b] < math.inf:
            region[ALPHA, b] = min(program.power[b], 1.0)
            region[SURPLUS, b] = max(program.power[size + b] - program.shift[b], 0.0)
            region[PRICE, b] = min(program.price[0, 4 * size + b], 10.0)
